"""Puts the daemon together with its surfaces: web, history, integrations and recording."""
