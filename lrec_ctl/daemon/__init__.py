"""Wires the pure controller to links, the planner's process and storage."""
