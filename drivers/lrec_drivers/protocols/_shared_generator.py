"""Notices a second controller of a generator on the network that has no interlock to show one.

Such a generator answers each client apart, so the only sign of another is a state that we did not
set. A tripped controller sets nothing while the output is off. So, with the output off, a newcomer
changes the level, and whoever sees such a change answers with one of its own. While two are there
the changes go to and fro, and neither gives power.
"""

import math
from dataclasses import replace

from lrec_drivers.protocols._instrument_model import InstrumentState
from lrec_drivers.protocols._other_controller import FOUND, LISTENING
from lrec_profiles.device import Device

# Three default cycles: the other reads our change, answers it, and we read that. The rest is for
# the link, and for a controller that only puts the level back, which it does every 2 s.
ANSWER_WITHIN_S = 3.0


def may_be_shared(device: Device) -> bool:
    """A local port is opened exclusively."""
    return device.unleased and (device.port or "").lower().startswith(("socket:", "rfc2217:"))


class SharedGenerator:
    """For one charger and one connection."""

    def __init__(self) -> None:
        self._last: tuple[int, InstrumentState] | None = None
        self._must_change = True
        self._blocker, self._blocks_until_s = LISTENING, math.inf

    def take_turn(self, state: InstrumentState, now_s: float) -> bool:
        """Whether to change the level now. Ask only while the output is off."""
        if is_turn := self._must_change and state.blocker == self._blocker:
            self._must_change, self._blocks_until_s = False, now_s + ANSWER_WITHIN_S
        return is_turn

    def judged(self, state: InstrumentState, writes: int, now_s: float) -> InstrumentState:
        """The read-back with its blocker. `writes` counts our own changes up to it."""
        if state.blocker:  # A wrong unit or offset also changes the level that is read.
            self._last = None
            return state
        if self._last is not None and self._last[0] == writes and self._last[1] != state:
            self._must_change, self._blocker, self._blocks_until_s = True, FOUND, math.inf
        self._last = writes, state
        return replace(state, blocker=self._blocker) if now_s < self._blocks_until_s else state
