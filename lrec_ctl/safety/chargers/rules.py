"""What the kernel must know of how one charger is switched."""

import math
from dataclasses import dataclass

from lrec_ctl.safety.timing import CLOCK_SLACK


@dataclass(frozen=True, slots=True)
class ChargerRules:
    # The most that the hardware can emit, which may be above its top level.
    top_dbm: float
    # Infinite where the site accepts that it has no timer.
    lease_s: float
    in_touch_s: float
    # How long after it is issued a command may still start the timer.
    late_s: float = 0.0
    # The lease that a run with another site file may have left running.
    earlier_lease_s: float = 0.0
    min_dwell_s: float = 0.0
    switch_ons_per_day: int | None = None
    address: str = ""

    @property
    def is_leased(self) -> bool:
        return self.lease_s < math.inf

    @property
    def soon_s(self) -> float:
        """A background measurement waits this long for its lease to end, and no longer."""
        return 2 * self.lease_s if self.is_leased else 0.0

    @property
    def on_for_s(self) -> float:
        """The longest that it emits after a command."""
        return self.lease_s * CLOCK_SLACK + self.late_s
