"""The state folder: where it is, and the lock that keeps a second daemon out."""

import fcntl
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from lrec_ctl.errors import CommandError

# A daemon that was just killed may hold its lock a moment longer.
LOCK_WAIT_S = 0.5


def resolve_state_dir(given: Path | None) -> Path:
    if given is not None:
        return given
    if named := os.environ.get("LREC_STATE_DIR"):
        return Path(named)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state") / "lrec-ctl"


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    """The kernel frees the lock when the process ends, however it ends."""
    try:
        state_dir.mkdir(mode=0o750, parents=True, exist_ok=True)
        descriptor = os.open(state_dir / "lock", os.O_RDWR | os.O_CREAT, 0o640)
    except OSError as error:
        raise CommandError(
            f"cannot use the state folder {state_dir}: {error.strerror}; "
            "name a writable one with --state-dir"
        ) from error
    try:
        deadline_s = time.monotonic() + LOCK_WAIT_S
        while not _try_lock(descriptor):
            if time.monotonic() > deadline_s:
                raise CommandError(
                    f"another daemon is already running on {state_dir}; end it first, "
                    "or give another site its own --state-dir"
                )
            time.sleep(0.02)
        yield
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True
