"""From the plan to the levels that may be commanded now, and the reason for each."""

import numpy as np

from lrec_ctl.arrays import Bools, Ints
from lrec_ctl.control.decision import decide
from lrec_ctl.control.demand import Demand
from lrec_ctl.control.envelope import Envelope
from lrec_ctl.control.fleet import Fleet, Survey
from lrec_ctl.control.plan_scheduler import PlanScheduler
from lrec_ctl.control.probes import Probes
from lrec_ctl.control.ramp import step_up
from lrec_ctl.control.signals import Event, PlanJob
from lrec_ctl.physics.field import Field
from lrec_profiles.power import describe


class Steering:
    def __init__(
        self,
        field: Field,
        fleet: Fleet,
        probes: Probes,
        demand: Demand,
        desk: PlanScheduler,
        dry_run: bool,
    ) -> None:
        self._field, self._fleet, self._probes = field, fleet, probes
        self._demand, self._desk, self._dry_run = demand, desk, dry_run
        # The last plan that covered all that may have been on the air.
        self.covering_plan: Envelope | None = None
        self.target = self._all_off = np.zeros_like(fleet.levels)
        # Why the target is under the plan, and why the levels are under the target.
        self._capped_because = self._waiting_because = ""

    def choose(self, survey: Survey, allowed: Bools, now_s: float) -> Ints:
        """The levels to command now. Chargers that are not `allowed` go off."""
        plan, fleet, budget = self._desk.plan, self._fleet, self._probes.budget.share
        if plan is None or not allowed.any():
            self.target = self._all_off
            return self._all_off
        challenger = self._probes.challenger()
        dip = challenger.liveness.dip if challenger else 1.0
        self.target = target = plan.within(budget, dip) * allowed
        self._capped_because = (
            f"a dip tests probe {challenger.probe.id}, whose reading never changes"
            if challenger
            else f"the probes leave {budget:.0%} of the limit"
        )
        decision = decide(
            fleet.levels, target, survey, plan, self.covering_plan, budget, fleet.table
        )
        if not decision.may_rise:
            above = np.flatnonzero(survey.may_emit_w > fleet.table.at(target))
            names = ", ".join(fleet.ids[index] for index in above[:5])
            self._waiting_because = f"no certificate while {names} may be above the plan"
            return decision.levels
        self.covering_plan = plan
        if (decision.levels == target).all():
            return target
        self._waiting_because = "rising in steps that the probes can confirm"
        ceilings = self._probes.ceilings_w_m2(fleet.table.at(target), now_s)
        return step_up(decision.levels, target, fleet.table, self._field, *ceilings)

    def review_plan(self, survey: Survey, usable: Bools, now_s: float) -> list[PlanJob | Event]:
        """A held charger keeps its place in the plan: losing a probe must not raise the others."""
        table, budget = self._fleet.table, self._probes.budget
        pinned = self._all_off
        if not survey.obeys.all():
            pinned = table.rounded_up(survey.may_emit_w) * ~survey.obeys
        return self._desk.review(
            budget.share, budget.for_planning, table.top * usable, pinned, now_s
        )

    def why(self, index: int, now_s: float) -> str:
        plan, fleet = self._desk.plan, self._fleet
        if self._demand.charger_energy_j[index] <= 0:
            return "its battery is empty"
        if fleet.is_dwelling(index, now_s):
            return "resting between switch-ons, to spare its relay"
        if plan is None:
            return self._desk.trouble or "waiting for a plan"
        planned = describe(fleet.table.dbm(index, plan.wanted[index]))
        if self._dry_run:
            return f"dry run; the plan says {planned}"
        if fleet.levels[index] < plan.wanted[index]:
            is_waiting = fleet.levels[index] < self.target[index]
            because = self._waiting_because if is_waiting else self._capped_because
            return f"short of the planned {planned}: {because}"
        if plan.wanted[index]:
            return "as planned"
        if plan.wanted.any():
            return "off in the plan: others meet the demand, or use the limit better"
        if not (self._demand.wanted_j() > 0)[self._demand.harvest.reachable].any():
            return "off in the plan: no node in reach needs power"
        share = self._probes.budget.share
        return f"off in the plan: no level is both useful and within {share:.0%} of the limit"
