"""Moves through the state table, and keeps the reason and the latch."""

from collections.abc import Callable

from lrec_ctl.control.signals import Event, LatchChanged
from lrec_ctl.safety.states import TRANSITIONS, Cause, Latch, State, Trip

STARTING = "waiting for the devices"


class Supervisor:
    def __init__(
        self, latch: Latch | None, now_s: float, emit: Callable[[Event | LatchChanged], None]
    ) -> None:
        self._emit = emit
        self.latch = latch
        self.state = State.STARTING if latch is None else latch.state
        self.reason = STARTING if latch is None else latch.reason
        self.since_s = now_s

    def on(self, cause: Cause, reason: str, now_s: float, trip: Trip | None = None) -> None:
        state = TRANSITIONS.get((self.state, cause))
        if state is None:
            if self.state is State.HOLDING and cause is Cause.PROBE_UNWELL:
                self.reason = reason
            return
        self.state, self.reason, self.since_s = state, reason, now_s
        latch = Latch(state, reason, trip) if state in (State.TRIPPED, State.STOPPED) else None
        if latch != self.latch:
            self.latch = latch
            self._emit(LatchChanged(latch))
        if state is State.TRIPPED:
            self._emit(Event("state", f"{state}: {reason}", "error"))
        else:
            is_well = state in (State.STARTING, State.RUNNING)
            self._emit(Event("state", f"{state}: {reason}", "info" if is_well else "warning"))
