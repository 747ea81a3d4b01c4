"""Failures that are not the input's fault."""

NEEDS_POSIX = (
    "this command needs Linux, or WSL; `check`, `plan`, `place`, `solve`, `experiment`, `export` "
    "and `report` run anywhere"
)


class CommandError(RuntimeError):
    """Says what failed and what to do. Commands print it and exit 1."""
