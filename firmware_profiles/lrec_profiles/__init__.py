"""Device profiles, their schema, and the one way of reading users' files."""
