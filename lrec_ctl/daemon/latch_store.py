"""Keeps the latch in `state.json` (format version 1), without making the control loop wait.

A new state is written into `state.next` and renamed. That file is made beforehand and filled
with spaces, so a full disk cannot lose a trip; and whatever it holds at a start is the newer state.
"""

import contextlib
import logging
import os
import threading
import time
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from lrec_ctl.safety.states import Latch, State

log = logging.getLogger(__name__)

RESERVED_BYTES = 128 * 1024
RETRY_S = 1.0


class StoredState(BaseModel):
    model_config = ConfigDict(extra="forbid")

    version: Literal[1]
    latch: Latch | None
    # Wall-clock time of the change, in seconds since 1970. For people; nothing is timed by it.
    changed_at: float
    # The last trip outlives its latch, in case the history has not got it yet.
    past_trip: "StoredState | None" = None
    # The longest lease that chargers may still hold, for the next start to wait out.
    lease_s: float = Field(0.0, ge=0, le=3600)

    @property
    def latest_trip(self) -> "StoredState | None":
        return self if self.latch and self.latch.state is State.TRIPPED else self.past_trip


class LatchStore:
    def __init__(self, state_dir: Path) -> None:
        self._dir = state_dir
        self._path = state_dir / "state.json"
        self._next = state_dir / "state.next"
        self._changed = threading.Condition()
        self._closing = False
        self._lease_s = 0.0
        self._lease_timer: threading.Timer | None = None
        self.trouble: str | None = None
        self._stored: StoredState | None = None
        self.state = self._load()
        self._thread = threading.Thread(target=self._keep_stored, name="latch", daemon=True)
        self._thread.start()

    def save(self, latch: Latch | None) -> None:
        """Returns at once."""
        with self._changed:
            past = None if latch and latch.state is State.TRIPPED else self.state.latest_trip
            self._update(latch=latch, changed_at=time.time(), past_trip=past)

    def change_lease(self, lease_s: float) -> float:
        """Returns the stored lease. A longer one stays stored until it has surely run out."""
        with self._changed:
            earlier_s, self._lease_s = self.state.lease_s, lease_s
            if lease_s > earlier_s:
                self._update(lease_s=lease_s)
        if self._lease_timer is not None:
            self._lease_timer.cancel()
        if lease_s < earlier_s:
            self._lease_timer = threading.Timer(1.1 * earlier_s, self._shorten_lease)
            self._lease_timer.daemon = True
            self._lease_timer.start()
        return earlier_s

    def wait_until_stored(self, timeout_s: float) -> bool:
        with self._changed:
            self._changed.wait_for(lambda: self._stored is self.state or self.trouble, timeout_s)
            return self._stored is self.state

    def close(self) -> None:
        with self._changed:
            self._closing = True
            self._changed.notify_all()
        self._thread.join(2.0)

    def _shorten_lease(self) -> None:
        with self._changed:
            self._update(lease_s=self._lease_s)

    def _update(self, **changes: object) -> None:
        self.state = self.state.model_copy(update=changes)
        self._changed.notify_all()

    def _load(self) -> StoredState:
        path = self._next
        try:
            text = path.read_bytes().strip(b" \0") if os.path.lexists(path) else b""
            if not text:
                path = self._path
                if not os.path.lexists(path):
                    return StoredState(version=1, latch=None, changed_at=time.time())
                text = path.read_bytes()
            state = StoredState.model_validate_json(text)
            if state.latch is None or state.latch.state in (State.TRIPPED, State.STOPPED):
                self._stored = state if path == self._path else None
                return state
        except (OSError, ValueError):
            pass
        with contextlib.suppress(OSError):
            (self._dir / "state.unreadable").write_bytes(path.read_bytes())
        reason = (
            f"{path} cannot be read, or is from a newer release, so a trip may be hidden; "
            "check the site, then resume"
        )
        return StoredState(version=1, latch=Latch(State.TRIPPED, reason), changed_at=time.time())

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
        data = state.model_dump_json(indent=1).encode() + b"\n"
        with os.fdopen(os.open(self._next, os.O_WRONLY | os.O_CREAT, 0o640), "wb") as file:
            file.write(data)
            file.truncate()
            os.fsync(file.fileno())
        self._next.replace(self._path)
        folder = os.open(self._dir, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)

    def _reserve(self) -> None:
        with contextlib.suppress(OSError):
            self._next.write_bytes(b" " * RESERVED_BYTES)
