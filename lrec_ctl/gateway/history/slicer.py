"""What happened between two snapshots, with each reading under the limit that it was judged by."""

import json
import math

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.control.probe_records import Tally
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.control.status import vacant_zones
from lrec_ctl.gateway.history.records import ProbeSlice, Slice, highest
from lrec_ctl.safety.timing import COME_DOWN_S


class Slicer:
    def __init__(self, capacity_j: Floats) -> None:
        self._capacity_j = capacity_j
        self._entered_s = -math.inf

    def between(self, then: Snapshot, now: Snapshot, is_hole: bool, offset_s: float) -> list[Slice]:
        """One slice, or one for each limit where that changed, which then share the time evenly.

        Over a hole they keep the peaks but cover no time.
        """
        vacant = vacant_zones(then)
        bounds = [then.exposure_bound, now.exposure_bound]
        is_coming_down = then.now_s < self._entered_s + COME_DOWN_S and _is_over(then)
        is_late = now.now_s >= self._entered_s + COME_DOWN_S and _is_over(now)
        if vacant - vacant_zones(now):
            self._entered_s = now.now_s
            bounds.pop()  # That is by a limit which held only from then on.
        charge = now.nodes.energy_j / self._capacity_j
        by_probe = [_readings(then, now, index, is_hole) for index in range(len(now.probes))]
        count = max(map(len, by_probe), default=1)
        start_s = (now if is_hole else then).now_s + offset_s
        step_s = (now.now_s + offset_s - start_s) / count
        return [
            Slice(
                start_s + part * step_s,
                start_s + (part + 1) * step_s if part + 1 < count else now.now_s + offset_s,
                then.state.value,
                None if None in bounds else highest(bounds),
                float(np.maximum(then.may_emit_w, now.may_emit_w).sum()),
                float(charge.mean()) if len(charge) else None,
                float(charge.min()) if len(charge) else None,
                tuple(r[part] if part < len(r) else r[-1]._replace(readings=0) for r in by_probe),
                json.dumps(sorted(vacant)),
                is_coming_down and not is_late,
            )
            for part in range(count)
        ]


def _is_over(snapshot: Snapshot) -> bool:
    return snapshot.exposure_bound is None or snapshot.exposure_bound > 1


def _readings(then: Snapshot, now: Snapshot, index: int, is_hole: bool) -> list[ProbeSlice]:
    """One for each limit, the latest last."""
    before, probe = then.probes[index], now.probes[index]
    is_well = not (is_hole or before.trouble or probe.trouble)
    mean_share = None if probe.mean_w_m2 is None else probe.mean_w_m2 / probe.limit_w_m2

    def reading(limit_w_m2: float, earlier: Tally, tally: Tally) -> ProbeSlice:
        count, peak_w_m2, mean_w_m2 = tally.count - earlier.count, tally.peak_since(earlier), None
        if is_well:
            # A reading stands until the next one, for as long as it is fresh.
            mean_w_m2 = tally.mean_since(earlier) if count else probe.w_m2
            peak_w_m2 = peak_w_m2 if count else probe.w_m2
        views = [view for view in (before, probe) if view.limit_w_m2 == limit_w_m2] or [probe]
        return ProbeSlice(
            probe.id,
            count,
            peak_w_m2,
            mean_w_m2,
            max(view.predicted_w_m2 for view in views),
            limit_w_m2,
            tally.last_alarm > earlier.count,
            probe.average_s,
            None if mean_share is None or peak_w_m2 is None else mean_share * limit_w_m2,
        )

    earlier = then.tallies_by_limit[index]
    return [
        reading(limit_w_m2, earlier.get(limit_w_m2, Tally()), tally)
        for limit_w_m2, tally in now.tallies_by_limit[index].items()
        if tally is not earlier.get(limit_w_m2)
    ] or [reading(probe.limit_w_m2, Tally(), Tally())]
