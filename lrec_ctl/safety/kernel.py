"""The one source of power commands. Reports, plans and the time go in; commands come out."""

from collections.abc import Sequence

import numpy as np

from lrec_ctl.arrays import Bools, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.scene import Scene
from lrec_ctl.safety.causes import AllOff
from lrec_ctl.safety.chargers.fleet import Fleet, Survey
from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.gate import permitted_levels
from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.occupancy import Occupancy
from lrec_ctl.safety.probes.group import Probes
from lrec_ctl.safety.probes.monitor import ProbeMonitor
from lrec_ctl.safety.retries import Retries
from lrec_ctl.safety.selector import LevelSelector
from lrec_ctl.safety.states import TRANSITIONS, Cause, State
from lrec_ctl.safety.timing import COME_DOWN_S, START_COME_DOWN_S, TRANSIT_S
from lrec_drivers.messages import PowerCommand, ProbeReport

NOWHERE: frozenset[str] = frozenset()
# No probe reads more; the cap keeps sums of readings finite.
MAX_READING_W_M2 = 1e12


class Kernel:
    """Its methods leave what is to be sent in `commands`. A dry run sends only off."""

    def __init__(
        self,
        scene: Scene,
        rules: Sequence[ChargerRules],
        now_s: float,
        state: State = State.STARTING,
        memory: Memory | None = None,
        retries_per_hour: int = 0,
        dry_run: bool = False,
    ) -> None:
        memory = memory or Memory()
        self.field = Field(scene)
        self.state, self._dry_run = state, dry_run
        self.fleet = Fleet(scene.chargers, rules, memory.chargers, now_s)
        self.probes = Probes(scene, self.field, memory.probes)
        self.occupancy = Occupancy(scene)
        self.selector = LevelSelector(self.field, self.fleet, self.probes)
        self.retries = Retries(retries_per_hour, memory, now_s)
        self.commands: list[PowerCommand] = []
        self.is_winding_down = False
        self.vacant = NOWHERE
        # For each zone that was entered, until when its field may be that of the empty case.
        self._coming_down_s = {z.name: now_s + START_COME_DOWN_S for z in self.occupancy.zones}
        self._all_off = np.zeros_like(self.fleet.levels)
        self.budget = self.probes.budget(NOWHERE, now_s)
        self.survey = self._survey(now_s)

    def read_probe(self, report: ProbeReport, read_s: float, now_s: float) -> ProbeMonitor:
        """A reading over the limit turns all off before this returns."""
        # In this order, a NaN from a faulty driver becomes the cap too, and trips.
        report.w_m2 = min(MAX_READING_W_M2, report.w_m2)
        index = self.probes.index[report.device_id]
        monitor = self.probes.add(report, self.lapsed_for(index, read_s), read_s)
        if monitor.alarm is not None and self._move(Cause.OVER_LIMIT):
            self.retries.may_retry = self.retries.per_hour > 0
            if self.retries.may_retry:
                self.probes.learn_from_trip(index)
            self._command(self._all_off, True, now_s)
        return monitor

    def lapsed_for(self, probe: int, read_s: float) -> frozenset[str]:
        """The zones whose limits did not hold when a reading may have been taken."""
        taken_s = read_s - self.probes.monitors[probe].probe.lag_s - TRANSIT_S
        entered = [name for name, until_s in self._coming_down_s.items() if taken_s <= until_s]
        return self.vacant.union(entered) if entered else self.vacant

    def stop(self, now_s: float) -> None:
        self.retries.may_retry = False
        self._move(Cause.STOP)
        self._command(self._all_off, True, now_s)

    def wind_down(self, now_s: float) -> None:
        """All off without a latch, for an exit or a reload."""
        self.is_winding_down = True
        self._command(self._all_off, True, now_s)

    def set_service(self, charger: int, in_service: bool, now_s: float) -> None:
        self.fleet.in_service[charger] = in_service
        self._command(self.fleet.levels * np.array(self.fleet.in_service), False, now_s)

    def resume(self, tripped_by: str | None, now_s: float) -> ProbeMonitor | None:
        """Returns the probe for whose sake it is refused."""
        if self.state.is_latched and (doubter := self._doubter(tripped_by, now_s)):
            return doubter
        self.fleet.clear_faults()
        self.probes.grant_tests()
        if self._move(Cause.RESUME):
            self.retries.may_retry = False
            self.selector.drop_plans()
        return None

    def review(self, may_start: bool, now_s: float) -> Cause | None:
        """Take stock before `command`. Returns the cause of a change of state."""
        self.fleet.review_lease_test(now_s)
        self.survey = self._survey(now_s)
        self._follow_occupancy(now_s)
        monitors = self.probes.monitors
        cause = None
        if self.state is State.TRIPPED:
            is_clear = all(m.is_fresh(now_s) and m.alarm is None for m in monitors)
            if self.retries.take(is_clear and not self.is_winding_down, now_s):
                cause = Cause.RETRY
                for monitor in monitors:
                    monitor.measured_s = None
        elif may_start or self.state is not State.STARTING:
            are_well = all(m.is_fresh(now_s) and not m.has_failed for m in monitors)
            cause = Cause.PROBES_WELL if are_well else Cause.PROBE_UNWELL
        has_moved = cause is not None and self._move(cause)
        if self.all_off_because(now_s) is None:
            self._review_probes(now_s)
        self.budget = self.probes.budget(self.vacant, now_s)
        return cause if has_moved else None

    def command(self, wanted: Bools, renew: bool, now_s: float) -> None:
        """Move towards the plan. With `renew` every charger is commanded, which renews leases."""
        survey = self.survey
        allowed = wanted & self._watched(now_s) & survey.fit & (survey.rest_s == 0)
        asked = self.selector.choose(survey, allowed, self.budget, self.vacant, now_s)
        self._command(asked, renew, now_s)

    def all_off_because(self, now_s: float) -> AllOff | None:
        if self.state not in (State.RUNNING, State.HOLDING):
            return AllOff.STATE
        if self.is_winding_down:
            return AllOff.WINDING_DOWN
        if self.fleet.former_chargers_on(now_s):
            return AllOff.FORMER_CHARGER
        return AllOff.MEASURING_BACKGROUND if self.probes.need_darkness(now_s) else None

    def next_stale_s(self, now_s: float) -> float:
        return min(self.probes.next_stale_s(now_s), self.occupancy.next_stale_s(now_s))

    def memory(self, now_s: float) -> Memory:
        chargers = self.fleet.memory(not self.is_winding_down, now_s)
        retries = self.retries
        return Memory(chargers, self.probes.memory(), retries.counting_s(now_s), retries.may_retry)

    def _command(self, asked: Ints, renew: bool, now_s: float) -> None:
        fleet, levels = self.fleet, self._all_off
        if asked.any() and not self._dry_run:
            levels = permitted_levels(
                asked,
                fleet.levels,
                fleet.survey(now_s),
                self._watched(now_s),
                self.selector.plans(),
                self.probes.budget(self.vacant, now_s).share,
                self.vacant & self.occupancy.vacant(now_s),
                fleet.table,
            )
        changed, under_lease_test = (levels != fleet.levels).tolist(), fleet.under_lease_test
        for index, level in enumerate(levels.tolist()):
            # Skip renewals during a lease test; an off still goes out.
            if changed[index] or (renew and index != under_lease_test):
                self.commands.append(fleet.command(index, level, now_s))
        if any(changed):
            self.survey = self._survey(now_s)

    def _review_probes(self, now_s: float) -> None:
        closed = [self.fleet.relays[index] for index in np.flatnonzero(self.fleet.levels)]
        wears, has_spare = any(r.wears for r in closed), all(r.has_spare(now_s) for r in closed)
        on_air, are_laxer = self.probes.emissions.latest, self.probes.limits.are_laxer(self.vacant)
        self.probes.challenges.review(on_air, self.budget, wears, has_spare, are_laxer, now_s)
        plan = self.selector.plan(self.vacant)
        is_stuck = self.probes.challenges.is_stuck(now_s) and plan and not plan.wanted.any()
        if is_stuck and self.retries.spend(now_s):
            self.probes.begin_afresh()

    def _watched(self, now_s: float) -> Bools:
        return ~self.probes.held(now_s) & (self.all_off_because(now_s) is None)

    def _move(self, cause: Cause) -> bool:
        before, self.state = self.state, TRANSITIONS.get((self.state, cause), self.state)
        return self.state is not before

    def _doubter(self, tripped_by: str | None, now_s: float) -> ProbeMonitor | None:
        for monitor in self.probes.monitors:
            is_unseen = monitor.probe.id == tripped_by and not monitor.is_fresh(now_s)
            if monitor.alarm is not None or is_unseen:
                return monitor
        return None

    def _survey(self, now_s: float) -> Survey:
        survey = self.fleet.survey(now_s)
        # A charger that is out of our hands for long is part of the background.
        on = [self.fleet.bounds[index] for index in np.flatnonzero(survey.may_emit_w)]
        is_dark = not survey.may_emit_w[survey.under_control].any() and not any(
            bound.dark_by_s() < now_s + bound.rules.soon_s for bound in on
        )
        is_dark = is_dark and not self.fleet.former_chargers_on(now_s)
        self.probes.emissions.note(survey, is_dark, now_s)
        return survey

    def _follow_occupancy(self, now_s: float) -> None:
        before, self.vacant = self.vacant, self.occupancy.vacant(now_s)
        for name in before - self.vacant:
            self._coming_down_s[name] = now_s + COME_DOWN_S
        if any(until_s > now_s for until_s in self._coming_down_s.values()):
            on_air_w, plans = self.survey.may_emit_w, self.selector.plans()
            share = self.probes.budget(self.vacant, now_s).share
            if not on_air_w.any() or any(p.covers(on_air_w, share, self.vacant) for p in plans):
                self._coming_down_s = {n: min(t, now_s) for n, t in self._coming_down_s.items()}
