"""A probe's noise, from the steps between its readings while the power stays the same."""

import math
from collections import deque

KEPT_STEPS = 63
# Assumed until there are this many steps to go by: 0.65 dB.
LEAST_STEPS, ASSUMED = 3, 0.15
# Beyond 2 dB it is a changing field, not noise to be forgiven.
MOST = 0.5
# From here on, one reading says little of a change of a few decibels.
NOISY = 0.06
# For Gaussian noise, the standard deviation over the median size of a step.
PER_MEDIAN_STEP = 1.048


class Noise:
    """The median step is used, so that a true change of the field does not pass for noise."""

    def __init__(self) -> None:
        self._steps: deque[float] = deque(maxlen=KEPT_STEPS)
        # The standard deviation of a reading's natural logarithm.
        self.sigma = ASSUMED

    @property
    def is_known(self) -> bool:
        return len(self._steps) >= LEAST_STEPS

    @property
    def is_noisy(self) -> bool:
        return self.sigma >= NOISY

    def add(self, earlier_w_m2: float, w_m2: float) -> None:
        if earlier_w_m2 > 0 and w_m2 > 0:
            self._steps.append(abs(math.log(w_m2) - math.log(earlier_w_m2)))
        if self.is_known:
            count = len(self._steps)
            # The median of a few steps is often too low.
            allowance = 1 + LEAST_STEPS / count
            self.sigma = min(PER_MEDIAN_STEP * sorted(self._steps)[count // 2] * allowance, MOST)
