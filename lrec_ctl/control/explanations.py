"""Why each charger is where it is, and what an operator should know of the site."""

import math

import numpy as np

from lrec_ctl.arrays import Bools
from lrec_ctl.control import wording
from lrec_ctl.control.demand import Demand
from lrec_ctl.control.journal import Journal
from lrec_ctl.control.plan_scheduler import PlanScheduler
from lrec_ctl.control.supervisor import Supervisor
from lrec_ctl.safety.causes import AllOff, Shortfall
from lrec_ctl.safety.kernel import Kernel
from lrec_ctl.safety.timing import TEST_WITHIN_S
from lrec_profiles.power import describe

# A probe's pace is judged by this many of its last readings.
PACE_READINGS = 9


class Explanations:
    def __init__(
        self,
        kernel: Kernel,
        supervisor: Supervisor,
        journal: Journal,
        demand: Demand,
        scheduler: PlanScheduler,
        dry_run: bool,
    ) -> None:
        self._kernel, self._supervisor, self._journal = kernel, supervisor, journal
        self._demand, self._scheduler, self._dry_run = demand, scheduler, dry_run
        self.winding_down_for = ""

    def charger_trouble(self, index: int, now_s: float) -> str | None:
        fleet = self._kernel.fleet
        hint = self._journal.hint_for(fleet.ids[index], now_s)
        return wording.charger_trouble(fleet.bounds[index], now_s, hint)

    def probe_trouble(self, index: int, now_s: float) -> str | None:
        monitor = self._kernel.probes.monitors[index]
        hint = self._journal.hint_for(monitor.probe.id, now_s)
        return wording.probe_trouble(monitor, now_s, hint)

    def alarm(self, index: int) -> str | None:
        return wording.alarm(self._kernel.probes.monitors[index], self.limit_w_m2(index))

    def limit_w_m2(self, probe: int) -> float:
        """The one that its latest reading was judged by."""
        kernel = self._kernel
        lapsed = kernel.lapsed_for(probe, kernel.probes.monitors[probe].read_s)
        is_read = kernel.probes.monitors[probe].w_m2 is not None
        return kernel.probes.limits.in_force(lapsed if is_read else kernel.vacant)[probe]

    def level(self, index: int, now_s: float) -> str:
        kernel, trouble = self._kernel, self.charger_trouble(index, now_s)
        if (all_off := self._all_off(now_s)) is not None:
            return all_off + (f"; {trouble}" if trouble else "")
        if not kernel.fleet.in_service[index]:
            return "out of service" + (f"; {trouble}" if trouble else "")
        for probe in np.flatnonzero(kernel.probes.guards[:, index]).tolist():
            trouble = trouble or self.probe_trouble(probe, now_s)
        return trouble or self._level_by_plan(index, now_s)

    def unwatched(self) -> Bools:
        """Chargers that no guarding probe can see and has answered for."""
        kernel = self._kernel
        top_w = kernel.fleet.table.at(kernel.fleet.table.top)
        watched = np.zeros(len(top_w), dtype=bool)
        for index, monitor in enumerate(kernel.probes.monitors):
            if monitor.is_trusted:
                sees = kernel.field.probe_gains[index] * top_w >= monitor.response.must_see_w_m2
                watched |= sees & kernel.probes.guards[index]
        return ~watched

    def is_dark_by_probes(self) -> bool:
        """Nodes need power, and what the probes found leaves no charger a level."""
        kernel = self._kernel
        plan = kernel.selector.plan(kernel.vacant)
        if plan is None or plan.within(kernel.budget.share).any():
            return False
        return self._is_budget_lowered() and self._is_power_wanted()

    def _is_budget_lowered(self) -> bool:
        return self._kernel.budget.excess > 1 or self._kernel.budget.background > 0.01

    def _is_power_wanted(self) -> bool:
        return bool((self._demand.wanted_j() > 0)[self._demand.harvest.reachable].any())

    def warnings(self, now_s: float) -> list[str]:
        kernel, warnings = self._kernel, []
        if former := kernel.fleet.former_chargers_on(now_s):
            warnings.append(wording.former_chargers(former))
        for index in range(len(kernel.probes.monitors)):
            warnings += filter(None, [self._unseeing(index, now_s), self._too_slow(index)])
        warnings += [
            f"probe {old.id} of an earlier site file found a background or a stronger field, which "
            "still lowers the budget; if that has gone, resume"
            for old in kernel.probes.former
            if old.excess > 1.01 or (old.background_w_m2 and kernel.budget.background > 0.01)
        ]
        return warnings + self._demand.warnings()

    def _unseeing(self, index: int, now_s: float) -> str | None:
        kernel = self._kernel
        monitor = kernel.probes.monitors[index]
        # One that has answered before is first given the time for a test.
        is_overdue = now_s - monitor.unanswered_since_s > TEST_WITHIN_S / (
            1 if monitor.answers else 4
        )
        if monitor.is_trusted or monitor.has_failed or not is_overdue:
            return None
        text = (
            f"probe {monitor.probe.id} cannot see its chargers at this limit: it does not answer "
            "changes of power. Move it into a beam, or use a more sensitive one"
        )
        alone = np.flatnonzero(self.unwatched() & kernel.probes.guards[index])
        ids = [kernel.fleet.ids[charger] for charger in alone]
        return text + (
            f"; until then these count as unwatched: {wording.names(ids)}" if ids else ""
        )

    def _too_slow(self, index: int) -> str | None:
        monitor = self._kernel.probes.monitors[index]
        if len(monitor.samples) < PACE_READINGS:
            return None
        times_s = [monitor.samples[at][0] for at in range(-PACE_READINGS, 0)]
        period_s = float(np.median(np.diff(times_s)))
        enough_s = math.ceil(2.2 * period_s)
        if 2 * period_s < monitor.probe.stale_s:
            return None
        return (
            f"probe {monitor.probe.id} reports every {period_s:.1f} s, so one lost reading is a "
            f"hold; make it faster, or accept a later off with stale_s = {enough_s}"
        )

    def _all_off(self, now_s: float) -> str | None:
        match self._kernel.all_off_because(now_s):
            case AllOff.STATE:
                return self._supervisor.reason
            case AllOff.WINDING_DOWN:
                return f"winding down for {self.winding_down_for}"
            case AllOff.FORMER_CHARGER:
                return wording.former_chargers(self._kernel.fleet.former_chargers_on(now_s))
            case AllOff.MEASURING_BACKGROUND:
                return "off while the probes measure the background"
        return None

    def _level_by_plan(self, index: int, now_s: float) -> str:
        kernel = self._kernel
        fleet, plan = kernel.fleet, kernel.selector.plan(kernel.vacant)
        if self._demand.charger_energy_j[index] <= 0:
            return "its battery is empty"
        if fleet.relays[index].wait_s(now_s):
            return "resting between switch-ons, to spare its relay"
        if plan is None:
            return self._scheduler.trouble or "waiting for a plan"
        planned = describe(fleet.table.dbm(index, plan.wanted[index]))
        if self._dry_run:
            return f"dry run; the plan says {planned}"
        if fleet.levels[index] < plan.wanted[index]:
            return f"short of the planned {planned}: {self._shortfall(index)}"
        if plan.wanted[index]:
            return "as planned"
        if not self._demand.switching.may_be_on(now_s)[index]:
            return "off in the plan: waiting for its turn"
        if plan.wanted.any():
            return "off in the plan: others meet the demand, or use the limit better"
        if not self._is_power_wanted():
            return "off in the plan: no node in reach needs power"
        text = f"no level is both useful and within {kernel.budget.share:.0%} of the limit"
        if self._is_budget_lowered():
            text += ", which is what the probes leave; if the room has changed since, resume"
            text += "" if kernel.retries.per_hour else ", or allow retries_per_hour"
        return f"off in the plan: {text}"

    def _shortfall(self, index: int) -> str:
        kernel = self._kernel
        fleet, selector = kernel.fleet, kernel.selector
        is_waiting = fleet.levels[index] < selector.target[index]
        match selector.waiting_for if is_waiting else selector.capped_by:
            case Shortfall.UNCONFIRMED_CHARGER:
                above = np.flatnonzero(kernel.survey.may_emit_w > fleet.table.at(selector.target))
                names = wording.names([fleet.ids[charger] for charger in above])
                return f"no certificate while {names} may be above the plan"
            case Shortfall.RAMP:
                return "rising in steps that the probes can confirm"
            case Shortfall.PROBE_TEST if (probe := kernel.probes.challenges.dipped_for) is not None:
                return f"a dip tests probe {kernel.probes.monitors[probe].probe.id}"
        return f"the probes leave {kernel.budget.share:.0%} of the limit"
