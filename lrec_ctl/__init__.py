"""Radiation-constrained control of RF wireless chargers."""
