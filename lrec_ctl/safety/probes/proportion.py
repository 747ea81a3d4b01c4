"""Finds a probe that answers the first step up and then reads no higher, as one that saturates."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.safety.probes.response import READINGS_TO_JUDGE
from lrec_ctl.safety.timing import ANSWER_WITHIN_S, NEXT_STEP_WITHIN_S

# Where the field grows by the first factor, the reading must grow by the second.
FIELD_GROWTH, READING_GROWTH = 1.4, 1.15
# That holds in any room only while the same chargers give this much of the field.
SAME_CHARGERS = 0.9


@dataclass(slots=True)
class NextStep:
    """Made at an answer. `shown_w_m2` is a reading less the background."""

    field_w_m2: float
    shown_w_m2: float
    shares: Floats
    since_s: float
    # How many readings have failed to grow.
    missed: int = 0

    def add(
        self, field_w_m2: float, shown_w_m2: float, shares: Floats, now_s: float
    ) -> bool | None:
        """False if the probe has failed, None while that is open, and otherwise True."""
        if np.minimum(shares, self.shares).sum() < SAME_CHARGERS:
            return True
        if field_w_m2 < FIELD_GROWTH * self.field_w_m2:
            self.missed = 0
            return True if now_s - self.since_s > NEXT_STEP_WITHIN_S else None
        if shown_w_m2 > READING_GROWTH * self.shown_w_m2:
            return True
        self.since_s = self.since_s if self.missed else now_s
        self.missed += 1
        is_late = now_s - self.since_s >= ANSWER_WITHIN_S and self.missed >= READINGS_TO_JUDGE
        return False if is_late else None
