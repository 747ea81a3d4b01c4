"""How often each node reports, and so when it counts as silent."""

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints

# A node is silent once it has missed two reports.
SILENT_PERIODS = 2.5
# With each report, this share of a long gap is remembered: nodes send in bursts.
KEPT_SHARE = 0.9
# A node whose pace is unknown may be one that reports once an hour.
SLOWEST_PERIOD_S = 3900.0


class Pace:
    def __init__(self, can_report: Bools, silent_s: float, now_s: float) -> None:
        self._silent_s, self._started_s = silent_s, now_s
        self.heard_s = np.full(len(can_report), -np.inf)
        # NaN until the second report.
        self.period_s = np.full(len(can_report), np.nan)
        self._longest_gap_s = np.full(len(can_report), np.nan)
        self.silent_at_s = np.where(can_report, now_s + silent_s, np.inf)

    def hear(self, rows: Ints, now_s: float) -> None:
        gap_s, longest_s = now_s - self.heard_s[rows], self._longest_gap_s[rows]
        gap_s[gap_s == np.inf] = np.nan
        # One long gap is an outage; it takes a second one to make a pace.
        period_s = np.fmax(np.fmin(gap_s, longest_s), KEPT_SHARE * self.period_s[rows])
        self._longest_gap_s[rows] = np.fmax(gap_s, KEPT_SHARE * longest_s)
        self.period_s[rows], self.heard_s[rows] = period_s, now_s
        self.silent_at_s[rows] = now_s + np.fmax(SILENT_PERIODS * period_s, self._silent_s)

    def patience_s(self) -> Floats:
        """How long a node that has the energy to speak may take to do so."""
        is_known = ~np.isnan(self.period_s)
        wait_s = np.where(is_known, SILENT_PERIODS * self.period_s, SLOWEST_PERIOD_S)
        return np.maximum(wait_s, self._silent_s)

    def is_overdue(self, now_s: float) -> Bools:
        """Silent for longer than slowness can explain."""
        return np.asarray(now_s - np.maximum(self.heard_s, self._started_s) > self.patience_s())
