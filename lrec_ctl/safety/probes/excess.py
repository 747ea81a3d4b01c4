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
# The one reading that showed an excess may have had this many times the lasting background in it.
BACKGROUND_PEAK = 1.1
# Where the limit is an average, the excess follows the mean over this part of its time. A room that
# suddenly doubles then keeps the average under 90% of the limit.
AVERAGE_PART = 0.25
# It fades only under chargers that gave this share of the field in which it was seen.
SAME_CHARGERS = 0.5
# A reading under this part of the excess, and of what was usual before it, is a covered probe.
COVERED_PART, USUAL_PART = 0.35, 0.6
# A dip has shown the ratio once its mean has this standard error.
DIP_ERROR = 0.07
# With fewer readings than this, the rise that ends the dip may be lost in the doubt about noise.
DIP_READINGS = 3
# A ratio this many times higher in a dip than before it is that of a probe that saturates in both.
SATURATED = 1.4
# A budget this far under what it could be is worth a test.
WORTHWHILE = 0.97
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
    # Where a reader's ports take turns, two readings may be of different ones.
    has_turns: bool = False


@dataclass(slots=True)
class _Level:
    predicted_w_m2: float
    count: int = 0
    # Of readings as multiples of the prediction, with no allowance for noise.
    mean: float = 0.0


class Excess:
    """A probe that saturates also reads ever less of a rising prediction, but not in a dip.

    So a lower value takes three things: readings that fade it, a dip that agrees, and an answer.
    """

    def __init__(self, noise_w_m2: float, tolerance: float, average_s: float) -> None:
        """Readings `noise_w_m2` above `tolerance` times the prediction are no excess."""
        self.noise_w_m2, self._tolerance = noise_w_m2, tolerance
        self._average_s = AVERAGE_PART * average_s
        self._means = [0.0] * len(MEAN_LENGTHS)
        self._count = 0
        # The reading that raised it, with its prediction and the background known then.
        self._evidence: tuple[float, float, float] | None = None
        # The long mean before there was any excess, or else a first lasting one under the model.
        self.usual: float | None = None
        # Settled readings under the latest prediction, and their mean under the one before.
        self._level: _Level | None = None
        self._earlier_mean = math.inf
        self.value = 1.0
        self.shares: Floats | None = None
        # What readings since would let it fall to. It counts only after `end_dip` and `confirm`.
        self.faded = 1.0
        self._dipped = math.inf
        self._is_relearning = False

    def add(self, reading: LitReading, background_w_m2: float, sigma: float) -> None:
        ratio = self._ratio(reading.w_m2, reading.predicted_w_m2, background_w_m2)
        if self._count >= MEAN_LENGTHS[FADING_MEAN] and (self.value == 1 or self.usual is None):
            mean = self._means[-1 if self.value == 1 else SHORT_MEAN]
            self.usual = min(max(mean, 0.0), 1.0)
        self._follow_level(reading, background_w_m2)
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
            self._evidence = reading.w_m2, reading.predicted_w_m2, background_w_m2
        elif self.value > 1 and reading.is_settled and self._is_comparable(reading.shares):
            self._fade(reading)

    def raise_to(self, value: float, shares: Floats | None) -> None:
        self.value = self.faded = max(self.value, value)
        self.shares, self._evidence, self._dipped = shares, None, math.inf

    def interrupt(self) -> None:
        """All is dark, and nothing is learnt."""
        self._count, self._level = 0, None

    def explain(self, background_w_m2: float) -> None:
        """What was taken for a stronger field may have been the background measured next."""
        evidence, self._evidence = self._evidence, None
        if evidence is not None and background_w_m2 > BACKGROUND_PEAK * evidence[2]:
            ratio = self._ratio(*evidence[:2], BACKGROUND_PEAK * background_w_m2)
            self.value = min(self.value, max(ratio, 1.0))
            self.faded = min(self.faded, self.value)

    def has_faded(self, sigma: float) -> bool:
        """By enough to be worth a test, and by more than noise moves the mean."""
        error = 2 * sigma / MEAN_LENGTHS[FADING_MEAN] ** 0.5
        return self.faded < min(WORTHWHILE, 1 - error) * self.value

    def has_seen_dip(self, sigma: float) -> bool:
        level, enough = self._level, max((sigma / DIP_ERROR) ** 2, DIP_READINGS)
        return not self._count or (level is not None and level.count >= enough)

    def end_dip(self, sigma: float) -> None:
        """Chargers that could only go off have shown nothing against the fade."""
        level = self._level
        if level is not None and level.mean <= SATURATED * self._earlier_mean:
            shown = level.mean * math.exp(sigma / math.sqrt(level.count))
            self.faded = min(max(self.faded, shown), self.value)
        elif self._count:
            self.discard()
        self._dipped = self.faded

    def relearn(self) -> None:
        """The room may have changed. It fades at once to the next lasting mean, of any chargers."""
        self.usual, self.shares, self._is_relearning = None, None, self.value > 1
        self.interrupt()
        self.discard()

    def doubt(self) -> None:
        """No dip can show it. The next answer replaces it with what is read until then."""
        self.faded = self._dipped = 1.0

    def confirm(self) -> None:
        """The probe has answered a rise of power since those readings."""
        self.value, self._dipped = min(max(self.faded, self._dipped), self.value), math.inf
        self._is_relearning &= self.value > 1

    def discard(self) -> None:
        """The probe may have been dead for those readings, and for their dip."""
        self.faded, self._dipped = self.value, math.inf

    def _follow_level(self, reading: LitReading, background_w_m2: float) -> None:
        level, predicted_w_m2 = self._level, reading.predicted_w_m2
        if level and not (reading.is_settled and level.predicted_w_m2 == predicted_w_m2):
            self._level, self._earlier_mean = None, level.mean
        if reading.is_settled:
            self._level = level = self._level or _Level(predicted_w_m2)
            ratio = (reading.w_m2 - background_w_m2) / (self._tolerance * predicted_w_m2)
            level.count += 1
            level.mean += (ratio - level.mean) / level.count

    def _fade(self, reading: LitReading) -> None:
        # Without the allowance for noise, which at low power would hide a true excess.
        plain = 1 + self.noise_w_m2 / (self._tolerance * reading.predicted_w_m2)
        usual = math.inf if self.usual is None else self.usual
        covered = min(COVERED_PART * self.faded, USUAL_PART * usual)
        if plain * self._means[SHORT_MEAN] >= covered:
            fading = 10 ** (-RECOVERY_DB_PER_S * min(reading.step_s, LONGEST_STEP_S) / 10)
            mean = max(plain * self._means[FADING_MEAN], 1.0)
            if not self._is_relearning:
                self.faded = min(max(self.faded * fading, mean), self.value)
            elif self._count >= MEAN_LENGTHS[FADING_MEAN]:
                self.faded, self._is_relearning = min(mean, self.value), False

    def _is_comparable(self, shares: Floats) -> bool:
        if self.shares is None:
            return bool(shares.any())
        return float(self.shares[shares > 0].sum()) >= SAME_CHARGERS

    def _ratio(self, w_m2: float, predicted_w_m2: float, background_w_m2: float) -> float:
        return (w_m2 - background_w_m2) / (self._tolerance * predicted_w_m2 + self.noise_w_m2)
