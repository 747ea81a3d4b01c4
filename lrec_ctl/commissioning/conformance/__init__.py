"""Checks a charger's firmware against the reference protocol."""
