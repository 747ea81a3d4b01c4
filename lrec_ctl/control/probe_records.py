"""Every reading of a probe, summed up for status and history."""

import math
from dataclasses import dataclass

from lrec_ctl.safety.probes.averages import Averages
from lrec_ctl.safety.probes.monitor import ProbeMonitor

MAX_PEAKS = 256
UNITS_PER_W_M2 = 1e18
MAX_W_M2 = 1e30


@dataclass(frozen=True, slots=True)
class Tally:
    """Two of them tell what was read between two snapshots."""

    count: int = 0
    # A whole number, so that one absurd reading cannot round all later ones away.
    sum_units: int = 0
    # The count at the latest reading that was over the limit or at the top of the range.
    last_alarm: int = 0
    # Each reading that no later one has reached, with the count at it; so the values fall.
    peaks: tuple[tuple[int, float], ...] = ()

    def plus(self, w_m2: float, is_alarm: bool) -> "Tally":
        count, peaks = self.count + 1, self.peaks
        while peaks and peaks[-1][1] <= w_m2:
            peaks = peaks[:-1]
        if len(peaks) == MAX_PEAKS:  # Merged so as to overstate, never to hide.
            peaks = ((peaks[1][0], peaks[0][1]), *peaks[2:])
        last_alarm = count if is_alarm else self.last_alarm
        sum_units = self.sum_units + round(min(MAX_W_M2, w_m2) * UNITS_PER_W_M2)
        return Tally(count, sum_units, last_alarm, (*peaks, (count, w_m2)))

    def mean_since(self, earlier: "Tally") -> float:
        return (self.sum_units - earlier.sum_units) / (self.count - earlier.count) / UNITS_PER_W_M2

    def peak_since(self, earlier: "Tally") -> float | None:
        return next((w_m2 for count, w_m2 in self.peaks if count > earlier.count), None)


class ProbeRecord:
    """What is reported of one probe, and decides nothing."""

    def __init__(self) -> None:
        self.averages = Averages()
        self.tally = Tally()
        # The same for each limit that a reading was judged by, the latest last. Replaced, never
        # changed, so that snapshots can share it.
        self.by_limit: dict[float, Tally] = {}
        self.peak_w_m2 = 0.0
        self._read_s = -math.inf

    def add(self, monitor: ProbeMonitor, limit_w_m2: float) -> None:
        """Takes in the monitor's latest reading, and the limit that it was judged by."""
        read_s, w_m2 = monitor.samples[-1]
        if (step_s := read_s - self._read_s) < monitor.probe.stale_s:
            self.averages.add(w_m2, step_s, read_s)
        self._read_s, self.peak_w_m2 = read_s, max(self.peak_w_m2, w_m2)
        is_alarm, by_limit = monitor.alarm is not None, dict(self.by_limit)
        self.tally = self.tally.plus(w_m2, is_alarm)
        by_limit[limit_w_m2] = by_limit.pop(limit_w_m2, Tally()).plus(w_m2, is_alarm)
        self.by_limit = by_limit
