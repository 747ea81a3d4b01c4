"""Paths that one file gives to another."""

import os
from pathlib import Path

from lrec_profiles.errors import InputError
from lrec_profiles.files.hints import closest, quoted
from lrec_profiles.printing import printable


def resolve_path(text: str, folder: Path) -> Path:
    """Takes `~` and the backslashes of a file that was written on Windows."""
    return folder / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111 - never raises


def existing_file(text: str, folder: Path) -> Path:
    """Raises `InputError` without a place, which the caller knows."""
    path = resolve_path(text, folder)
    try:
        if path.exists():
            return path
        near = closest(path.name, (other.name for other in path.parent.iterdir()))
    except (OSError, ValueError):
        near = None
    mend = f"did you mean {quoted(near)}?" if near else "check the path"
    raise InputError(f'no file "{printable(str(path))}"; {mend}')
