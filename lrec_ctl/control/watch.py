"""One probe: its latest reading, whether it is well, and whether it is over the limit."""

import math
from collections import deque

import numpy as np

from lrec_ctl.arrays import Bools
from lrec_ctl.control.averages import Averages
from lrec_ctl.control.liveness import Liveness
from lrec_ctl.control.tally import Tally
from lrec_ctl.physics.scene import Probe
from lrec_drivers.messages import ProbeReport

SAMPLES_KEPT = 40
# A probe that smooths may still be climbing: by this part of its rise over this long.
STILL_TO_COME, RISE_S = 0.8, 0.4


class Watch:
    def __init__(self, probe: Probe, limit_w_m2: float, charger_ids: list[str]) -> None:
        self.probe = probe
        self.limit_w_m2 = limit_w_m2
        guards = set(probe.guards)
        self.guards: Bools = np.array([name in guards for name in charger_ids], dtype=bool)
        self.liveness = Liveness(limit_w_m2, probe.floor_w_m2)
        self.averages = Averages()
        self.tally = Tally()
        self.samples: deque[tuple[float, float]] = deque(maxlen=SAMPLES_KEPT)
        self.w_m2: float | None = None
        self.read_s = -math.inf
        self.peak_w_m2 = 0.0
        # Why its latest reading is over the limit, if it is.
        self.alarm: str | None = None

    @property
    def stale_at_s(self) -> float:
        return self.read_s + self.probe.stale_s

    def add(self, report: ProbeReport, read_s: float) -> None:
        read_s = max(read_s, self.read_s)
        if read_s >= self.stale_at_s:
            self.liveness.forget()  # It may have been mended meanwhile.
        else:
            self.averages.add(report.w_m2, read_s - self.read_s, read_s)
        self.w_m2, self.read_s = report.w_m2, read_s
        self.peak_w_m2 = max(self.peak_w_m2, report.w_m2)
        self.samples.append((read_s, report.w_m2))
        top_w_m2 = self.probe.top_w_m2
        if report.w_m2 > self.limit_w_m2:
            beyond = f"over the limit of {self.limit_w_m2:.3g} W/m2"
        elif report.at_top or (top_w_m2 is not None and report.w_m2 >= top_w_m2):
            beyond = f"the top of its range, so maybe over the limit of {self.limit_w_m2:.3g} W/m2"
        else:
            self.alarm = None
            return
        self.alarm = f"probe {self.probe.id} read {report.w_m2:.4g} W/m2, {beyond}"

    def heading_w_m2(self) -> float:
        """Where its reading may end up if the field stays as it is."""
        _, latest = self.samples[-1]
        earlier = (w_m2 for at_s, w_m2 in reversed(self.samples) if at_s <= self.read_s - RISE_S)
        return latest + STILL_TO_COME * max(0.0, latest - next(earlier, self.samples[0][1]))

    def is_well(self, now_s: float) -> bool:
        return now_s < self.stale_at_s and not self.liveness.frozen

    def trouble(self, now_s: float, hint: str) -> str | None:
        if now_s >= self.stale_at_s:
            since = "yet" if self.w_m2 is None else f"for {self.probe.stale_s:g} s"
            return f"probe {self.probe.id} is stale: no reading {since}" + (
                f" ({hint})" if hint else ""
            )
        if self.liveness.frozen:
            return (
                f"probe {self.probe.id} is frozen: it did not answer a change of power; "
                "check it, then replug it or resume"
            )
        return self.alarm
