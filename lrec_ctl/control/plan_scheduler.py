"""Decides when to ask for a plan, and whether to take the answer."""

import math
from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.control.demand import Demand
from lrec_ctl.control.envelope import Envelope
from lrec_ctl.control.signals import Event, PlanAdopted, PlanJob, Planned
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.site.model import Site

REFRESH_S = 60.0
RETRY_S = (1.0, 30.0)
# A node's demand has changed when it has moved by the first share of its capacity, or has
# halved or doubled and moved by the second.
BIG_CHANGE, SMALL_CHANGE = 0.25, 0.02
WORTHWHILE_BUDGET = 1.1


@dataclass(frozen=True, slots=True)
class _Asked:
    job: int
    request: PlanRequest
    wanted_j: Floats
    why: str
    asked_s: float


class PlanScheduler:
    def __init__(self, site: Site, table: PowerLevels, demand: Demand) -> None:
        self._settings = site.control
        self._table = table
        self._demand = demand
        chargers = len(site.scene.chargers)
        self._timeout_s = 15.0 + 0.5 * chargers
        self._demand_every_s = max(0.9, chargers / 20)
        self._jobs = 0
        self._pending: _Asked | None = None
        self._answered: _Asked | None = None
        self._not_before_s = -math.inf
        self._retry_s = RETRY_S[0]
        self.plan: Envelope | None = None
        self.trouble: str | None = None

    def ask_again(self) -> None:
        self._answered = self._pending = None
        self._not_before_s = -math.inf

    def review(
        self, budget: float, planning_budget: float, highest: Ints, pinned: Ints, now_s: float
    ) -> list[PlanJob | Event]:
        if self._pending is not None:
            if now_s - self._pending.asked_s < self._timeout_s:
                return []
            return [self._failed(f"no answer in {self._timeout_s:g} s", now_s)]
        if now_s < self._not_before_s:
            return []
        why = self._why_plan(budget, planning_budget, highest, pinned, now_s)
        if why is None:
            return []
        demand = self._demand
        request = PlanRequest(
            budget=planning_budget,
            horizon_s=demand.horizon_s,
            objective=self._settings.objective,
            node_energy_j=demand.energy_j.copy(),
            node_weight=demand.weight.copy(),
            charger_energy_j=demand.charger_energy_j.copy(),
            highest=highest,
            pinned=pinned,
            running=None if self.plan is None else np.minimum(self.plan.wanted, highest),
        )
        self._jobs += 1
        self._pending = _Asked(self._jobs, request, demand.wanted_j(), why, now_s)
        return [PlanJob(self._jobs, request)]

    def take(self, planned: Planned, now_s: float) -> list[PlanAdopted | Event]:
        asked = self._pending
        if asked is None or asked.job != planned.job:
            return []
        certificate, request = planned.certificate, asked.request
        if certificate is None:
            return [self._failed(planned.error, now_s)]
        levels = np.array(planned.levels, dtype=np.intp)
        plan = Envelope(levels, request.pinned, certificate, self._table)
        if plan.wanted.any() and not certificate.bound <= request.budget:
            shares = f"{certificate.bound:.0%} of the limit, with {request.budget:.0%} allowed"
            return [self._failed(f"its plan is unsafe: {shares}", now_s)]
        is_news = self.plan is None or not np.array_equal(plan.wanted, self.plan.wanted)
        self.plan, self._answered, self._pending = plan, asked, None
        self.trouble, self._retry_s = None, RETRY_S[0]
        if not is_news:
            return []
        eirp_dbm = tuple(map(self._table.dbm, range(len(levels)), planned.levels))
        text = (
            f"new plan, as {asked.why}: {np.count_nonzero(plan.wanted)} of {len(levels)} chargers "
            f"on, exposure at most {certificate.bound:.1%} of the limit"
        )
        return [PlanAdopted(eirp_dbm, certificate, request.budget, asked.why), Event("plan", text)]

    def _failed(self, why: str, now_s: float) -> Event:
        self._pending = self._answered = None
        self._not_before_s = now_s + self._retry_s
        self._retry_s = min(2 * self._retry_s, RETRY_S[1])
        self.trouble = f"the planner failed: {why}"
        return Event("plan", f"{self.trouble}; it will be asked again", "warning")

    def _why_plan(
        self, budget: float, planning_budget: float, highest: Ints, pinned: Ints, now_s: float
    ) -> str | None:
        last = self._answered
        if last is None or self.plan is None:
            return "a plan was needed"
        if (pinned != last.request.pinned).any() or (highest != last.request.highest).any():
            return "the usable chargers changed"
        if self.plan.certificate.bound > budget and self.plan.wanted.any():
            return "the budget shrank"
        if now_s - last.asked_s < self._demand_every_s:
            return None
        if planning_budget > last.request.budget * WORTHWHILE_BUDGET:
            return "the budget grew"
        if self._demand_changed(last):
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
