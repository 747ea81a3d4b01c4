"""What each charger may be emitting, and whether it may be given power."""
