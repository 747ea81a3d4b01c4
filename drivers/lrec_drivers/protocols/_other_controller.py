"""Notices a second controller of one charger. Neither knows the other's latch, so both stand back.

A controller commands every charger each cycle, even when tripped. So its traffic shows within a
cycle of connecting, and keeps showing. A stray command, or the tail of our own last run, does not.
"""

import math
from collections import deque

# A default cycle and a round trip.
LISTEN_S = 0.7
# How long power is withheld after a sign of another: after one alone, and after several.
BRIEF_S, LASTING_S = 1.2, 10.0
SEVERAL = 3
# Signs closer together than this are one burst.
BURST_S = 0.3
LISTENING = "checking that no other controller commands it"
FOUND = "another controller commands it; stop that one"


class OtherController:
    def __init__(self) -> None:
        self._listens_until_s = self._blocks_until_s = -math.inf
        self._signs_s: deque[float] = deque([-math.inf] * SEVERAL, maxlen=SEVERAL)

    def listen(self, now_s: float) -> None:
        self._listens_until_s = now_s + LISTEN_S

    def note_sign(self, now_s: float) -> None:
        if now_s >= self._signs_s[-1] + BURST_S:
            self._signs_s.append(now_s)
        is_lasting = now_s - self._signs_s[0] < 2 * LASTING_S
        until_s = now_s + (LASTING_S if is_lasting else BRIEF_S)
        self._blocks_until_s = max(self._blocks_until_s, until_s)

    def is_present(self, now_s: float) -> bool:
        return now_s < self._blocks_until_s

    def blocker(self, now_s: float) -> str | None:
        if self.is_present(now_s):
            return FOUND
        return LISTENING if now_s < self._listens_until_s else None
