"""What to command now, given readings and the time. Pure."""
