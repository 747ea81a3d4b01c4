"""Antennas, limits, fields and harvesting, in SI units. Pure."""
