"""Runs planners over sites, parameters and seeds, and compares them."""
