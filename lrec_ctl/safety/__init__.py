"""The safety kernel: all that decides whether a charger may emit. Pure."""
