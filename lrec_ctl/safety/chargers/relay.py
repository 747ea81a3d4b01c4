"""Spares a charger's relay. It delays a switch-on, and never an off."""

import math

from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.timing import DAY_S

# This share of a day's allowance may be spent at once. The rest is earned evenly through the day,
# so no 24 hours hold more than the whole.
BURST_SHARE = 0.1


class Relay:
    def __init__(self, rules: ChargerRules, refill_s: float, now_s: float) -> None:
        self._dwell_s = rules.min_dwell_s
        per_day = rules.switch_ons_per_day
        self._burst = max(int(BURST_SHARE * (per_day or 0)), 2)
        # The time in which one switch-on is earned.
        self._period_s = DAY_S / (per_day - self._burst) if per_day else 0.0
        self._full_at_s = now_s + min(refill_s, self._burst * self._period_s)
        self._rested_at_s = -math.inf
        self._is_closed = self._is_told_on = False
        self.switch_ons = 0

    @property
    def wears(self) -> bool:
        return self._period_s > 0 or self._dwell_s > 0

    def refill_s(self, now_s: float) -> float:
        return max(self._full_at_s - now_s, 0.0)

    def has_spare(self, now_s: float) -> bool:
        """Whether a switch-on is left, besides one for the next hold."""
        return self.refill_s(now_s) <= (self._burst - 2) * self._period_s

    def wait_s(self, now_s: float) -> float:
        """How long until it may be told on."""
        if self._is_closed:
            return 0.0
        earned_at_s = self._full_at_s - (self._burst - 1) * self._period_s
        return max(earned_at_s - now_s, 0.0 if self._is_told_on else self._rested_at_s - now_s, 0.0)

    def told(self, is_on: bool, now_s: float) -> None:
        if is_on and not self._is_closed:
            self._full_at_s = max(self._full_at_s, now_s) + self._period_s
            self._rested_at_s = now_s + self._dwell_s
            self.switch_ons += 1
        self._is_closed = self._is_told_on = is_on

    def opened_by_itself(self) -> None:
        """At a reboot or the end of a lease. The next renewal closes it again."""
        self._is_closed = False
