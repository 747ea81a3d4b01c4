"""Push messages through Apprise: what is worth one, how often, and the sending."""
