"""Tells a frozen probe from a quiet site: does it answer a change that it must see?"""

from typing import NamedTuple

# It must see a free-space change of this share of its limit...
MUST_SEE_SHARE = 0.02
# ...that is also well above its floor, and a good part of the field itself.
MUST_SEE_FLOORS = 10.0
MUST_SEE_PART = 0.2
# Where the field rose from next to nothing or fell to it, even a probe in a 15 dB fade moves by
# this part of the change. In other changes the fades of several chargers may cancel, so any
# movement is an answer.
LEAST_ANSWER = 0.03
SWEEPING_PART = 0.75
ANSWER_WITHIN_S = 2.0
UNANNOUNCED_FALL = 0.85
# After this long at exactly one value, power is dipped to ask whether the probe lives.
CHALLENGE_AFTER_S = 60.0
CHALLENGE_DIP = 0.5


class Sample(NamedTuple):
    """A reading, and the least and most that free space would have given then."""

    w_m2: float
    least_w_m2: float
    most_w_m2: float


class Liveness:
    def __init__(self, limit_w_m2: float, floor_w_m2: float) -> None:
        self._must_see_w_m2 = max(MUST_SEE_SHARE * limit_w_m2, MUST_SEE_FLOORS * floor_w_m2)
        self._anchor: Sample | None = None
        self._last_w_m2: float | None = None
        self._moved_s = 0.0
        self._asked_s: float | None = None
        self._answer_w_m2 = 0.0
        self.frozen = False
        # Below 1 while power is to be turned down by this factor, as a test.
        self.dip = 1.0

    @property
    def is_in_doubt(self) -> bool:
        """A change is still unanswered."""
        return self._asked_s is not None

    def forget(self) -> None:
        """Test it afresh. Frozen at its dark value, it could never prove itself in a hold."""
        self._anchor = self._asked_s = self._last_w_m2 = None
        self.frozen, self.dip = False, 1.0

    def add(self, sample: Sample, now_s: float) -> None:
        if sample.w_m2 != self._last_w_m2:
            self._last_w_m2, self._moved_s = sample.w_m2, now_s
        if not self.frozen:
            self._judge(sample, now_s)
        elif self._anchor and abs(sample.w_m2 - self._anchor.w_m2) > self._answer_w_m2:
            self.forget()
        if self.frozen or now_s - self._moved_s <= CHALLENGE_AFTER_S:
            self.dip = 1.0
        elif self.dip == 1 and sample.least_w_m2 >= self._must_see_w_m2:
            # Ask from here: what it must see is then the dip itself.
            self._anchor = sample
            self.dip = CHALLENGE_DIP if sample.least_w_m2 >= 2.5 * self._must_see_w_m2 else 0.0
        elif self._asked_s is None and now_s - self._moved_s > CHALLENGE_AFTER_S + 10:
            self._moved_s = now_s  # The dip came to nothing that it had to see.

    def _judge(self, sample: Sample, now_s: float) -> None:
        anchor = self._anchor or sample
        change = max(sample.least_w_m2 - anchor.most_w_m2, anchor.least_w_m2 - sample.most_w_m2)
        field = max(sample.most_w_m2, anchor.most_w_m2)
        moved = abs(sample.w_m2 - anchor.w_m2)
        if change >= max(self._must_see_w_m2, MUST_SEE_PART * field):
            needed = LEAST_ANSWER * change if change >= SWEEPING_PART * field else 0.0
            if moved > needed:
                self._anchor, self._asked_s = sample, None
            elif self._asked_s is None:
                self._asked_s = now_s
            elif now_s - self._asked_s >= ANSWER_WITHIN_S:
                self.frozen, self._asked_s = True, None
                # Stuck at one value, any other ends it; noise alone must not, if it was noisy.
                self._answer_w_m2 = needed if self._moved_s > now_s - ANSWER_WITHIN_S else 0.0
                self._anchor = sample
            return
        self._asked_s = None
        is_settled = sample.most_w_m2 - sample.least_w_m2 < self._must_see_w_m2 / 2
        was_settled = anchor.most_w_m2 - anchor.least_w_m2 < self._must_see_w_m2 / 2
        # A charger that lost its supply goes dark before we know: that fall answers the later news.
        has_fallen = (
            was_settled
            and anchor.least_w_m2 >= self._must_see_w_m2
            and sample.w_m2 < UNANNOUNCED_FALL * anchor.w_m2
        )
        is_newer = is_settled and not has_fallen and (moved > 0 or not was_settled)
        if self._anchor is None or is_newer:
            self._anchor = sample
