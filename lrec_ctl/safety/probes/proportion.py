"""Finds a probe that answers one step up and then reads no higher, as one that saturates."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.safety.probes.response import READINGS_TO_JUDGE
from lrec_ctl.safety.timing import ANSWER_WITHIN_S, NEXT_STEP_WITHIN_S

# Where the field grows by the first factor, the reading must grow by the second.
FIELD_GROWTH, READING_GROWTH = 1.4, 1.15
# That holds in any room only while the same chargers give this much of the field.
SAME_CHARGERS = 0.9
# At 1 dB of noise one reading in four misses that growth by chance.
NOISY_READINGS_TO_JUDGE = 10


class Outcome(Enum):
    GREW = auto()
    FLAT = auto()
    # No step came in time, or other chargers took over.
    UNTESTED = auto()


@dataclass(slots=True)
class NextStep:
    """Made at an answer and at each later step. `shown_w_m2` leaves out the background."""

    field_w_m2: float
    shown_w_m2: float
    shares: Floats
    since_s: float
    # How many readings have failed to grow.
    missed: int = 0
    # How many readings under this field `shown_w_m2` is the mean of.
    readings: int = 1

    def add(
        self,
        field_w_m2: float,
        shown_w_m2: float,
        shares: Floats,
        now_s: float,
        is_noisy: bool,
    ) -> Outcome | None:
        """None while it is open."""
        if np.minimum(shares, self.shares).sum() < SAME_CHARGERS:
            return Outcome.UNTESTED
        if field_w_m2 < FIELD_GROWTH * self.field_w_m2:
            self.missed = 0
            if field_w_m2 == self.field_w_m2:
                self.readings += 1
                self.shown_w_m2 += (shown_w_m2 - self.shown_w_m2) / self.readings
            return Outcome.UNTESTED if now_s - self.since_s > NEXT_STEP_WITHIN_S else None
        if shown_w_m2 > READING_GROWTH * self.shown_w_m2:
            return Outcome.GREW
        self.since_s = self.since_s if self.missed else now_s
        self.missed += 1
        enough = NOISY_READINGS_TO_JUDGE if is_noisy else READINGS_TO_JUDGE
        is_late = now_s - self.since_s >= ANSWER_WITHIN_S and self.missed >= enough
        return Outcome.FLAT if is_late else None
