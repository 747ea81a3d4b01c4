"""One charger's lease being left to run out, and what the charger said meanwhile."""

from dataclasses import dataclass, replace

from lrec_ctl.safety.causes import Abort
from lrec_ctl.safety.timing import READ_BACK_AGE_S
from lrec_drivers.messages import ChargerReport


@dataclass(frozen=True, slots=True)
class LeaseTest:
    """Until it `is_over` the charger is told nothing, so an off in that time is its own doing."""

    charger: int
    asked_s: float
    # When it was last told a level, and when the lease of that has surely run out.
    told_s: float
    due_s: float
    # How long the probes get to see the dark, before off is commanded.
    watch_s: float
    # When it last read back on, and when it first read back off.
    lit_s: float | None = None
    dark_s: float | None = None
    is_over: bool = False
    # What cut it short, so that it proves nothing.
    aborted_by: Abort | None = None
    news: str = ""

    @property
    def overstayed(self) -> bool:
        return self.lit_s is not None and self.lit_s > self.due_s + READ_BACK_AGE_S

    def is_complete(self, now_s: float) -> bool:
        end_s = self.due_s if self.dark_s is None else min(self.dark_s, self.due_s)
        return self.overstayed or now_s >= end_s + self.watch_s

    def hearing(self, report: ChargerReport, now_s: float) -> "LeaseTest":
        if report.blocker:
            return self.aborted(Abort.NEWS, report.blocker)
        if not report.leased or report.energy_j == 0:
            return self.aborted(Abort.LOST_TIMER_OR_SUPPLY)
        if report.eirp_dbm is not None:
            return replace(self, lit_s=now_s, dark_s=None)
        return self if self.dark_s is not None else replace(self, dark_s=now_s)

    def aborted(self, by: Abort, news: str = "") -> "LeaseTest":
        return replace(self, is_over=True, aborted_by=by, news=news)
