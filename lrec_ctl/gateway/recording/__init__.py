"""Recording the daemon's inputs, and replaying them."""
