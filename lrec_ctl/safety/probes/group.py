"""All the probes: which chargers they hold off, and the budget that they leave."""

import math
from collections.abc import Sequence

import numpy as np

from lrec_ctl.arrays import Bools
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.scene import Scene
from lrec_ctl.safety.memory import ProbeMemory
from lrec_ctl.safety.probes.budget import Budget, ProbeLimits, budget_of
from lrec_ctl.safety.probes.challenges import Challenges
from lrec_ctl.safety.probes.emissions import Emissions
from lrec_ctl.safety.probes.excess import BACKGROUND_PEAK, LitReading
from lrec_ctl.safety.probes.monitor import SUSPECT_EXCESS, ProbeMonitor
from lrec_ctl.safety.probes.response import Sample
from lrec_ctl.safety.timing import TRANSIT_S
from lrec_drivers.messages import ProbeReport

# A reading this many times the prediction is no excess, or a quarter of the margin if that is less.
TOLERANCE = 1.05
# A retry's budget is at least 1 dB under that of its trip.
LEAST_TRIP_EXCESS = 1.26
# A charger that is on for no more of the time than this takes turns with another.
TURN_DUTY = 0.5
# Under this share of the field, their turns cannot hide a step, even with the others in a fade.
TURN_SHARE = 0.02


class Probes:
    def __init__(self, scene: Scene, field: Field, earlier: Sequence[ProbeMemory]) -> None:
        self.model = scene.budget
        self._charger_ids = [charger.id for charger in scene.chargers]
        self._take_turns = [i for i, c in enumerate(scene.chargers) if c.duty <= TURN_DUTY]
        self.index = {probe.id: index for index, probe in enumerate(scene.probes)}
        self.limits = ProbeLimits(scene, field.probe_limits_w_m2)
        self.emissions = Emissions(field)
        # [probes, chargers]
        self.guards: Bools = np.array(
            [np.isin(self._charger_ids, probe.guards) for probe in scene.probes], dtype=bool
        ).reshape(len(scene.probes), len(self._charger_ids))
        former = {old.id: old for old in earlier}
        tolerance = min(TOLERANCE, scene.budget**-0.25)
        self.monitors: list[ProbeMonitor] = []
        for probe, limit_w_m2 in zip(scene.probes, field.probe_limits_w_m2.tolist(), strict=True):
            old = former.pop(probe.id, ProbeMemory(probe.id))
            monitor = ProbeMonitor(probe, limit_w_m2, tolerance, old)
            shares = np.array([old.excess_from.get(name, 0.0) for name in self._charger_ids])
            monitor.excess.raise_to(old.excess, shares / shares.sum() if shares.any() else None)
            monitor.excess.usual = old.usual
            self.monitors.append(monitor)
        # Each probe's lowest background since it last found a new source.
        self._shared_w_m2 = [monitor.background.w_m2 for monitor in self.monitors]
        self.former = list(former.values())
        self.challenges = Challenges(self.monitors, scene.budget)

    def add(self, report: ProbeReport, vacant: frozenset[str], read_s: float) -> ProbeMonitor:
        index = self.index[report.device_id]
        monitor = self.monitors[index]
        step_s = monitor.add(report, self.limits.in_force(vacant)[index], read_s)
        if monitor.alarm is not None:
            return monitor
        taken_s = monitor.read_s - monitor.probe.lag_s
        then, lately = self.emissions.since(taken_s), self.emissions.since(taken_s - TRANSIT_S)
        least = min(emission.least[index] for emission in then)
        most = max(emission.most[index] for emission in then)
        is_settled = all((e.least[index], e.most[index]) == (least, most) for e in lately)
        lit = None
        if not all(emission.is_dark for emission in lately):
            earlier = self.emissions.since(taken_s - 2 * TRANSIT_S)
            predicted = max(emission.predicted[index] for emission in earlier)
            is_sure = len(earlier) == 1 and least == most > 0
            shares = self.emissions.shares(index)
            in_turn = [shares[port] for port in self._take_turns if shares[port]]
            has_turns = len(in_turn) > 1 and sum(in_turn) > TURN_SHARE
            lit = LitReading(report.w_m2, predicted, shares, step_s, is_sure, has_turns)
        monitor.learn(Sample(report.w_m2, least, most, is_settled), lit)
        self._share_background(index)
        return monitor

    def _share_background(self, index: int) -> None:
        """What a probe measured before another found a new source cannot clear its zone of that."""
        monitor = self.monitors[index]
        w_m2, shared_w_m2 = monitor.background.w_m2, self._shared_w_m2[index]
        if w_m2 > BACKGROUND_PEAK * shared_w_m2 + monitor.excess.noise_w_m2:
            self._shared_w_m2[index] = w_m2
            for other in self.limits.stricter_than(index):
                if other != index:
                    self.monitors[other].measured_s = None
        else:
            self._shared_w_m2[index] = min(w_m2, shared_w_m2)

    def budget(self, vacant: frozenset[str], now_s: float) -> Budget:
        limits_w_m2, trial = self.limits.in_force(vacant), self.challenges.trial
        return budget_of(self.model, self.monitors, self.former, limits_w_m2, trial, now_s)

    def held(self, now_s: float) -> Bools:
        """The chargers that an unwell probe guards."""
        unwell = [not monitor.permits_power(now_s) for monitor in self.monitors]
        return np.asarray(self.guards[unwell].any(axis=0))

    def need_darkness(self, now_s: float) -> bool:
        return any(m.measured_s is None and m.is_well(now_s) for m in self.monitors)

    def next_stale_s(self, now_s: float) -> float:
        return min((m.stale_at_s for m in self.monitors if m.stale_at_s > now_s), default=math.inf)

    def learn_from_trip(self, index: int) -> None:
        """Lower the budget, so that the field which tripped this probe would be within it."""
        monitor = self.monitors[index]
        predicted_w_m2 = self.emissions.latest.predicted[index]
        rise_w_m2 = (monitor.w_m2 or 0.0) - monitor.background.w_m2
        seen = min(rise_w_m2 / predicted_w_m2, SUSPECT_EXCESS) if predicted_w_m2 else 1.0
        shares = self.emissions.shares(index) if predicted_w_m2 else None
        before = max(other.excess.value for other in self.monitors)
        monitor.excess.raise_to(max(seen, LEAST_TRIP_EXCESS * before), shares)

    def begin_afresh(self) -> None:
        self.challenges.grant_trial()
        for monitor in self.monitors:
            monitor.begin_afresh()

    def grant_tests(self) -> None:
        """At an operator's `resume`, who also vouches for what former probes found."""
        self.former = []
        self.challenges.grant_trial()
        for monitor in self.monitors:
            monitor.grant_test()

    def memory(self) -> tuple[ProbeMemory, ...]:
        kept = []
        for monitor in self.monitors:
            excess = monitor.excess
            shares = [] if excess.shares is None or excess.value == 1 else excess.shares.tolist()
            by_id = {name: s for name, s in zip(self._charger_ids, shares, strict=False) if s}
            learnt = monitor.background.w_m2, excess.value, by_id
            tested = monitor.has_failed, monitor.answers > 0
            usual = excess.usual if excess.value > 1 else None
            kept.append(ProbeMemory(monitor.probe.id, *learnt, *tested, usual))
        return (*kept, *self.former)
