"""Failures that are not the input's fault."""


class CommandError(RuntimeError):
    """Says what failed and what to do. Commands print it and exit 1."""
