"""The control cycle: feeds the kernel with reports and plans, and tells of what it decides."""

import math

import numpy as np

from lrec_ctl.control.charger_rules import rules_of
from lrec_ctl.control.demand import Demand
from lrec_ctl.control.explanations import Explanations
from lrec_ctl.control.journal import Journal
from lrec_ctl.control.memory_mark import memory_mark
from lrec_ctl.control.plan_scheduler import PlanScheduler
from lrec_ctl.control.probe_records import ProbeRecord
from lrec_ctl.control.signals import Event, MemoryChanged, Output, Planned, PowerChanged, Request
from lrec_ctl.control.supervisor import Supervisor
from lrec_ctl.safety.causes import Abort
from lrec_ctl.safety.kernel import Kernel
from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.states import Cause, Latch, State, Trip
from lrec_ctl.safety.timing import TRANSIT_S
from lrec_ctl.site.model import Site
from lrec_drivers.messages import (
    ChargerReport,
    Identity,
    NodeReport,
    Notice,
    PowerCommand,
    PresenceReport,
    ProbeReport,
    Report,
)
from lrec_profiles.power import to_dbm

# News is acted on after this long, so that a burst of it costs one decision.
REACT_S = 0.02
# How long a start waits for chargers and nodes before going on without them.
STARTUP_DEVICE_WAIT_S = 1.2
# How long it waits for a probe before saying that it is holding.
STARTUP_PROBE_WAIT_S = 3.0


class Controller:
    """Its methods leave power commands for `take_commands`, and all else in `outputs`."""

    def __init__(
        self, site: Site, now_s: float, latch: Latch | None, memory: Memory, dry_run: bool
    ) -> None:
        self.site, self.dry_run, self.first_memory = site, dry_run, memory
        self.outputs: list[Output] = []
        self.supervisor = Supervisor(latch, now_s, self.outputs.append)
        state, retries = self.supervisor.state, site.control.retries_per_hour
        self.kernel = kernel = Kernel(
            site.scene, rules_of(site), now_s, state, memory, retries, dry_run
        )
        self.journal = Journal(self.outputs.append)
        self.records = [ProbeRecord() for _ in site.scene.probes]
        self.demand = Demand(site, kernel.fleet.table, now_s)
        self.scheduler = PlanScheduler(site, kernel, self.demand)
        self.explain = Explanations(
            kernel, self.supervisor, self.journal, self.demand, self.scheduler, dry_run
        )
        self.due_s = self.next_cycle_s = now_s
        self._announced_levels = kernel.fleet.levels.copy()
        self._memory_mark: object = None
        self._is_in_transit = True

    def take_commands(self) -> list[PowerCommand]:
        commands, self.kernel.commands = self.kernel.commands, []
        return commands

    def report(self, report: Report, now_s: float, waited_s: float = 0.0) -> None:
        if type(report) is NodeReport:
            self.demand.add(report)
        elif isinstance(report, ChargerReport):
            self._read_back(report, now_s)
        elif isinstance(report, ProbeReport):
            self._read_probe(report, now_s, waited_s)
        elif isinstance(report, PresenceReport):
            self.kernel.occupancy.add(report.device_id, report.occupied, now_s - waited_s)
            self._act_on_entry(now_s)
        elif isinstance(report, Notice | Identity):
            self.journal.hear(report, now_s)
            if isinstance(report, Notice):  # A reboot, garbage, or an off of the driver's own.
                self._doubt(report.device_id, report.text, now_s)

    def lose_touch(self, device_ids: list[str], why: str, now_s: float) -> None:
        fleet = self.kernel.fleet
        for name in device_ids:
            self.journal.hint(name, why, math.inf)
            self._doubt(name, why, now_s)
            if name in fleet.index:
                fleet.bounds[fleet.index[name]].lose_touch()
        self._schedule_tick_soon(now_s)

    def take_plan(self, planned: Planned, now_s: float) -> None:
        self.outputs += self.scheduler.take(planned, now_s)
        self.due_s = now_s

    def request(self, request: Request, now_s: float) -> None:
        kernel, action = self.kernel, request.action
        if action == "stop":
            kernel.stop(now_s)
            self._follow_state(f"stopped by {request.who}", now_s)
        elif action == "resume":
            self._resume(request.who, now_s)
        elif action == "wind-down":
            self.explain.winding_down_for = request.who
            kernel.wind_down(now_s)
        elif action == "carry-on":
            kernel.is_winding_down = False
        elif action == "replan":
            self.scheduler.ask_again()
        elif (index := kernel.fleet.index.get(request.charger)) is None:
            text = f"the site has no charger {request.charger!r}"
            self.outputs.append(Event("refused", text, "warning"))
        elif action == "lapse":
            lag_s = max((probe.lag_s + TRANSIT_S for probe in self.site.scene.probes), default=0.0)
            kernel.fleet.begin_lease_test(index, lag_s + 2 * self.site.control.cycle_s, now_s)
        else:
            self._set_service(index, action == "put-back", request.who, now_s)
        self._announce_power(now_s)
        self._remember(now_s)
        self._schedule_tick_soon(now_s)

    def tick(self, now_s: float) -> None:
        """Decide. Once a cycle every charger is commanded, which renews the leases."""
        kernel, is_cycle = self.kernel, now_s >= self.next_cycle_s
        if is_cycle:
            cycle_s = self.site.control.cycle_s
            self.next_cycle_s = max(self.next_cycle_s + cycle_s, now_s + cycle_s / 2)
        budget = kernel.budget
        cause = kernel.review(self._may_start(now_s), now_s)
        if cause is not None or kernel.state is State.HOLDING:
            self._follow_state(self._reason_for(cause, now_s), now_s)
        if is_cycle:
            self.outputs += self.demand.update(kernel.survey.surely_emits_w, now_s)
        may_run = kernel.all_off_because(now_s) is None
        self.journal.review(kernel, is_cycle, now_s)
        kernel.command(self.demand.charger_energy_j > 0, is_cycle, now_s)
        if may_run:
            self.outputs += self.scheduler.review(now_s)
        self._announce_power(now_s)
        if is_cycle or cause is not None or kernel.budget != budget:
            self._remember(now_s)
        is_short = (kernel.fleet.levels != kernel.selector.target).any() and not self.dry_run
        self._is_in_transit = not may_run or kernel.state is State.HOLDING or bool(is_short)
        self.due_s = min(self.next_cycle_s, kernel.next_stale_s(now_s))

    def _read_back(self, report: ChargerReport, now_s: float) -> None:
        fleet = self.kernel.fleet
        index = fleet.index[report.device_id]
        bound = fleet.bounds[index]
        before = bound.reported_dbm, bound.blocker, bound.is_under_control(now_s)
        fleet.read_back(report, now_s)
        if report.energy_j is not None:
            self.demand.charger_energy_j[index] = max(report.energy_j, 0.0)
        is_news = before != (bound.reported_dbm, bound.blocker, bound.is_under_control(now_s))
        if is_news or index == fleet.under_lease_test:
            self._schedule_tick_soon(now_s)

    def _read_probe(self, report: ProbeReport, now_s: float, waited_s: float) -> None:
        kernel, index = self.kernel, self.kernel.probes.index[report.device_id]
        monitor, was_latched = kernel.probes.monitors[index], kernel.state.is_latched
        excess, background_w_m2 = monitor.excess.value, monitor.background.w_m2
        kernel.read_probe(report, now_s - waited_s, now_s)
        self.records[index].add(monitor, self.explain.limit_w_m2(index))
        alarm = monitor.alarm and self.explain.alarm(index)
        if alarm and was_latched:
            self.journal.alarm(monitor.probe.id, alarm, now_s)
        elif alarm:
            self._follow_state(alarm, now_s, self._trip_record(index, now_s))
            self._announce_power(now_s)
        elif not was_latched and (
            self._is_in_transit
            or monitor.has_failed
            or monitor.excess.value > excess
            or monitor.background.w_m2 > background_w_m2
        ):
            self._schedule_tick_soon(now_s)

    def _trip_record(self, index: int, now_s: float) -> Trip:
        fleet, monitor = self.kernel.fleet, self.kernel.probes.monitors[index]
        bounds = zip(fleet.ids, fleet.bounds, strict=True)
        return Trip(
            monitor.probe.id,
            monitor.samples[-1][1],
            self.explain.limit_w_m2(index),
            {name: to_dbm(bound.may_emit_w(now_s)) for name, bound in bounds},
            tuple((round(now_s - read_s, 3), w_m2) for read_s, w_m2 in monitor.samples),
        )

    def _doubt(self, device_id: str, why: str, now_s: float) -> None:
        kernel = self.kernel
        if device_id in kernel.fleet.index:
            kernel.fleet.abort_lease_test(kernel.fleet.index[device_id], Abort.NEWS, why)
        elif device_id in kernel.occupancy.sensors:
            kernel.occupancy.doubt(device_id)
            self._act_on_entry(now_s)

    def _act_on_entry(self, now_s: float) -> None:
        if not self.kernel.vacant <= self.kernel.occupancy.vacant(now_s):
            self.due_s = now_s

    def _resume(self, who: str, now_s: float) -> None:
        latch = self.supervisor.latch
        doubter = self.kernel.resume(latch.trip.probe if latch and latch.trip else None, now_s)
        if doubter is None:
            self.scheduler.ask_again()
            self._follow_state(f"resumed by {who}" if latch else self.supervisor.reason, now_s)
            return
        cause = f"probe {doubter.probe.id} has no fresh reading to show that the cause is gone"
        if doubter.is_fresh(now_s):
            cause = self.explain.alarm(self.kernel.probes.index[doubter.probe.id]) or cause
        self.outputs.append(Event("refused", f"resume refused: {cause}", "warning"))

    def _set_service(self, index: int, in_service: bool, who: str, now_s: float) -> None:
        name = self.kernel.fleet.ids[index]
        if in_service != self.kernel.fleet.in_service[index]:
            did = "put back into" if in_service else "taken out of"
            self.outputs.append(Event("device", f"{name} {did} service by {who}", "info", name))
        self.kernel.set_service(index, in_service, now_s)

    def _may_start(self, now_s: float) -> bool:
        kernel, waited_s = self.kernel, now_s - self.supervisor.since_s
        if kernel.state is not State.STARTING or waited_s >= STARTUP_PROBE_WAIT_S:
            return True
        all_answered = kernel.fleet.survey(now_s).fit.all() and self.demand.has_heard_all()
        are_fresh = all(monitor.is_fresh(now_s) for monitor in kernel.probes.monitors)
        return are_fresh and (bool(all_answered) or waited_s >= STARTUP_DEVICE_WAIT_S)

    def _reason_for(self, cause: Cause | None, now_s: float) -> str:
        probes = range(len(self.site.scene.probes))
        if cause is Cause.RETRY:
            used, allowed = len(self.kernel.retries.counting_s(now_s)), self.kernel.retries.per_hour
            return (
                f"retry {used} of {allowed} in this hour, at a lower budget, as the cause is gone"
            )
        if cause is Cause.PROBES_WELL:
            return "all probes are well" if probes else "no probes: safety rests on the model alone"
        return "; ".join(filter(None, (self.explain.probe_trouble(i, now_s) for i in probes)))

    def _follow_state(self, reason: str, now_s: float, trip: Trip | None = None) -> None:
        if self.kernel.state.is_latched or self.supervisor.latch:
            self._remember(now_s)  # First, so that no stored latch has an older memory beside it.
        self.supervisor.follow(self.kernel.state, reason, now_s, trip)

    def _announce_power(self, now_s: float) -> None:
        fleet = self.kernel.fleet
        for index in np.flatnonzero(fleet.levels != self._announced_levels).tolist():
            level = self._announced_levels[index] = fleet.levels[index]
            eirp_dbm, why = fleet.table.dbm(index, level), self.explain.level(index, now_s)
            self.outputs.append(PowerChanged(fleet.ids[index], eirp_dbm, why))

    def _remember(self, now_s: float) -> None:
        if (mark := memory_mark(self.kernel, now_s)) != self._memory_mark:
            self._memory_mark = mark
            self.outputs.append(MemoryChanged(self.kernel.memory(now_s)))

    def _schedule_tick_soon(self, now_s: float) -> None:
        self.due_s = min(self.due_s, now_s + REACT_S)
