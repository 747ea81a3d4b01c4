"""How many times the prediction the field at one probe has been seen to be."""

import math
from dataclasses import dataclass

from lrec_ctl.arrays import Floats
from lrec_ctl.safety.timing import RECOVERY_DB_PER_S

# Means over this many readings. The short ones see a large change at once, the long ones a small.
MEAN_LENGTHS = (1, 6, 30, 150)
# The one that tells of a covered probe, and the one that an excess fades to.
SHORT_MEAN, FADING_MEAN = 1, 2
# A mean is believed from this many standard errors on, which noise gives once in 3 million times.
STANDARD_ERRORS = 5.0
# Readings this far above the prediction, as shares of the limit and of the background, are noise.
LIMIT_NOISE, BACKGROUND_NOISE = 0.01, 0.1
# Where the limit is an average, the excess follows the mean over this part of its time. A room that
# suddenly doubles then keeps the average under 90% of the limit.
AVERAGE_PART = 0.25
# It fades only under chargers that gave this share of the field in which it was seen.
SAME_CHARGERS = 0.5
# A reading under this part of the excess, and of what was usual before it, is a covered probe.
COVERED_PART, USUAL_PART = 0.35, 0.6
# A longer gap between readings is no evidence.
LONGEST_STEP_S = 3.0


@dataclass(frozen=True, slots=True)
class LitReading:
    w_m2: float
    predicted_w_m2: float
    # Each charger's share of the field at the probe.
    shares: Floats
    # The time since the reading before.
    step_s: float
    # Whether the power has been the same for as long as the reading may be old.
    is_settled: bool


class Excess:
    def __init__(self, limit_w_m2: float, tolerance: float, average_s: float) -> None:
        self._limit_w_m2, self._tolerance = limit_w_m2, tolerance
        self._average_s = AVERAGE_PART * average_s
        self._means = [0.0] * len(MEAN_LENGTHS)
        self._count = 0
        self._evidence: tuple[float, float] | None = None
        # The long mean before there was any excess.
        self._usual = math.inf
        self.value = 1.0
        self.shares: Floats | None = None
        # What readings since would let it fall to. It counts only after `confirm`.
        self.faded = 1.0

    def add(self, reading: LitReading, background_w_m2: float, sigma: float) -> None:
        ratio = self._ratio(reading.w_m2, reading.predicted_w_m2, background_w_m2)
        if self.value == 1:
            self._usual = self._means[-1] if self._count >= MEAN_LENGTHS[FADING_MEAN] else math.inf
        self._count += 1
        least_length = self._average_s / max(reading.step_s, 1e-3)
        offset = -self._ratio(0.0, reading.predicted_w_m2, background_w_m2)
        least, seen = 0.0, 0.0
        for index, length in enumerate(MEAN_LENGTHS):
            count = min(self._count, max(length, least_length))
            self._means[index] += (ratio - self._means[index]) / count
            mean = self._means[index]
            # The noise is that of the whole reading, its background included.
            surely = (mean + offset) * math.exp(-STANDARD_ERRORS * sigma / count**0.5) - offset
            least, seen = max((least, seen), (surely, mean))
        if least > self.faded:
            self.faded = min(seen, self.value)
        if least > self.value:
            self.raise_to(seen, reading.shares)
            self._evidence = reading.w_m2, reading.predicted_w_m2
        elif self.value > 1 and reading.is_settled and self._is_comparable(reading.shares):
            self._fade(reading, background_w_m2)

    def raise_to(self, value: float, shares: Floats | None) -> None:
        self.value = self.faded = max(self.value, value)
        self.shares, self._evidence = shares, None

    def interrupt(self) -> None:
        """All is dark, and nothing is learnt."""
        self._count = 0

    def explain(self, background_w_m2: float) -> None:
        """What was taken for a stronger field may have been the background measured next."""
        if self._evidence is not None:
            self.value = min(self.value, max(self._ratio(*self._evidence, background_w_m2), 1.0))
            self.faded, self._evidence = min(self.faded, self.value), None

    def confirm(self) -> None:
        """The probe has answered a rise of power since those readings."""
        self.value = self.faded

    def discard(self) -> None:
        """The probe may have been dead for those readings."""
        self.faded = self.value

    def _fade(self, reading: LitReading, background_w_m2: float) -> None:
        # Without the allowance for noise, which at low power would hide a true excess.
        plain = self._explained_w_m2(reading.predicted_w_m2, background_w_m2)
        plain /= self._tolerance * reading.predicted_w_m2
        if plain * self._means[SHORT_MEAN] >= min(
            COVERED_PART * self.faded, USUAL_PART * self._usual
        ):
            fading = 10 ** (-RECOVERY_DB_PER_S * min(reading.step_s, LONGEST_STEP_S) / 10)
            faded = max(self.faded * fading, plain * self._means[FADING_MEAN], 1.0)
            self.faded = min(faded, self.value)

    def _is_comparable(self, shares: Floats) -> bool:
        if self.shares is None:
            return bool(shares.any())
        return float(self.shares[shares > 0].sum()) >= SAME_CHARGERS

    def _ratio(self, w_m2: float, predicted_w_m2: float, background_w_m2: float) -> float:
        return (w_m2 - background_w_m2) / self._explained_w_m2(predicted_w_m2, background_w_m2)

    def _explained_w_m2(self, predicted_w_m2: float, background_w_m2: float) -> float:
        noise_w_m2 = LIMIT_NOISE * self._limit_w_m2 + BACKGROUND_NOISE * background_w_m2
        return self._tolerance * predicted_w_m2 + noise_w_m2
