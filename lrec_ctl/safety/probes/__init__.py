"""Whether each probe can be believed, and what budget the probes leave."""
