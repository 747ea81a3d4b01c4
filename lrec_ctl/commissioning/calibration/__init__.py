"""Measures a room, and fits the model of received power to it."""
