"""Who owns the files of a state folder.

The service runs as a user of its own, while people run `doctor` or `stop` on its folder as root.
"""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from lrec_ctl.daemon.control_socket import SOCKET_NAME
from lrec_ctl.storage.atomic import give_to_folder_owner, replacing
from lrec_profiles.errors import InputError

FILE_MODE = 0o640
# The folder may hold other things too, such as the site file, and those are left alone.
_WRITTEN = ("state.json", "state.next", "state.unreadable", "history.db", "history.db-*")
_KEPT = (*_WRITTEN, "lock", "token", "history-damaged-*")


def refuse_daemon_file(path: Path, state_dir: Path, option: str) -> None:
    """Output may not take one of the daemon's names, even one that is free or empty for now."""
    for name in (path, Path(os.path.realpath(path))):
        is_inside = os.path.realpath(name.parent) == os.path.realpath(state_dir)
        if is_inside and any(map(name.match, (*_KEPT, SOCKET_NAME))):
            raise InputError(f"{option} {path}: the daemon keeps its state there; name another")


def create(path: Path) -> None:
    """An empty file for the folder's owner, unless there is one. Raises `OSError`."""
    try:
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, FILE_MODE)
    except FileExistsError:
        return
    give_to_folder_owner(descriptor, path.parent)
    with suppress(OSError, AttributeError):  # Whatever the umask, where there are such modes.
        os.fchmod(descriptor, FILE_MODE)
    os.close(descriptor)


def make_state_dir(state_dir: Path) -> None:
    for folder in (*reversed(state_dir.parents), state_dir):
        if not folder.is_dir():
            folder.mkdir(0o750 if folder == state_dir else 0o777, exist_ok=True)
            _hand_over(folder)


def mend_owners(state_dir: Path) -> None:
    """Root gives its files to the folder's owner; that owner takes back what root has kept."""
    if os.geteuid() == 0:
        for path in _matching(state_dir, _KEPT):
            _hand_over(path)
        return
    for path in _matching(state_dir, _WRITTEN):
        # Only root may change an owner, so the file is replaced by a copy.
        with suppress(OSError):
            if path.lstat().st_uid == 0 and not os.access(path, os.W_OK):
                with path.open("rb") as old, replacing(path, mode=FILE_MODE) as new:
                    shutil.copyfileobj(old, new)


def _hand_over(path: Path) -> None:
    with suppress(OSError):
        # Closing a file drops this process's SQLite locks on it, so open only what is wrong.
        if path.lstat().st_uid == 0 and path.parent.stat().st_uid != 0:
            descriptor = os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK)
            give_to_folder_owner(descriptor, path.parent)
            os.close(descriptor)


def _matching(state_dir: Path, patterns: tuple[str, ...]) -> list[Path]:
    return [path for pattern in patterns for path in state_dir.glob(pattern)]
