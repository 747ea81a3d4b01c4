"""The state folder: which one a command means, and the lock that keeps a second daemon out.

sudo and ssh drop the environment and change the home folder, so neither may decide it alone.
"""

import errno
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from lrec_ctl.daemon.control_socket import SOCKET_NAME, is_listening
from lrec_ctl.daemon.state_files import create, make_state_dir, mend_owners
from lrec_ctl.errors import NEEDS_POSIX, CommandError
from lrec_ctl.storage.locks import try_lock

# A daemon that was just killed may hold its lock a moment longer.
LOCK_WAIT_S = 0.5
# As in packaging/lrec-ctl.service.
SERVICE_DIR = Path("/var/lib/lrec-ctl")
_IN_HOME = ".local/state/lrec-ctl"


class InUseError(CommandError):
    """Another process holds the folder's lock."""


def resolve_state_dir(given: Path | None) -> Path:
    """That of a running daemon; else one that holds a latch; else the service's; else the user's.

    So a command that gives power meets every lock and latch that `stop` may have reached.
    """
    folders = candidates(given)
    if len(folders) > 1:
        tests: tuple[Callable[[Path], bool], ...] = (is_listening, is_latched, SERVICE_DIR.__eq__)
        for test in (*tests, os.path.isdir):
            if found := next(filter(test, folders), None):
                return found
    return folders[0]


def candidates(given: Path | None) -> list[Path]:
    """A named folder alone; or the user's own, and the other usual ones that exist."""
    if named := given or os.environ.get("LREC_STATE_DIR"):
        return [Path(named)]
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 - never raises
    own = Path(base, "lrec-ctl") if (base := os.environ.get("XDG_STATE_HOME")) else home / _IN_HOME
    others = [home / _IN_HOME, SERVICE_DIR]
    if caller := os.environ.get("SUDO_USER"):
        others.append(Path(os.path.expanduser(f"~{caller}"), _IN_HOME))  # noqa: PTH111
    return list(dict.fromkeys([own, *filter(os.path.isdir, others)]))


def is_closed(state_dir: Path) -> bool:
    """Whether it exists, and this user may not look inside."""
    return os.access(state_dir, os.F_OK) and not os.access(state_dir, os.X_OK)


def is_latched(state_dir: Path) -> bool:
    """A state that cannot be read counts as a trip, as it does for the daemon."""
    from lrec_ctl.daemon.latch_store import read_state  # Slow to import, and seldom needed.

    return os.access(state_dir, os.X_OK) and read_state(state_dir)[0].latch is not None


def refuse_if_in_charge(state_dir: Path) -> None:
    """For a command that transmits without the controller, which would go round its latch."""
    if is_closed(state_dir):
        why = "cannot be read without sudo"
    elif is_listening(state_dir):
        why = "has a running daemon"
    elif is_latched(state_dir):
        why = "holds a trip or a stop"
    else:
        return
    raise CommandError(
        f"nothing was sent: the state folder {state_dir} {why}. If this charger is no part of that "
        "site, name another folder with --state-dir"
    )


def folders_with_a_daemon() -> list[Path]:
    """By Linux's list of sockets, for a hint. None of them is spoken to."""
    found = set()
    with suppress(OSError):
        for line in Path("/proc/net/unix").read_text(errors="replace").splitlines():
            path = Path(line.split(maxsplit=7)[-1])
            if path.name == SOCKET_NAME and os.access(path.with_name("state.next"), os.F_OK):
                found.add(path.parent)
    return sorted(found)


@contextmanager
def locked(state_dir: Path) -> Iterator[None]:
    """The kernel frees the lock when the process ends, however it ends."""
    if not hasattr(os, "geteuid"):
        raise CommandError(NEEDS_POSIX)
    try:
        make_state_dir(state_dir)
        descriptor = _open_lock(state_dir)
    except OSError as error:
        is_anothers = isinstance(error, PermissionError) and os.access(state_dir, os.F_OK)
        mend = "run this with sudo, or " if is_anothers else ""
        raise CommandError(
            f"cannot use the state folder {state_dir}: {error.strerror}; "
            f"{mend}name a writable one with --state-dir"
        ) from error
    try:
        deadline_s = time.monotonic() + LOCK_WAIT_S
        while not try_lock(descriptor):
            if time.monotonic() > deadline_s:
                raise InUseError(
                    f"another daemon is already running on {state_dir}; end it first, "
                    "or give another site its own --state-dir"
                )
            time.sleep(0.02)
        mend_owners(state_dir)
        try:
            yield
        finally:
            mend_owners(state_dir)
    finally:
        os.close(descriptor)


def _open_lock(state_dir: Path) -> int:
    path = state_dir / "lock"
    if not os.access(state_dir, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    # Root may have left it, with an earlier release. If that still ran, its socket would be here.
    if not os.access(path, os.W_OK) and not os.path.lexists(state_dir / SOCKET_NAME):
        with suppress(FileNotFoundError):
            if path.lstat().st_uid != os.geteuid():
                path.unlink()
    create(path)
    return os.open(path, os.O_RDWR | os.O_NOFOLLOW)
