"""When to turn power down, so that a probe can measure the background or show that it lives."""

import math
from collections.abc import Sequence

from lrec_ctl.safety.backoff import Backoff
from lrec_ctl.safety.probes.budget import Budget, Trial
from lrec_ctl.safety.probes.emissions import Emission
from lrec_ctl.safety.probes.excess import WORTHWHILE
from lrec_ctl.safety.probes.monitor import ProbeMonitor
from lrec_ctl.safety.timing import (
    ANSWER_WITHIN_S,
    FULL_TRIAL_S,
    PLAN_WITHIN_S,
    REMEASURE_S,
    RETEST_S,
    STEADY_S,
    STUCK_S,
    SURPLUS_S,
    TEST_WITHIN_S,
    TRANSIT_S,
    TRIAL_S,
)

# The share of the power that is left during a test.
DIP = 0.5
# A dip proves life only from this many times what the probe must see.
DIP_VISIBLE = 2.5
# While this much background or excess costs power, the background is measured again.
COSTLY_BACKGROUND, COSTLY_EXCESS = 0.05, 1.3


class _Schedule:
    def __init__(self) -> None:
        self.tests, self.measurements = Backoff(RETEST_S), Backoff(REMEASURE_S)
        self.surpluses = Backoff(SURPLUS_S)
        self.tested_s = self.surplus_s = -math.inf
        # As they were at its last test.
        self.answers, self.excess = -1, 1.0
        # The excess that is known to be no background.
        self.measured_excess = 1.0

    def suspects_source(self, monitor: ProbeMonitor, wears: bool, now_s: float) -> bool:
        """Whether to measure now. A surplus that keeps coming back waits ever longer."""
        excess = monitor.excess.value
        is_new = WORTHWHILE * excess > self.measured_excess
        suspects = is_new or (monitor.surplus.is_seen and self._takes_surplus(wears, now_s))
        if suspects:
            self.measured_excess = excess
        return suspects

    def _takes_surplus(self, wears: bool, now_s: float) -> bool:
        is_first, self.surplus_s = now_s - self.surplus_s > REMEASURE_S[0], now_s
        if is_first and not wears:
            self.surpluses.restart(now_s)
        elif now_s >= self.surpluses.due_s:
            self.surpluses.tried(now_s)
        else:
            return False
        return True


class Challenges:
    """A test can only lower power. A trial is the one thing here that widens the budget."""

    def __init__(self, monitors: Sequence[ProbeMonitor], model: float) -> None:
        self._monitors, self._model = monitors, model
        self._schedules = [_Schedule() for _ in monitors]
        # The probe for which power is dipped.
        self.dipped_for: int | None = None
        self._dip_proves_life = False
        self.trial: Trial | None = None
        self._trial_until_s, self._trial_excess = -math.inf, 1.0
        self._trials, self._full_trials = Backoff(TRIAL_S), Backoff(FULL_TRIAL_S)
        self._dark_since_s = self._lit_since_s = math.inf
        self._is_trial_granted = False

    def grant_trial(self) -> None:
        self._is_trial_granted, self._dark_since_s, self.trial = True, math.inf, None
        for schedule in self._schedules:  # What the trial finds must be confirmed while it lasts.
            schedule.tests.restart(-math.inf)

    def is_stuck(self, now_s: float) -> bool:
        """What was learnt has kept all off for a while, and no full trial of it is recent."""
        return now_s - self._dark_since_s >= STUCK_S and now_s >= self._full_trials.due_s

    def review(
        self,
        on_air: Emission,
        budget: Budget,
        wears: bool,
        has_spare: bool,
        are_laxer: Sequence[bool],
        now_s: float,
    ) -> None:
        """`wears` says that a relay is closed, and `has_spare` that each could close again.

        `are_laxer` marks the probes that stand under a laxer limit than the strictest.
        """
        is_lit = bool(on_air.surely_w.any())
        self._lit_since_s = min(self._lit_since_s, now_s) if is_lit else math.inf
        if self.trial is None and now_s - self._lit_since_s > TRIAL_S[0]:
            self._full_trials.restart(-math.inf)
        self._review_trial(is_lit, budget, now_s)
        if self.dipped_for is not None:
            self._review_dip(self.dipped_for, now_s)
            return
        for index, monitor in enumerate(self._monitors):
            schedule = self._schedules[index]
            schedule.measured_excess = min(schedule.measured_excess, monitor.excess.value)
            if monitor.has_failed:
                if has_spare and not monitor.is_retesting and now_s >= monitor.retests.due_s:
                    monitor.is_retesting, monitor.measured_s = True, None
            elif monitor.permits_power(now_s) and self._has_had_time(monitor):
                # A new background takes more of a stricter limit than it does here. So this
                # goes dark even if no relay could close again.
                if are_laxer[index] and schedule.suspects_source(monitor, wears, now_s):
                    monitor.measured_s = None
                elif has_spare:
                    self._consider(index, on_air.least[index], budget, wears, now_s)

    def _has_had_time(self, monitor: ProbeMonitor) -> bool:
        """Power coming on is a test already."""
        is_due = monitor.read_s - monitor.probe.lag_s - self._lit_since_s > ANSWER_WITHIN_S
        return is_due and not monitor.response.owes_answer

    def _consider(self, index: int, w_m2: float, budget: Budget, wears: bool, now_s: float) -> None:
        monitor, schedule = self._monitors[index], self._schedules[index]
        visible = w_m2 / monitor.response.must_see_w_m2
        is_steady = visible >= 1 and now_s - max(monitor.moved_s, schedule.tested_s) > STEADY_S
        is_in_doubt = (
            visible >= 1
            and not monitor.is_trusted
            and now_s - monitor.unanswered_since_s > ANSWER_WITHIN_S + TRANSIT_S
        )
        faded, excess = monitor.excess.faded, monitor.excess.value
        can_recover = excess == budget.excess and (
            monitor.excess.has_faded(monitor.noise.sigma)
            or (faded == 1 < excess and (not wears or bool(self.trial)))
        )
        can_recover |= monitor.background.may_have_fallen
        is_due = now_s >= schedule.tests.due_s
        if (is_steady and not wears) or (is_due and (is_steady or is_in_doubt or can_recover)):
            self._test(index, visible, wears, now_s)
        elif self._is_costly(monitor, budget) and now_s >= max(
            schedule.measurements.due_s, (monitor.measured_s or 0.0) + REMEASURE_S[0]
        ):
            schedule.measurements.tried(now_s)
            monitor.measured_s = None

    def _is_costly(self, monitor: ProbeMonitor, budget: Budget) -> bool:
        has_background = monitor.background.w_m2 > monitor.probe.floor_w_m2
        is_large = budget.background > COSTLY_BACKGROUND * self._model
        return (has_background and is_large) or monitor.excess.value > COSTLY_EXCESS

    def _test(self, index: int, visible: float, wears: bool, now_s: float) -> None:
        monitor, schedule = self._monitors[index], self._schedules[index]
        was_answered = monitor.answers > schedule.answers
        if monitor.excess.value < schedule.excess and not wears:
            schedule.tests.restart(now_s)  # The last one paid, and this one costs little.
        else:
            schedule.tests.tried(now_s)
        schedule.tested_s = now_s
        schedule.answers, schedule.excess = monitor.answers, monitor.excess.value
        if not was_answered:
            monitor.excess.discard()
        is_clear = monitor.is_trusted and was_answered and not monitor.noise.is_noisy
        is_enough = is_clear and visible >= DIP_VISIBLE and not monitor.background.may_have_fallen
        self._dip_proves_life = is_enough
        if is_enough or monitor.excess.faded < monitor.excess.value:
            self.dipped_for = index
        else:
            monitor.measured_s = None

    def _review_dip(self, index: int, now_s: float) -> None:
        monitor, since_s = self._monitors[index], self._schedules[index].tested_s
        # An excess is seen at the lower power only once the prediction has come down too, which
        # takes two transits, and then by the next reading.
        transits = 2.5 if monitor.excess.value > 1 else 1
        is_seen = monitor.read_s - monitor.probe.lag_s - transits * TRANSIT_S > since_s
        excess, sigma = monitor.excess, monitor.noise.sigma
        is_seen &= excess.faded == excess.value or excess.has_seen_dip(sigma)
        if not monitor.permits_power(now_s):
            self.dipped_for = None
        elif now_s - since_s > TEST_WITHIN_S or (is_seen and monitor.response.is_settled):
            self.dipped_for = None
            excess.end_dip(sigma)
            if not self._dip_proves_life:
                monitor.measured_s = None

    def _review_trial(self, is_lit: bool, budget: Budget, now_s: float) -> None:
        if self.trial is not None:
            if budget.excess < WORTHWHILE * self._trial_excess:  # It pays, so it goes on.
                self._trial_excess, self._trial_until_s = budget.excess, now_s + 2 * TEST_WITHIN_S
            if now_s >= self._trial_until_s:
                for monitor in self._monitors if self.trial is Trial.FULL else ():
                    monitor.excess.discard()  # The doubt was for this trial alone.
                self.trial, self._dark_since_s = None, math.inf
            return
        is_reduced = budget.excess > 1 or budget.share < WORTHWHILE * self._model
        is_reduced |= self._is_trial_granted and budget.share < self._model
        is_measuring = any(m.measured_s is None and m.is_well(now_s) for m in self._monitors)
        if is_lit or not is_reduced or is_measuring:
            self._dark_since_s = math.inf
            self._is_trial_granted &= not is_lit
            return
        self._dark_since_s = min(self._dark_since_s, now_s)
        dark_s = now_s - self._dark_since_s
        if self._is_trial_granted and dark_s >= PLAN_WITHIN_S:
            self.trial, self._is_trial_granted = Trial.FULL, False
            self._full_trials.tried(now_s)
            for monitor in self._monitors:
                monitor.excess.doubt()
        elif dark_s >= TRIAL_S[0] and now_s >= self._trials.due_s:
            self.trial = Trial.AUTOMATIC
            self._trials.tried(now_s)
        self._trial_excess, self._trial_until_s = budget.excess, now_s + TEST_WITHIN_S
