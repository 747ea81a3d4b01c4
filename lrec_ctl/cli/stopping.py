"""`lrec-ctl stop`: it works, or it says why not and exits 1."""

import os
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from lrec_ctl.daemon.control_socket import NoDaemonError, call, is_listening
from lrec_ctl.daemon.state_dir import (
    InUseError,
    candidates,
    folders_with_a_daemon,
    is_closed,
    locked,
    resolve_state_dir,
)
from lrec_ctl.errors import CommandError
from lrec_profiles.printing import printable

# As the control socket gives it.
Answer = dict[str, Any]

# Longer than the default lease, so that a charger which is out of touch has gone off by itself.
CONFIRM_WITHIN_S = 5.0
STARTUP_WITHIN_S = 20.0
BY_HAND = "If a charger may be on, cut its power"


def stop_all(given: Path | None, show: Callable[[dict[str, Any]], None]) -> None:
    """With no folder named, each daemon in a usual one is stopped: guessing wrong is dangerous."""
    first = resolve_state_dir(given)
    others = [folder for folder in candidates(given) if folder != first]
    failures, stopped = [], []
    for folder in [first, *filter(is_listening, others)]:
        try:
            stopped.append((folder, _stop(folder)))
        except CommandError as error:
            failures.append(f"NOT STOPPED: {error}")
    for folder, answer in stopped:
        show(answer["status"])
        failures += _confirm(folder, answer)
    for folder in others:
        if is_closed(folder):
            print(f"warning: a daemon on {folder} was not told; that needs sudo", file=sys.stderr)
    if failures:
        raise CommandError(printable(f"{'. '.join(failures)}. {BY_HAND}"))


def elsewhere(state_dir: Path) -> str:
    """The end of a message that found no daemon in `state_dir`."""
    folders = [str(folder) for folder in folders_with_a_daemon() if folder != state_dir]
    return f". One seems to run on {', '.join(folders[:3])}" if folders else ""


def _stop(state_dir: Path) -> Answer:
    deadline_s = time.monotonic() + STARTUP_WITHIN_S
    while True:
        try:
            answer = call(state_dir, "stop")
            break
        except NoDaemonError:
            try:
                kept = _store_stop(state_dir)
            except InUseError:  # One is starting, and has not yet opened its socket.
                if time.monotonic() < deadline_s:
                    continue
                raise CommandError(f"the daemon on {state_dir} does not answer") from None
            raise CommandError(
                f"no daemon is running on {state_dir}, so no charger was told off"
                + ("; the next one there stays off until `resume`" if kept else "")
                + f". Name another folder with --state-dir{elsewhere(state_dir)}"
            ) from None
    if answer["error"]:
        raise CommandError(answer["error"])
    return answer


def _store_stop(state_dir: Path) -> bool:
    """So that a daemon which has crashed does not come back with power. Returns if it is stored."""
    if not (os.access(state_dir / "lock", os.F_OK) and os.access(state_dir, os.W_OK)):
        return False
    from lrec_ctl.daemon.latch_store import LatchStore  # Slow to import.

    with locked(state_dir), closing(LatchStore(state_dir)) as latches:
        latches.stop("stopped by the command line while no daemon ran")
        return latches.wait_until_stored(3.0)


def _confirm(state_dir: Path, answer: Answer) -> list[str]:
    deadline_s = time.monotonic() + CONFIRM_WITHIN_S
    while (doubts := _doubts(answer)) and time.monotonic() < deadline_s:
        time.sleep(0.2)
        with suppress(CommandError):
            answer |= call(state_dir, "status")
    return doubts


def _doubts(answer: Answer) -> list[str]:
    on = [c["id"] for c in answer["status"]["chargers"] if c["may_emit_dbm"] is not None]
    doubts = [f"NOT CONFIRMED OFF: {', '.join(on)}"] if on else []
    if not answer.get("stored", True):  # A daemon of an earlier release does not say.
        doubts.append("NOT STORED: a restart of the daemon would forget this stop")
    return doubts
