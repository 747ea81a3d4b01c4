"""Decides when to ask for a plan, and whether to take the answer."""

import math
from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.control.demand import Demand
from lrec_ctl.control.signals import Event, PlanAdopted, PlanJob, Planned
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.safety.certified_plan import CertifiedPlan
from lrec_ctl.safety.kernel import NOWHERE, Kernel
from lrec_ctl.safety.probes.budget import Budget
from lrec_ctl.site.model import Site

REFRESH_S = 60.0
RETRY_S = (1.0, 30.0)
# A node's demand has changed when it has moved by the first share of its capacity, or has
# halved or doubled and moved by the second.
BIG_CHANGE, SMALL_CHANGE = 0.25, 0.02
WORTHWHILE_BUDGET = 1.1
# While the probes move the budget, plans keep this far under it, so that noise does not void each.
UNDER_MOVING_BUDGET = 0.96
# A charger that a hold or a test turned off keeps its place in the plan through a rest this short.
SHORT_REST_S = 30.0


@dataclass(frozen=True, slots=True)
class _Asked:
    job: int
    request: PlanRequest
    pinned: Ints
    wanted_j: Floats
    why: str
    asked_s: float


class PlanScheduler:
    """It keeps a plan for every zone occupied, and beside it one for the zones that are empty."""

    def __init__(self, site: Site, kernel: Kernel, demand: Demand) -> None:
        self._settings, self._kernel, self._demand = site.control, kernel, demand
        self._table = kernel.fleet.table
        chargers = len(site.scene.chargers)
        self._timeout_s = 15.0 + 0.5 * chargers
        self._demand_every_s = max(0.9, chargers / 20)
        self._jobs = 0
        self._pending: _Asked | None = None
        # By whether any zone was taken to be empty.
        self._answered: dict[bool, _Asked] = {}
        self._not_before_s = -math.inf
        self._retry_s = RETRY_S[0]
        self._announced: CertifiedPlan | None = None
        self.trouble: str | None = None

    def ask_again(self) -> None:
        self._answered, self._pending = {}, None
        self._not_before_s = -math.inf

    def review(self, now_s: float) -> list[PlanJob | PlanAdopted | Event]:
        """Call it after the kernel's own review. An entry changes the plan with no job."""
        return [*self._announce("a zone counts as occupied"), *self._ask(now_s)]

    def take(self, planned: Planned, now_s: float) -> list[PlanAdopted | Event]:
        asked = self._pending
        if asked is None or asked.job != planned.job:
            return []
        certificate, request = planned.certificate, asked.request
        if certificate is None:
            return [self._failed(planned.error, now_s)]
        levels = np.array(planned.levels, dtype=np.intp)
        plan = CertifiedPlan(levels, asked.pinned, certificate, self._table, request.vacant)
        if plan.wanted.any() and not certificate.bound <= request.budget:
            shares = f"{certificate.bound:.0%} of the limit, with {request.budget:.0%} allowed"
            return [self._failed(f"its plan is unsafe: {shares}", now_s)]
        self._kernel.selector.adopt(plan)
        if request.vacant == self._kernel.vacant:
            last = self._answered.get(bool(request.vacant))
            self._demand.switching.planned(
                request, last.request if last else None, plan.wanted, now_s
            )
        self._answered[bool(request.vacant)], self._pending = asked, None
        self.trouble, self._retry_s = None, RETRY_S[0]
        return self._announce(asked.why)

    def _announce(self, why: str) -> list[PlanAdopted | Event]:
        before, plan = self._announced, self._kernel.selector.plan(self._kernel.vacant)
        self._announced = plan
        if plan is before or plan is None:
            return []
        if before and before.vacant == plan.vacant and np.array_equal(plan.wanted, before.wanted):
            return []
        eirp_dbm = tuple(map(self._table.dbm, range(len(plan.levels)), plan.levels.tolist()))
        text = (
            f"new plan, as {why}: {np.count_nonzero(plan.wanted)} of {len(eirp_dbm)} chargers "
            f"on, exposure at most {plan.certificate.bound:.1%} of the limit"
        )
        asked = self._answered.get(bool(plan.vacant))
        budget = asked.request.budget if asked else self._kernel.budget.share
        adopted = PlanAdopted(eirp_dbm, plan.certificate, budget, why, plan.vacant)
        return [adopted, Event("plan", text)]

    def _ask(self, now_s: float) -> list[PlanJob | Event]:
        if self._pending is not None:
            if now_s - self._pending.asked_s < self._timeout_s:
                return []
            return [self._failed(f"no answer in {self._timeout_s:g} s", now_s)]
        if now_s < self._not_before_s:
            return []
        kernel, demand = self._kernel, self._demand
        highest, pinned = self._usable_levels(now_s)
        for vacant in dict.fromkeys((NOWHERE, kernel.vacant)):
            plan = kernel.selector.vacant_plan if vacant else kernel.selector.occupied_plan
            is_in_force = vacant == kernel.vacant
            budget = kernel.budget if is_in_force else kernel.probes.budget(vacant, now_s)
            last = self._answered.get(bool(vacant))
            if last is None or plan is None:
                why: str | None = "a plan was needed"
            elif plan.vacant != vacant:
                why = "other zones are empty"
            elif (pinned != last.pinned).any() or (highest != last.request.highest).any():
                why = "the usable chargers changed"
            else:
                why = self._why_better(last, plan, budget, is_in_force, now_s)
            if why is None:
                continue
            request = PlanRequest(
                budget=self._for_planning(budget),
                horizon_s=demand.horizon_s,
                objective=self._settings.objective,
                node_energy_j=demand.planned_j.copy(),
                node_weight=demand.weight.copy(),
                charger_energy_j=demand.charger_energy_j.copy(),
                highest=highest,
                pinned=pinned.copy(),
                running=None if plan is None else np.minimum(plan.wanted, highest),
                vacant=vacant,
                node_drain_w=demand.nodes.planned_drain_w,
                node_harvest_factor=demand.nodes.rates.factor_for_plans(),
            )
            self._jobs += 1
            self._pending = _Asked(self._jobs, request, pinned, demand.wanted_j(), why, now_s)
            return [PlanJob(self._jobs, request)]
        return []

    def _usable_levels(self, now_s: float) -> tuple[Ints, Ints]:
        """A held charger keeps its place in the plan: losing a probe must not raise the others."""
        survey, table = self._kernel.survey, self._table
        is_rested = survey.rest_s == 0
        if not is_rested.all() and (plan := self._kernel.selector.plan(self._kernel.vacant)):
            is_brief = (survey.rest_s < SHORT_REST_S) | self._kernel.probes.held(now_s)
            is_rested |= is_brief & (plan.wanted > 0)
        usable = survey.fit & is_rested & (self._demand.charger_energy_j > 0)
        usable &= self._demand.switching.may_be_on(now_s)
        pinned = np.zeros_like(table.top)
        if not survey.under_control.all():
            pinned = table.rounded_up(survey.may_emit_w) * ~survey.under_control
        return table.top * usable, pinned

    def _failed(self, why: str, now_s: float) -> Event:
        self._answered, self._pending = {}, None
        self._not_before_s = now_s + self._retry_s
        self._retry_s = min(2 * self._retry_s, RETRY_S[1])
        self.trouble = f"the planner failed: {why}"
        return Event("plan", f"{self.trouble}; it will be asked again", "warning")

    def _why_better(
        self, last: _Asked, plan: CertifiedPlan, budget: Budget, is_in_force: bool, now_s: float
    ) -> str | None:
        if plan.certificate.bound > budget.share and plan.wanted.any():
            return "the budget shrank"
        if now_s - last.asked_s < self._demand_every_s:
            return None
        worthwhile = WORTHWHILE_BUDGET if plan.wanted.any() else 1.01
        if self._for_planning(budget) > last.request.budget * worthwhile:
            return "the budget grew"
        if is_in_force and self._demand_changed(last):
            return "demand changed"
        return "time passed" if now_s - last.asked_s >= REFRESH_S else None

    def _demand_changed(self, last: _Asked) -> bool:
        demand = self._demand
        now_j, then_j = demand.wanted_j(), last.wanted_j
        moved = np.abs(now_j - then_j)
        changed = (
            (demand.weight != last.request.node_weight)
            | (moved > BIG_CHANGE * demand.capacity_j)
            | (moved > np.maximum(SMALL_CHANGE * demand.capacity_j, np.minimum(now_j, then_j)))
            | ((now_j == 0) & (then_j > 0))
        )
        return bool((changed & demand.harvest.reachable).any())

    def _for_planning(self, budget: Budget) -> float:
        if self._kernel.probes.challenges.trial is not None:
            return budget.share
        return budget.share * max(UNDER_MOVING_BUDGET, 1 / budget.excess)
