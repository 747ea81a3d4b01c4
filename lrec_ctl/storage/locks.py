"""A lock between processes, which the system frees when its holder ends, however it ends."""

import errno


def try_lock(descriptor: int) -> bool:
    """False while another holds it. Raises `OSError` where there are no such locks."""
    try:
        import fcntl  # Here, so that the commands which need no lock also run on Windows.
    except ImportError:
        raise OSError(errno.ENOLCK, "this system cannot lock files") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
