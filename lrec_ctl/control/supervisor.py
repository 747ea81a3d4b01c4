"""Follows the kernel's state, and keeps its reason and the latch."""

from collections.abc import Callable
from dataclasses import replace

from lrec_ctl.control.signals import Event, LatchChanged
from lrec_ctl.safety.states import Latch, State, Trip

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

    def follow(self, state: State, reason: str, now_s: float, trip: Trip | None = None) -> None:
        """A state keeps its first reason, but for a hold, whose probes may change."""
        if state is self.state:
            if state is State.HOLDING:
                self.reason = reason
            return
        self.state, self.reason, self.since_s = state, reason, now_s
        latch = Latch(state, reason, trip) if state.is_latched else None
        if latch != self.latch:
            self.latch = latch
            self._emit(LatchChanged(latch))
        event = Event("state", f"{state}: {reason}", state=state, reason=reason)
        if state not in (State.STARTING, State.RUNNING):
            event = replace(event, severity="error" if state is State.TRIPPED else "warning")
        self._emit(event)
