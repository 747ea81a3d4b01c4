"""The control cycle: from reports and the time to power commands."""

import math

import numpy as np

from lrec_ctl.arrays import Ints
from lrec_ctl.control.demand import Demand
from lrec_ctl.control.fleet import Fleet, Survey
from lrec_ctl.control.journal import Journal
from lrec_ctl.control.plan_scheduler import PlanScheduler
from lrec_ctl.control.probes import TRANSIT_S, Probes
from lrec_ctl.control.signals import Event, Output, Planned, PowerChanged, Request
from lrec_ctl.control.steering import Steering
from lrec_ctl.control.supervisor import Supervisor
from lrec_ctl.control.watch import Watch
from lrec_ctl.physics.field import Field
from lrec_ctl.safety.states import Cause, Latch, State, Trip
from lrec_ctl.site.model import Site
from lrec_drivers.messages import (
    ChargerReport,
    Identity,
    NodeReport,
    Notice,
    PowerCommand,
    ProbeReport,
    Report,
)
from lrec_profiles.power import to_dbm

# News is acted on after this long, so that a burst of it costs one decision.
REACT_S = 0.02
# How long a start waits for chargers and nodes before going on without them.
ROLL_CALL_S = 1.2
# How long it waits for a probe before saying that it is holding.
PROBE_CALL_S = 3.0
# No probe reads more; the cap keeps sums of readings finite.
MAX_READING_W_M2 = 1e12


class Controller:
    """Its methods leave power commands in `commands`, and all else in `outputs`."""

    def __init__(self, site: Site, now_s: float, latch: Latch | None, dry_run: bool) -> None:
        self.site = site
        self.dry_run = dry_run
        self.commands: list[PowerCommand] = []
        self.outputs: list[Output] = []
        self.field = Field(site.scene)
        self.supervisor = Supervisor(latch, now_s, self.outputs.append)
        self.journal = Journal(self.outputs.append)
        self.fleet = Fleet(site, now_s)
        self.probes = Probes(site.scene, self.field)
        self.demand = Demand(site, self.fleet.table, now_s)
        self.desk = PlanScheduler(site, self.fleet.table, self.demand)
        self.steering = Steering(
            self.field, self.fleet, self.probes, self.demand, self.desk, dry_run
        )
        self.due_s = self.next_cycle_s = now_s
        self._winding_down: str | None = None
        self._all_off = np.zeros_like(self.fleet.levels)
        self._all_off_because: str | None = self.supervisor.reason
        self._is_in_transit = True
        self._survey(now_s)

    def report(self, report: Report, now_s: float, waited_s: float = 0.0) -> None:
        if type(report) is NodeReport:
            self.demand.add(report)
        elif isinstance(report, ChargerReport):
            self._read_back(report, now_s)
        elif isinstance(report, ProbeReport):
            self._read_probe(report, now_s, waited_s)
        elif isinstance(report, Notice | Identity):
            self.journal.hear(report, now_s)
            if isinstance(report, Notice):  # A reboot, or an off of the driver's own.
                self.fleet.spoil_lapse(report.device_id, report.text)

    def lose_touch(self, device_ids: list[str], why: str, now_s: float) -> None:
        for name in device_ids:
            self.journal.hint(name, why, math.inf)
            self.fleet.spoil_lapse(name, why)
            if name in self.fleet.index:
                self.fleet.ledgers[self.fleet.index[name]].lose_touch()
        self._hurry(now_s)

    def take_plan(self, planned: Planned, now_s: float) -> None:
        self.outputs += self.desk.take(planned, now_s)
        self.due_s = now_s

    def request(self, request: Request, now_s: float) -> None:
        if request.action == "stop":
            reason = f"stopped by {request.who}"
            self._switch_off(
                self.supervisor.latch.reason if self.supervisor.latch else reason, now_s
            )
            self.supervisor.on(Cause.STOP, reason, now_s)
        elif request.action == "resume":
            self._resume(request.who, now_s)
        elif request.action == "wind-down":
            self._winding_down = f"winding down for {request.who}"
            self._switch_off(self._winding_down, now_s)
        elif request.action == "carry-on":
            self._winding_down = None
        elif request.action == "lapse":
            lag_s = max((probe.lag_s + TRANSIT_S for probe in self.site.scene.probes), default=0.0)
            self.fleet.let_lapse(request.charger, lag_s + 2 * self.site.control.cycle_s, now_s)
        else:
            self.desk.ask_again()
        self._hurry(now_s)

    def tick(self, now_s: float) -> None:
        """Decide. Once a cycle every charger is commanded, which renews the leases."""
        is_cycle = now_s >= self.next_cycle_s
        if is_cycle:
            cycle_s = self.site.control.cycle_s
            self.next_cycle_s = max(self.next_cycle_s + cycle_s, now_s + cycle_s / 2)
        self.fleet.review_lapse(now_s)
        survey = self._survey(now_s)
        if is_cycle:
            self.demand.update(survey.surely_emits_w, now_s)
            self.journal.review(self.fleet, self.probes, survey, now_s)
        self._update_state(survey, now_s)
        self._all_off_because = self._why_all_off(now_s)
        usable = survey.ready & (self.demand.charger_energy_j > 0)
        may_run, steering = self._all_off_because is None, self.steering
        levels = steering.choose(survey, usable & ~self.probes.held(now_s) & may_run, now_s)
        if may_run:
            self.outputs += steering.review_plan(survey, usable, now_s)
        is_holding = self.supervisor.state is State.HOLDING
        self._is_in_transit = not may_run or is_holding or (levels != steering.target).any()
        self._command(self._all_off if self.dry_run else levels, is_cycle, now_s)
        self.due_s = min(self.next_cycle_s, self.probes.next_stale_s(now_s))

    def why(self, index: int, now_s: float) -> str:
        """Why a charger is at its level."""
        trouble = self.fleet.trouble(
            index, now_s, self.journal.hint_for(self.fleet.ids[index], now_s)
        )
        if self._all_off_because is not None:
            return self._all_off_because + (f"; {trouble}" if trouble else "")
        for watch in self.probes.watches:
            if watch.guards[index] and not trouble:
                trouble = watch.trouble(now_s, self.journal.hint_for(watch.probe.id, now_s))
        return trouble or self.steering.why(index, now_s)

    def _read_back(self, report: ChargerReport, now_s: float) -> None:
        index = self.fleet.index[report.device_id]
        ledger = self.fleet.ledgers[index]
        before = ledger.reported_dbm, ledger.blocker, ledger.obeys(now_s)
        ledger.read_back(report, now_s)
        self.fleet.follow_lapse(report, now_s)
        if report.energy_j is not None:
            self.demand.charger_energy_j[index] = max(report.energy_j, 0.0)
        is_news = before != (ledger.reported_dbm, ledger.blocker, ledger.obeys(now_s))
        if is_news or index == self.fleet.lapsing:
            self._hurry(now_s)

    def _read_probe(self, report: ProbeReport, now_s: float, waited_s: float) -> None:
        budget = self.probes.budget.share
        report.w_m2 = min(report.w_m2, MAX_READING_W_M2)
        watch = self.probes.add(report, now_s - waited_s)
        if watch.alarm is not None and self.supervisor.latch is None:
            self._trip(watch, watch.alarm, now_s)
        elif watch.alarm is not None:
            self.journal.alarm(watch.probe.id, watch.alarm, now_s)
        elif self.supervisor.latch is None and (
            self._is_in_transit or watch.liveness.frozen or self.probes.budget.share < budget
        ):
            self._hurry(now_s)

    def _trip(self, watch: Watch, reason: str, now_s: float) -> None:
        self._switch_off(reason, now_s)
        ledgers = zip(self.fleet.ids, self.fleet.ledgers, strict=True)
        trip = Trip(
            watch.probe.id,
            watch.samples[-1][1],
            watch.limit_w_m2,
            {name: to_dbm(ledger.may_emit_w(now_s)) for name, ledger in ledgers},
            tuple((round(now_s - read_s, 3), w_m2) for read_s, w_m2 in watch.samples),
        )
        self.supervisor.on(Cause.OVER_LIMIT, reason, now_s, trip)

    def _resume(self, who: str, now_s: float) -> None:
        latch = self.supervisor.latch
        tripped_by = latch.trip.probe if latch and latch.trip else None
        for watch in self.probes.watches if latch else ():
            is_fresh = now_s < watch.stale_at_s
            cause = watch.alarm
            if not is_fresh and (cause or watch.probe.id == tripped_by):
                cause = (
                    f"probe {watch.probe.id} has no fresh reading to show that the cause is gone"
                )
            if cause:
                self.outputs.append(Event("refused", f"resume refused: {cause}", "warning"))
                return
        for ledger in self.fleet.ledgers:
            ledger.pardon()
        for watch in self.probes.watches:
            if watch.liveness.frozen:
                watch.liveness.forget()
        if latch is not None:
            self.probes.budget.forget()
            self.desk.plan = None
            self.desk.ask_again()
            self.supervisor.on(Cause.RESUME, f"resumed by {who}", now_s)

    def _switch_off(self, why: str, now_s: float) -> None:
        self._all_off_because = why
        self._command(self._all_off, everyone=True, now_s=now_s)

    def _hurry(self, now_s: float) -> None:
        self.due_s = min(self.due_s, now_s + REACT_S)

    def _survey(self, now_s: float) -> Survey:
        survey = self.fleet.survey(now_s)
        # A charger that is out of our hands for long is part of the background.
        soon_s = now_s + 2 * self.site.control.lease_s
        is_dark = not survey.may_emit_w[survey.obeys].any() and not any(
            self.fleet.ledgers[index].dark_by_s() < soon_s
            for index in np.flatnonzero(survey.may_emit_w)
        )
        self.probes.emissions.note(survey, is_dark, now_s)
        return survey

    def _update_state(self, survey: Survey, now_s: float) -> None:
        supervisor = self.supervisor
        unwell = [watch for watch in self.probes.watches if not watch.is_well(now_s)]
        if supervisor.state is State.STARTING:
            waited_s = now_s - supervisor.since_s
            all_answered = survey.ready.all() and self.demand.has_heard_all()
            if (unwell and waited_s < PROBE_CALL_S) or (
                waited_s < ROLL_CALL_S and not all_answered
            ):
                return
        if unwell:
            texts = [w.trouble(now_s, self.journal.hint_for(w.probe.id, now_s)) for w in unwell]
            supervisor.on(Cause.PROBE_UNWELL, "; ".join(filter(None, texts)), now_s)
        elif self.probes.watches:
            supervisor.on(Cause.PROBES_WELL, "all probes are well", now_s)
        else:
            supervisor.on(Cause.PROBES_WELL, "no probes: safety rests on the model alone", now_s)

    def _why_all_off(self, now_s: float) -> str | None:
        if self.supervisor.state not in (State.RUNNING, State.HOLDING):
            return self.supervisor.reason
        if self._winding_down is None and self.probes.needs_darkness(now_s):
            return "off while the probes measure the background"
        return self._winding_down

    def _command(self, levels: Ints, everyone: bool, now_s: float) -> None:
        changed = (levels != self.fleet.levels).tolist()
        # It is on, so an off is a change, and is never held back.
        lapsing = self.fleet.lapsing
        for index, level in enumerate(levels.tolist()):
            if changed[index] or (everyone and index != lapsing):
                command = self.fleet.command(index, level, now_s)
                self.commands.append(command)
                if changed[index]:
                    why = self.why(index, now_s)
                    self.outputs.append(PowerChanged(command.device_id, command.eirp_dbm, why))
        if any(changed):
            self._survey(now_s)
