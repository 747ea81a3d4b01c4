"""When a trip may end by itself."""

import math

from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.timing import HOUR_S, RETRY_AFTER_S


class Retries:
    def __init__(self, per_hour: int, earlier: Memory, now_s: float) -> None:
        self.per_hour = per_hour
        # False once anybody has pressed stop, and for a latch whose history is unknown.
        self.may_retry = earlier.may_retry
        self._counted_until_s = [now_s + left_s for left_s in earlier.retries_s]
        self._clear_since_s = math.inf

    def counting_s(self, now_s: float) -> tuple[float, ...]:
        return tuple(until_s - now_s for until_s in self._counted_until_s if until_s > now_s)

    def take(self, is_clear: bool, now_s: float) -> bool:
        """Whether to retry now. Each retry of the last hour doubles the wait for the next."""
        self._clear_since_s = min(self._clear_since_s, now_s) if is_clear else math.inf
        counting_s = self.counting_s(now_s)
        wait_s = min(RETRY_AFTER_S * 2 ** len(counting_s), HOUR_S / (4 * max(self.per_hour, 1)))
        is_due = now_s - self._clear_since_s >= max(wait_s, RETRY_AFTER_S)
        if not (self.may_retry and is_due and self.spend(now_s)):
            return False
        self._clear_since_s, self.may_retry = math.inf, False
        return True

    def spend(self, now_s: float) -> bool:
        """False if the hour's allowance is used up."""
        counting_s = self.counting_s(now_s)
        if len(counting_s) >= self.per_hour:
            return False
        self._counted_until_s = [now_s + left_s for left_s in (*counting_s, HOUR_S)]
        return True
