"""All the probes: which chargers they hold off, the budget they leave, and how far to raise."""

import math

import numpy as np

from lrec_ctl.arrays import Bools, Floats
from lrec_ctl.control.budget import Budget
from lrec_ctl.control.emissions import Emissions
from lrec_ctl.control.liveness import Sample
from lrec_ctl.control.watch import Watch
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.scene import Scene
from lrec_drivers.messages import ProbeReport

# A reading may be this much older than its probe's own lag says, from its way to us.
TRANSIT_S = 0.5
# A step up leaves room for a field this many times the prediction (4 dB).
SURPRISE = 2.5
# Once a probe has seen this part of each charger's target, the room left is 1 dB over what it saw.
KNOWN_PART = 0.3
SMALL_SURPRISE = 1.25
# A reading confirms a step only from this long after the probe's lag.
SETTLE_S = 0.25


class Probes:
    def __init__(self, scene: Scene, field: Field) -> None:
        self._field = field
        charger_ids = [charger.id for charger in scene.chargers]
        self._none: Bools = np.zeros(len(charger_ids), dtype=bool)
        limits_w_m2: list[float] = field.probe_limits_w_m2.tolist()
        self.watches = [
            Watch(probe, limit, charger_ids)
            for probe, limit in zip(scene.probes, limits_w_m2, strict=True)
        ]
        self.index = {probe.id: index for index, probe in enumerate(scene.probes)}
        self.budget = Budget(scene, limits_w_m2)
        self.emissions = Emissions(field)

    def add(self, report: ProbeReport, read_s: float) -> Watch:
        index = self.index[report.device_id]
        watch = self.watches[index]
        watch.add(report, read_s)
        watch.tally = watch.tally.plus(report.w_m2, watch.alarm is not None)
        if watch.alarm:
            return watch
        taken_s = read_s - watch.probe.lag_s
        then = self.emissions.since(taken_s)
        least = min(emission.least_free_space[index] for emission in then)
        most = max(emission.most_free_space[index] for emission in then)
        watch.liveness.add(Sample(report.w_m2, least, most), read_s)
        if watch.liveness.frozen or watch.liveness.is_in_doubt:
            return watch
        share = report.w_m2 / watch.limit_w_m2
        if all(emission.is_dark for emission in self.emissions.since(taken_s - TRANSIT_S)):
            self.budget.read_in_darkness(index, share, read_s)
        else:
            lately = self.emissions.since(taken_s - 2 * TRANSIT_S)
            predicted = max(emission.predicted[index] for emission in lately) / watch.limit_w_m2
            self.budget.read_under_power(index, share, predicted, read_s)
        return watch

    def held(self, now_s: float) -> Bools:
        """The chargers that an unwell probe guards."""
        held = self._none
        for watch in self.watches:
            if not watch.is_well(now_s):
                held = held | watch.guards
        return held

    def needs_darkness(self, now_s: float) -> bool:
        return any(
            watch.is_well(now_s) and self.budget.needs_darkness(index, now_s)
            for index, watch in enumerate(self.watches)
        )

    def challenger(self) -> Watch | None:
        return next((watch for watch in self.watches if watch.liveness.dip < 1), None)

    def next_stale_s(self, now_s: float) -> float:
        return min((w.stale_at_s for w in self.watches if w.stale_at_s > now_s), default=math.inf)

    def ceilings_w_m2(self, target_w: Floats, now_s: float) -> tuple[Floats, Floats | None]:
        """The highest prediction at each probe that the next step up may bring.

        The first allows for a surprise. The second trusts the readings so far, and is for a
        step that cannot be made smaller; it is None until the probes have seen the last step.
        """
        wary, trusting = np.full((2, len(self.watches)), np.inf)
        seen_all = True
        predict = self._field.at_probes_w_m2
        for index, watch in enumerate(self.watches):
            if not watch.is_well(now_s):
                continue
            then = self.emissions.since(watch.read_s - watch.probe.lag_s - SETTLE_S)
            seen_w = np.min([emission.surely_w for emission in then], axis=0)
            seen, heading_w_m2 = predict(seen_w)[index], watch.heading_w_m2()
            room = -math.inf if watch.liveness.is_in_doubt else watch.limit_w_m2 - heading_w_m2
            surprise = SURPRISE
            known = predict(np.minimum(target_w, seen_w / KNOWN_PART))[index]
            if seen > 0 and known >= 0.95 * predict(target_w)[index]:
                # The rest is more of the same chargers, whose strength here has been seen.
                surprise = min(SURPRISE, SMALL_SURPRISE * max(1.0, heading_w_m2 / seen))
            excess = self.budget.excess_at(index)
            wary[index] = seen + room / max(surprise, excess)
            trusting[index] = seen + room / excess
            seen_all = seen_all and len(then) == 1
        return wary, trusting if seen_all else None
