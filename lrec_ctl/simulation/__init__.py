"""Joins a site to the simulator."""
