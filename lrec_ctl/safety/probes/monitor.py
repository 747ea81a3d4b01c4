"""One probe: whether it is fresh, over its limit and to be believed, and what it has taught."""

import math
from collections import deque

from lrec_ctl.physics.scene import Probe
from lrec_ctl.safety.backoff import Backoff
from lrec_ctl.safety.causes import Alarm
from lrec_ctl.safety.memory import ProbeMemory
from lrec_ctl.safety.probes.averages import Averages
from lrec_ctl.safety.probes.background import Background
from lrec_ctl.safety.probes.excess import Excess, LitReading
from lrec_ctl.safety.probes.noise import Noise
from lrec_ctl.safety.probes.proportion import NextStep, Outcome
from lrec_ctl.safety.probes.response import ResponseCheck, Sample, Verdict
from lrec_ctl.safety.probes.surplus import Surplus
from lrec_ctl.safety.timing import (
    ANSWER_WITHIN_S,
    NEXT_STEP_WITHIN_S,
    REPLUG_S,
    RETEST_S,
    TRANSIT_S,
)
from lrec_drivers.messages import ProbeReport

SAMPLES_KEPT = 40
MEAN_BUCKETS = 50
# A probe that smooths may still be climbing: by this part of its rise over this long.
STILL_TO_COME, RISE_S = 0.8, 0.4
# Showing under this part of what it showed at its last answer, it may have died.
FALLEN_PART = 0.1
# No reflection explains a reading this many times the prediction: measure the background.
SUSPECT_EXCESS = 4.0
# Its floor is allowed for as noise, within these shares of the limit. They are small, since a probe
# that stands aside sees little of the chargers.
LEAST_NOISE, MOST_NOISE = 0.002, 0.01
LEAST_READ_PART = 1e-6
ANSWERS = (Verdict.STRONG_ANSWER, Verdict.WEAK_ANSWER)


class ProbeMonitor:
    def __init__(
        self, probe: Probe, limit_w_m2: float, tolerance: float, earlier: ProbeMemory
    ) -> None:
        """`limit_w_m2` is the strictest that can hold where it stands."""
        self.probe = probe
        self.samples: deque[tuple[float, float]] = deque(maxlen=SAMPLES_KEPT)
        self.w_m2: float | None = None
        self.read_s = -math.inf
        self.alarm: Alarm | None = None
        # Of readings as shares of the limit, where it trips on their mean.
        self._mean = Averages(probe.average_s, MEAN_BUCKETS) if probe.average_s else None
        self.mean_share: float | None = None

        self.noise = Noise()
        self.response = ResponseCheck(limit_w_m2, probe.floor_w_m2)
        self.background = Background(limit_w_m2, earlier.background_w_m2)
        noise_w_m2 = min(max(probe.floor_w_m2, LEAST_NOISE * limit_w_m2), MOST_NOISE * limit_w_m2)
        self.excess = Excess(noise_w_m2, tolerance, probe.average_s)
        self.surplus = Surplus(noise_w_m2)
        self.measured_s: float | None = None
        # It has answered a rise of power, and nothing since says that it has died.
        self.is_trusted = False
        # It missed a change that it had to see. Its chargers are then held, but for a retest.
        self.has_failed = earlier.failed
        self.is_retesting = False
        self.retests = Backoff(RETEST_S)
        # Its latest reading is far under what it showed at its last answer.
        self._has_fallen = False
        self.answers = int(earlier.has_answered)
        # The part of the prediction that it showed at its last answer. A shadow may hide the rest.
        self.read_part = 1.0
        # An operator has resumed since its last test, so a full trial may take its word.
        self.is_vouched_for = False
        self.moved_s = -math.inf
        # Since when power has been on that it has not answered, or that it hardly shows.
        self.unanswered_since_s = math.inf
        self._frozen_w_m2: float | None = None
        self._next_step: NextStep | None = None
        # It has not yet followed a second step up, and so may be saturating.
        self.is_unproven = True
        self._is_ready = False
        self._last: Sample | None = None

    @property
    def stale_at_s(self) -> float:
        return self.read_s + self.probe.stale_s

    @property
    def is_in_question(self) -> bool:
        """Its readings are no ground for a step up."""
        is_flat = self._next_step is not None and self._next_step.missed > 0
        return self.response.owes_answer or self._has_fallen or is_flat

    @property
    def awaits_second_step(self) -> bool:
        return self.is_unproven and self._next_step is not None

    def is_fresh(self, now_s: float) -> bool:
        return now_s < self.stale_at_s

    def is_well(self, now_s: float) -> bool:
        return self.is_fresh(now_s) and (self.is_retesting or not self.has_failed)

    def permits_power(self, now_s: float) -> bool:
        """It has measured the background, and has readings to compare the next step with."""
        return self.is_well(now_s) and self._is_ready and self.measured_s is not None

    def add(self, report: ProbeReport, limit_w_m2: float, read_s: float) -> float:
        """Judges a reading by the limit in force. Returns the time since the one before."""
        read_s = max(read_s, self.read_s)
        step_s, share = read_s - self.read_s, report.w_m2 / limit_w_m2
        if step_s >= self.probe.stale_s + REPLUG_S:
            self.response.forget()
            self.is_trusted = self._is_ready = False
            self.retests.due_s = -math.inf  # It may have been mended.
        if self._mean is not None:
            self._mean.add(share, min(step_s, self.probe.stale_s), read_s)
            self.mean_share = self._mean.over(self.probe.average_s, read_s)
        if report.w_m2 != self.w_m2:
            self.moved_s = read_s
        self.w_m2, self.read_s = report.w_m2, read_s
        self.samples.append((read_s, report.w_m2))
        top_w_m2 = self.probe.top_w_m2
        if (share if self.mean_share is None else self.mean_share) > 1:
            self.alarm = Alarm.OVER_LIMIT if self.mean_share is None else Alarm.MEAN_OVER_LIMIT
        elif report.at_top or (top_w_m2 is not None and report.w_m2 >= top_w_m2):
            self.alarm = Alarm.TOP_OF_RANGE
        else:
            self.alarm = None
        return step_s

    def learn(self, sample: Sample, lit: LitReading | None) -> None:
        """From the latest reading. `lit` is None if it was taken in the dark."""
        self._follow_noise(sample)
        verdict = self.response.add(sample, self.read_s)
        self._take(verdict)
        if verdict in ANSWERS and lit is not None and lit.predicted_w_m2:
            part = self.response.shown * sample.most_w_m2 / lit.predicted_w_m2
            self.read_part = min(max(part, LEAST_READ_PART), 1.0)
        self._follow_next_step(sample, lit, verdict)
        self._is_ready |= self.response.has_baseline
        self._follow_unanswered(sample)
        if self._frozen_w_m2 not in (None, sample.w_m2):
            self._frozen_w_m2 = None
            self.retests.due_s = -math.inf
        if lit is not None:
            self.background.interrupt()
            self._learn_under_power(lit)
        elif not self.response.owes_answer and (self.is_retesting or not self.has_failed):
            self._learn_in_the_dark(sample.w_m2)

    def heading_w_m2(self) -> float:
        """Where its reading may end up if the field stays as it is."""
        _, latest = self.samples[-1]
        earlier = (w_m2 for at_s, w_m2 in reversed(self.samples) if at_s <= self.read_s - RISE_S)
        return latest + STILL_TO_COME * max(0.0, latest - next(earlier, self.samples[0][1]))

    def begin_afresh(self) -> None:
        """Measure again."""
        self.measured_s = None
        self.background.discard()

    def grant_test(self) -> None:
        """An operator has seen to the room."""
        self.is_vouched_for = True
        self.retests.restart(-math.inf)
        self.excess.relearn()
        self.begin_afresh()
        cannot_see = not self.answers and self.read_s - self.unanswered_since_s > NEXT_STEP_WITHIN_S
        if cannot_see and not self.has_failed:
            # No answer will come, so the operator's word must do.
            self.background.kept_w_m2 = 0.0
            self.excess.doubt()
            self.excess.confirm()

    def _take(self, verdict: Verdict | None) -> None:
        if verdict in ANSWERS:
            self.is_trusted, self.has_failed, self.is_retesting = True, False, False
            self.answers, self.is_vouched_for = self.answers + 1, False
            self.background.confirm(self.response.shown)
            # In a shadow it lives, but says little of the room.
            if verdict is Verdict.STRONG_ANSWER:
                self.excess.confirm()
        elif verdict is Verdict.DOUBTFUL:
            self._distrust()
        elif verdict is not None:
            self._frozen_w_m2 = self.w_m2 if verdict is Verdict.FROZEN else None
            self._fail()

    def _distrust(self) -> None:
        self.is_trusted, self.is_unproven = False, True
        self.excess.discard()

    def _fail(self) -> None:
        if self.is_retesting or not self.has_failed:
            self.retests.tried(self.read_s)
        self.has_failed, self.is_retesting, self.is_vouched_for = True, False, False
        self.background.discard()
        self._distrust()

    def _follow_next_step(
        self, sample: Sample, lit: LitReading | None, verdict: Verdict | None
    ) -> None:
        step, shown_w_m2 = self._next_step, sample.w_m2 - self.background.least_w_m2
        if lit is None or lit.has_turns:
            self._next_step = None
            return
        goes_on = step is None and verdict is Verdict.STRONG_ANSWER
        if step is not None:
            is_noisy = self.noise.is_noisy
            outcome = step.add(sample.least_w_m2, shown_w_m2, lit.shares, self.read_s, is_noisy)
            if outcome is None:
                return
            self._next_step = None
            if outcome is Outcome.FLAT:
                self._fail()
            elif self.is_trusted and lit.shares.any():  # An off is no second step.
                self.is_unproven &= outcome is not Outcome.GREW
                is_visible = sample.least_w_m2 >= self.response.must_see_w_m2
                goes_on = outcome is Outcome.GREW or (self.is_unproven and is_visible)
                if outcome is not Outcome.GREW:  # It has followed the whole ramp.
                    self.retests.restart(-math.inf)
        if goes_on:
            self._next_step = NextStep(sample.most_w_m2, shown_w_m2, lit.shares, self.read_s)

    def _follow_noise(self, sample: Sample) -> None:
        last, self._last = self._last, sample
        # Near its floor a probe's noise is no share of the reading.
        is_lit = sample.least_w_m2 == sample.most_w_m2 > 0
        if is_lit and last is not None and last[1:3] == sample[1:3]:
            self.noise.add(last.w_m2, sample.w_m2)

    def _follow_unanswered(self, sample: Sample) -> None:
        shown_w_m2 = sample.w_m2 - self.background.least_w_m2
        self._has_fallen = (
            self.response.response > 0 and sample.least_w_m2 >= self.response.must_see_w_m2
        ) and (shown_w_m2 < FALLEN_PART * self.response.response * sample.least_w_m2)
        if self.is_trusted and not self._has_fallen:
            self.unanswered_since_s = math.inf
        elif sample.least_w_m2 > 0:
            self.unanswered_since_s = min(self.unanswered_since_s, self.read_s)
        elif self.answers or self.has_failed:
            self.unanswered_since_s = math.inf
        within_s = ANSWER_WITHIN_S + TRANSIT_S
        if self.read_s - self.unanswered_since_s > within_s and not self.response.owes_answer:
            self._fail() if self.is_retesting else self._distrust()

    def _learn_in_the_dark(self, w_m2: float) -> None:
        self.excess.interrupt()
        # A frozen value is no background.
        if w_m2 != self._frozen_w_m2:
            if not self.background.add(w_m2, self.read_s):
                return
            self.excess.explain(self.background.kept_w_m2)
        if self.response.is_settled:
            self.measured_s = self.read_s
            self.surplus.note_measurement()

    def _learn_under_power(self, lit: LitReading) -> None:
        if self.measured_s is None or lit.w_m2 == self._frozen_w_m2:
            return
        was_suspect = self.excess.value > SUSPECT_EXCESS
        self.excess.add(lit, self.background.w_m2, self.noise.sigma)
        self.surplus.add(lit, self.background.least_w_m2, self.noise.sigma)
        if not self.is_trusted and self.unanswered_since_s < self.read_s - ANSWER_WITHIN_S:
            self.excess.discard()
        if self.excess.value > SUSPECT_EXCESS and not was_suspect:
            self.measured_s = None
