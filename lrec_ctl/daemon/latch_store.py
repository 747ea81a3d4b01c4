"""Keeps the latch and the kernel's memory in `state.json`, without making the control loop wait.

A new state is written into `state.next` and renamed. That file is made beforehand and filled
with spaces, so a full disk cannot lose a trip; and whatever it holds at a start is the newer state.
"""

import contextlib
import logging
import os
import threading
import time
from dataclasses import replace
from pathlib import Path

from lrec_ctl.daemon.state_files import FILE_MODE
from lrec_ctl.daemon.state_format import StoredState, decode, encode
from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.states import Latch, State
from lrec_ctl.storage.atomic import reserve, write_atomically

log = logging.getLogger(__name__)

RESERVED_BYTES = 128 * 1024
RETRY_S = 1.0
UNREADABLE = (
    "cannot be read, or is from a newer release, so a trip may be hidden; "
    "check the site, then resume"
)


def read_state(state_dir: Path) -> tuple[StoredState, Path | None]:
    """The state, and any file that could not be read, which counts as a trip."""
    path = state_dir / "state.next"
    try:
        text = path.read_bytes().strip(b" \0") if os.path.lexists(path) else b""
        if not text:
            path = state_dir / "state.json"
            if not os.path.lexists(path):
                return StoredState(None, time.time()), None
            text = path.read_bytes()
        return decode(text), None
    except (OSError, ValueError):
        reason = f"{path} {UNREADABLE}"
        return StoredState(Latch(State.TRIPPED, reason), time.time()), path


class LatchStore:
    def __init__(self, state_dir: Path) -> None:
        self._dir = state_dir
        self._path = state_dir / "state.json"
        self._next = state_dir / "state.next"
        self._changed = threading.Condition()
        self._closing = False
        self._reserved_bytes = RESERVED_BYTES
        self.trouble: str | None = None
        self.state, unreadable = read_state(state_dir)
        # Written afresh at each start, which also shows at once whether it can be.
        self._stored: StoredState | None = None
        if unreadable is not None:
            self._keep_unreadable(unreadable)
        self._thread = threading.Thread(target=self._keep_stored, name="latch", daemon=True)
        self._thread.start()

    def save(self, latch: Latch | None) -> None:
        """Returns at once."""
        with self._changed:
            trip = None if latch and latch.state is State.TRIPPED else self.state.latest_trip
            past = trip and StoredState(trip.latch, trip.changed_at)
            self._update(replace(self.state, latch=latch, changed_at=time.time(), past_trip=past))

    def stop(self, reason: str) -> None:
        """For when no daemon runs. A trip keeps its cause, but no longer ends by itself."""
        with self._changed:
            self._update(replace(self.state, memory=replace(self.state.memory, may_retry=False)))
            if self.state.latch is None:
                self.save(Latch(State.STOPPED, reason))

    def remember(self, memory: Memory) -> None:
        """Returns at once."""
        with self._changed:
            self._update(replace(self.state, memory=memory, remembered_at=time.time()))

    def recall(self) -> Memory:
        return self.state.memory.after(max(time.time() - self.state.remembered_at, 0.0))

    def wait_until_stored(self, timeout_s: float) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._stored is self.state or self.trouble, timeout_s)
            return self._stored is self.state

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(2.0)

    def _update(self, state: StoredState) -> None:
        self.state = state
        self._changed.notify_all()

    def _keep_unreadable(self, source: Path) -> None:
        with contextlib.suppress(OSError):
            write_atomically(self._dir / "state.unreadable", source.read_bytes(), mode=FILE_MODE)

    def _keep_stored(self) -> None:
        while True:
            state = self.state
            trouble = None
            try:
                if state is not self._stored:
                    self._write(state)
            except OSError as error:
                trouble = f"the state cannot be stored in {self._dir}: {error.strerror}"
                if trouble != self.trouble:
                    log.error("%s; a restart could forget a latch. Trying again", trouble)
            with self._changed:
                self.trouble = trouble
                self._stored = self._stored if trouble else state
                self._changed.notify_all()
            if trouble is None:
                self._reserve()
            with self._changed:
                if self.state is state:
                    if self._closing:
                        return
                    self._changed.wait(RETRY_S if trouble else None)

    def _write(self, state: StoredState) -> None:
        data = encode(state)
        # A trip adds each charger's power to what the memory already holds of it.
        self._reserved_bytes = max(RESERVED_BYTES, 2 * len(data))
        write_atomically(self._path, data, mode=FILE_MODE, reserved=self._next)

    def _reserve(self) -> None:
        with contextlib.suppress(OSError):
            reserve(self._next, self._reserved_bytes, mode=FILE_MODE)
