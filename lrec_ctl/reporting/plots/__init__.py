"""Figures. Importing one needs the `plot` extra."""
