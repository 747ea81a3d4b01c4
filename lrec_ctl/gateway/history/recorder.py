"""Follows the daemon and writes its history from a thread, whatever the disk does."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue

from lrec_ctl.control.signals import Event, Input, LatchChanged, Output, PlanAdopted, PowerChanged
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.daemon.latch_store import LatchStore
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.history.database import is_damage, set_aside
from lrec_ctl.gateway.history.record_builder import RecordBuilder, trip_row
from lrec_ctl.gateway.history.records import Record
from lrec_ctl.gateway.history.retention import tidy
from lrec_ctl.gateway.history.store import Store
from lrec_ctl.safety.states import State
from lrec_ctl.site.model import HistorySettings
from lrec_drivers.links import clock

log = logging.getLogger(__name__)

# On their way to the thread, while it waits for the disk. A snapshot may take 100 kB.
MAX_WAITING_SNAPSHOTS = 200
MAX_WAITING_STEPS = 5000
# Kept in memory while writes fail: some hours of a small site.
MAX_UNWRITTEN = 20_000
RETRY_S = 10.0
CLOSE_WITHIN_S = 3.0
KEPT = (Event, PlanAdopted, PowerChanged)


def clock_offset_s() -> float:
    return time.time() - clock.now_s()


class Recorder(Observer):
    def __init__(
        self, state_dir: Path, latches: LatchStore, offset_s: Callable[[], float] = clock_offset_s
    ) -> None:
        self._state_dir = state_dir
        self._latches = latches
        self._offset_s = offset_s
        self._work: SimpleQueue[Callable[[], None] | None] = SimpleQueue()
        self._is_dropping = False
        # The rest is the thread's.
        self._is_full = False
        self._settings = HistorySettings()
        self._store: Store | None = None
        self._builder: RecordBuilder | None = None
        self._earlier: list[Record] = []
        self._written_s = 0.0
        self._thread = threading.Thread(target=self._run, name="history", daemon=True)
        self._thread.start()

    def site_loaded(self, snapshot: Snapshot) -> None:
        self._work.put(partial(self._begin, snapshot, self._offset_s()))

    def stepped(self, given: Input, now_s: float, outputs: list[Output]) -> None:
        if not outputs:
            return
        kept: list[Output] = [output for output in outputs if isinstance(output, KEPT)]
        if kept and self._has_room(MAX_WAITING_STEPS):
            self._work.put(partial(self._step, now_s, kept, self._offset_s()))
        for output in outputs:
            latch = output.latch if isinstance(output, LatchChanged) else None
            if latch is not None and latch.state is State.TRIPPED:
                # Never dropped; there is at most one for each resume.
                trip = trip_row(self._latches.state.changed_at, latch)
                self._work.put(partial(self._write_at_once, trip))

    def cycled(self, snapshot: Snapshot) -> None:
        if self._has_room(MAX_WAITING_SNAPSHOTS):
            if self._is_dropping:
                self._is_dropping = False
                self._work.put(self._note_loss)
            self._work.put(partial(self._cycle, snapshot, self._offset_s()))

    def close(self) -> None:
        self._work.put(None)
        self._thread.join(CLOSE_WITHIN_S)

    def _has_room(self, limit: int) -> bool:
        has_room = not self._is_full and self._work.qsize() < limit
        self._is_dropping |= not has_room
        return has_room

    def _run(self) -> None:
        while True:
            try:
                job = self._work.get(timeout=RETRY_S)
            except Empty:
                job = self._write  # No cycles come: the loop has stalled, or we are dropping them.
            try:
                job() if job else self._write(is_last=True)
            except Exception:
                log.exception("the history missed a record")
            if job is None:
                break
        self._close_store()

    def _begin(self, snapshot: Snapshot, offset_s: float) -> None:
        self._settings = snapshot.site.history
        if self._builder is not None:
            self._earlier += self._builder.up_to_date()
        self._builder = RecordBuilder(snapshot, offset_s, "reload" if self._builder else "start")
        began = "reloaded" if self._builder.span.cause == "reload" else "started on"
        self._tell("info", f"{began} the site {snapshot.site.name}")
        self._written_s = snapshot.now_s
        self._write()

    def _step(self, now_s: float, outputs: list[Output], offset_s: float) -> None:
        if self._builder is not None:
            self._builder.stepped(now_s, outputs, offset_s)

    def _cycle(self, snapshot: Snapshot, offset_s: float) -> None:
        if self._builder is None:
            return
        self._builder.cycled(snapshot, offset_s)
        every_s = min(self._settings.batch_s, RETRY_S) if self.warning else self._settings.batch_s
        # Write now if the next cycle, with its own write, could be too late.
        if snapshot.now_s + 1.5 * snapshot.site.control.cycle_s >= self._written_s + every_s:
            self._written_s = snapshot.now_s
            self._write()

    def _note_loss(self) -> None:
        if self._builder is not None:
            self._builder.lost()
            self._tell("warning", "the history could not keep up, and dropped records")

    def _tell(self, severity: str, text: str) -> None:
        if self._builder is not None:
            self._builder.tell(severity, text)

    def _write_at_once(self, trip: Record) -> None:
        self._earlier.append(trip)
        self._write()

    def _write(self, is_last: bool = False) -> None:
        if (builder := self._builder) is None:
            return
        try:
            store = self._open_store()
            store.write(self._earlier + builder.up_to_date(), builder.span if is_last else None)
            self._earlier.clear()
            builder.records.clear()
            tidy(store.db, self._settings.max_mb * 1e6)
        except (sqlite3.Error, OSError, CommandError) as error:
            self._fail(error)
        else:
            if self.warning:
                log.info("the history is written again")
            self.warning = None
        self._is_full = len(self._earlier) + len(builder.records) >= MAX_UNWRITTEN

    def _open_store(self) -> Store:
        if self._store is not None and not self._store.is_in_place():
            self._close_store()
        if self._store is None:
            self._store = Store(self._state_dir)
            # The latch reaches its own file first, so a kill may have left a trip only there.
            if (tripped := self._latches.state.latest_trip) and tripped.latch:
                self._store.write([trip_row(tripped.changed_at, tripped.latch)])
        return self._store

    def _close_store(self) -> None:
        store, self._store = self._store, None
        if store is not None:
            store.close()

    def _fail(self, error: Exception) -> None:
        self._close_store()
        if is_damage(error):
            try:
                text = f"the history was damaged, and is set aside as {set_aside(self._state_dir)}"
                log.error("%s", text)
                self._tell("error", text)
            except OSError as refusal:
                error = refusal
        warning = f"the history cannot be written: {error}"
        if warning != self.warning:
            log.error("%s. Control goes on; trying again", warning)
        self.warning = warning
