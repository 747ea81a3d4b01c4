"""Serves a simulation over real ptys, sockets and a real broker."""
