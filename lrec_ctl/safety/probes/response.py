"""Tells a living probe from a dead one: do its readings answer changes of power?

Only a rise proves life, since a probe that dies also falls.
"""

import math
import statistics
from collections import deque
from enum import Enum, auto
from typing import NamedTuple

from lrec_ctl.safety.timing import ANSWER_WITHIN_S

# It must see a change of this share of its limit that is also this many times its floor.
MUST_SEE_SHARE, MUST_SEE_FLOORS = 0.02, 10.0
# A change counts if it is this part of the field, and is sweeping from the second part on. In a
# smaller one, the fades of several chargers may cancel.
PART, SWEEPING_PART = 0.2, 0.75
# One reading answers if it moves by this part of the change (a fade of 10 dB). Several in a row
# answer from the second part on (a null of 30 dB).
STRONG, WEAK = 0.1, 0.001
READINGS_TO_JUDGE = 3
BASELINE_READINGS = 30
# One reading answers alone only from this many times the noise.
CLEAR_OF_NOISE = 3.0
# With fewer readings than this, a level under what it must see may be all noise, of this many
# times its size.
FEW_READINGS, OWN_NOISE = 8, 4.0
# The mean of a baseline follows about this many readings.
MEAN_READINGS = 40


class Sample(NamedTuple):
    """A reading, and the least and most field that the chargers may have given then."""

    w_m2: float
    least_w_m2: float
    most_w_m2: float
    # Whether the power has been the same for as long as the reading may be old.
    is_settled: bool


class Verdict(Enum):
    STRONG_ANSWER = auto()
    WEAK_ANSWER = auto()
    # It did not fall with the power. That may be a background, so a rise must decide.
    DOUBTFUL = auto()
    NO_ANSWER = auto()
    # Not even noise moved it.
    FROZEN = auto()


class _Baseline:
    """Readings under one field."""

    def __init__(self, sample: Sample, now_s: float) -> None:
        self.since_s = now_s
        self.least_w_m2, self.most_w_m2 = sample.least_w_m2, sample.most_w_m2
        self.readings = deque([sample.w_m2], maxlen=BASELINE_READINGS)
        self.mean_w_m2 = sample.w_m2
        self._count = 1

    def holds(self, sample: Sample) -> bool:
        return (sample.least_w_m2, sample.most_w_m2) == (self.least_w_m2, self.most_w_m2)

    def add(self, w_m2: float) -> None:
        self.readings.append(w_m2)
        self._count = min(self._count + 1, MEAN_READINGS)
        self.mean_w_m2 += (w_m2 - self.mean_w_m2) / self._count

    def level_and_noise_w_m2(self, must_see_w_m2: float) -> tuple[float, float]:
        """Their median, and how far from it noise alone takes one reading in several thousand."""
        readings = list(self.readings)
        median = statistics.median(readings)
        last = readings[-4:]
        spread = 1.48 * statistics.median(abs(w_m2 - median) for w_m2 in readings)
        # For so few readings half their range is near their standard deviation.
        spread = max(spread, (max(last) - min(last)) / 2)
        noise_w_m2 = spread * (4 + 40 / (len(readings) - 1) ** 2)
        if len(readings) < FEW_READINGS and median < must_see_w_m2:
            noise_w_m2 = max(noise_w_m2, OWN_NOISE * max(readings))
        return median, noise_w_m2


class _Question:
    """A change of power that awaits its answer."""

    def __init__(
        self, level_and_noise_w_m2: tuple[float, float], change_w_m2: float, now_s: float
    ) -> None:
        self.change_w_m2, self.asked_s = change_w_m2, now_s
        self.level_w_m2, self.noise_w_m2 = level_and_noise_w_m2
        self.readings = self.in_a_row = 0
        self.moved_in_all_w_m2 = 0.0
        self.has_moved = self.must_answer = self.is_given_up = False

    def is_late(self, now_s: float) -> bool:
        return now_s - self.asked_s >= ANSWER_WITHIN_S and self.readings >= READINGS_TO_JUDGE


class ResponseCheck:
    def __init__(self, limit_w_m2: float, floor_w_m2: float) -> None:
        self.must_see_w_m2 = max(MUST_SEE_SHARE * limit_w_m2, MUST_SEE_FLOORS * floor_w_m2)
        self._floor_w_m2 = floor_w_m2
        self._baseline: _Baseline | None = None
        self._latest: _Baseline | None = None
        self._question: _Question | None = None
        self._last_w_m2 = math.nan
        # How many times the expected rise it showed at its last answer.
        self.shown = 0.0

    @property
    def response(self) -> float:
        return min(self.shown, 1.0)

    @property
    def has_baseline(self) -> bool:
        return self._baseline is not None

    @property
    def is_settled(self) -> bool:
        """It has a baseline under the present field, and owes no answer."""
        latest = self._latest
        return self._question is None and latest is not None and len(latest.readings) > 1

    def is_settled_under(self, least_w_m2: float, most_w_m2: float) -> bool:
        """As `is_settled`, and the field has not changed since its latest reading."""
        latest, now = self._latest, Sample(0.0, least_w_m2, most_w_m2, True)
        return self.is_settled and latest is not None and latest.holds(now)

    @property
    def owes_answer(self) -> bool:
        return self._question is not None and self._question.must_answer

    @property
    def visible_w_m2(self) -> float:
        """The least rise that it must answer, through the noise that it has shown."""
        return max(self.must_see_w_m2, self._question.noise_w_m2 if self._question else 0.0)

    def forget(self) -> None:
        self._baseline = self._latest = self._question = None

    def add(self, sample: Sample, now_s: float) -> Verdict | None:
        if self._latest is not None and self._latest.holds(sample):
            self._latest.add(sample.w_m2)
        else:
            self._latest = _Baseline(sample, now_s) if sample.is_settled else None
        verdict = self._judge(sample, now_s)
        self._last_w_m2 = sample.w_m2
        if self.is_settled and not self._keeps_baseline(sample, now_s):
            self._baseline = self._latest
        return verdict

    def _keeps_baseline(self, sample: Sample, now_s: float) -> bool:
        baseline, latest = self._baseline, self._latest
        if baseline is None or latest is None or baseline.least_w_m2 != baseline.most_w_m2:
            return False
        # On a slow link a change is in doubt for some readings. A baseline of them would hide it.
        in_doubt = sample.least_w_m2 != sample.most_w_m2
        if in_doubt and now_s - latest.since_s < ANSWER_WITHIN_S:
            return True
        # Small changes add up against the old baseline for as long as the reading stands still.
        return baseline.readings[-1] == sample.w_m2

    def _judge(self, sample: Sample, now_s: float) -> Verdict | None:
        baseline = self._baseline
        if baseline is None:
            return None
        rise = max(sample.least_w_m2 - baseline.most_w_m2, 0.0)
        fall = max(baseline.least_w_m2 - sample.most_w_m2, 0.0)
        change, field = rise + fall, max(sample.most_w_m2, baseline.most_w_m2)
        if change <= PART * field:
            self._question = None
            return None
        question = self._question
        # A change that has grown or turned is a new question, with its own time to answer.
        if (
            question is None
            or (rise - fall) / question.change_w_m2 > 1 + PART
            or ((rise > 0) != (question.change_w_m2 > 0))
        ):
            before = baseline.level_and_noise_w_m2(self.must_see_w_m2)
            question = self._question = _Question(before, rise - fall, now_s)
        elif question.is_given_up:
            return None  # Listening on for ever would in the end take noise for an answer.
        question.readings += 1
        question.moved_in_all_w_m2 += sample.w_m2 - question.level_w_m2
        question.has_moved |= sample.w_m2 != self._last_w_m2
        is_visible = change >= (self.visible_w_m2 if rise else self.must_see_w_m2)
        question.must_answer = is_visible and (
            change >= SWEEPING_PART * field or not question.has_moved
        )
        if rise and (answer := self._answer(question, sample.w_m2, rise)):
            return self._close(answer)
        # By the mean, since a charger that lost its supply went dark before we knew.
        if fall and baseline.mean_w_m2 - sample.w_m2 > max(self.response / 2, WEAK) * fall:
            return self._close(None)
        return self._unanswered(question, is_visible) if question.is_late(now_s) else None

    def _answer(self, question: _Question, w_m2: float, rise: float) -> Verdict | None:
        moved = w_m2 - question.level_w_m2
        is_real = moved > max(question.noise_w_m2, self._floor_w_m2, WEAK * rise)
        question.in_a_row = question.in_a_row + 1 if is_real else 0
        is_strong = is_real and moved >= STRONG * rise
        is_clear = is_strong and moved > CLEAR_OF_NOISE * question.noise_w_m2
        if not is_clear and question.in_a_row < READINGS_TO_JUDGE:
            return None
        self.shown = moved / rise
        return Verdict.STRONG_ANSWER if is_strong else Verdict.WEAK_ANSWER

    def _unanswered(self, question: _Question, is_visible: bool) -> Verdict | None:
        is_rise = question.change_w_m2 > 0
        if not question.must_answer:
            # A rise too small to see keeps its baseline, for the rest of the ramp to add to it.
            question.is_given_up = is_rise and not is_visible
            return None if question.is_given_up else self._close(None)
        if not question.has_moved:
            return self._close(Verdict.FROZEN)
        if not is_rise:
            return self._close(Verdict.DOUBTFUL)
        # One that has answered before, and rose on the mean, has only lost its answer in its noise.
        rose = question.moved_in_all_w_m2 > question.readings * question.change_w_m2 / 2
        return self._close(None if rose and self.shown else Verdict.NO_ANSWER)

    def _close(self, verdict: Verdict | None) -> Verdict | None:
        self._baseline = self._question = None
        return verdict
