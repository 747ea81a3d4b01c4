"""The proof that a set of powers keeps exposure under a bound everywhere."""
