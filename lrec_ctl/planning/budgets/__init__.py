"""Whether each node will live, and where one would."""
