"""Simulated devices in a simulated room: a second opinion with its own physics."""
