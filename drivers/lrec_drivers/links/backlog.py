"""How old the bytes that a link has just given may be."""

import math

# A wait shorter than this is the loop's ordinary pace, and does not age a packet.
PROMPT_S = 0.35
# Once our buffer is full, a server keeps the rest of a backlog, and sends it only as we read.
# What comes this soon after a long backlog may therefore be as old.
REFILL_S = 0.5


class Backlog:
    def __init__(self) -> None:
        # While more is waiting than one read takes: when the link was last empty.
        self._since_s: float | None = None
        self._last_since_s = self._refilled_s = -math.inf

    @property
    def is_waiting(self) -> bool:
        return self._since_s is not None

    def note_read(self, empty_s: float, drained: bool, now_s: float) -> float:
        """The earliest that what was read may have come. `empty_s` is the look before this one."""
        was_waiting = self.is_waiting
        began_s = empty_s if self._since_s is None else self._since_s
        self._since_s = None if drained else began_s
        since_s = self._last_since_s if began_s < self._refilled_s else began_s
        if drained and was_waiting and now_s - began_s >= PROMPT_S:
            self._last_since_s, self._refilled_s = since_s, now_s + REFILL_S
        return since_s
