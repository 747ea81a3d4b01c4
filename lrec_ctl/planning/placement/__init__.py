"""Where chargers and probes should go."""
