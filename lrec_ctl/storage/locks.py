"""A lock between processes, which the system frees when its holder ends, however it ends."""

import errno
from importlib import import_module


def try_lock(descriptor: int) -> bool:
    """False while another holds it. Raises `OSError` where the file system has no locks."""
    try:
        import fcntl
    except ImportError:
        return _try_lock_on_windows(descriptor)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _try_lock_on_windows(descriptor: int) -> bool:
    try:
        msvcrt = import_module("msvcrt")
    except ImportError:
        raise OSError(errno.ENOLCK, "this system cannot lock files") from None
    try:
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    except PermissionError:
        return False
    return True
