"""Wires the pure controller to links, worker processes and storage."""
