"""From the certified plans to the levels to ask for now: lower first, then rise in steps."""

import numpy as np

from lrec_ctl.arrays import Bools, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.safety.causes import Shortfall
from lrec_ctl.safety.certified_plan import CertifiedPlan
from lrec_ctl.safety.chargers.fleet import Fleet, Survey
from lrec_ctl.safety.probes.budget import Budget
from lrec_ctl.safety.probes.challenges import DIP
from lrec_ctl.safety.probes.group import Probes
from lrec_ctl.safety.ramp import ceilings_w_m2, step_up


class LevelSelector:
    def __init__(self, field: Field, fleet: Fleet, probes: Probes) -> None:
        self._field, self._fleet, self._probes = field, fleet, probes
        # The plan for every zone occupied is always held, so that an entry waits for no planner.
        self.occupied_plan: CertifiedPlan | None = None
        self.vacant_plan: CertifiedPlan | None = None
        # The last plan that covered all that may have been on the air.
        self._covering_plan: CertifiedPlan | None = None
        self.target = self._all_off = np.zeros_like(fleet.levels)
        # Why the target is under the plan, and why the levels are under the target.
        self.capped_by, self.waiting_for = Shortfall.BUDGET, Shortfall.RAMP

    def adopt(self, plan: CertifiedPlan) -> None:
        if plan.vacant:
            self.vacant_plan = plan
        else:
            self.occupied_plan = plan

    def drop_plans(self) -> None:
        self.occupied_plan = self.vacant_plan = None

    def plan(self, vacant: frozenset[str]) -> CertifiedPlan | None:
        """The one to follow."""
        laxer = self.vacant_plan
        is_usable = self.occupied_plan is not None and laxer is not None and laxer.vacant <= vacant
        return laxer if is_usable else self.occupied_plan

    def plans(self) -> list[CertifiedPlan]:
        return [p for p in (self.occupied_plan, self.vacant_plan, self._covering_plan) if p]

    def choose(
        self, survey: Survey, allowed: Bools, budget: Budget, vacant: frozenset[str], now_s: float
    ) -> Ints:
        """Chargers that are not `allowed` go off."""
        plan, table = self.plan(vacant), self._fleet.table
        if plan is None or not allowed.any():
            self.target = self._all_off
            return self._all_off
        is_dipped = self._probes.challenges.dipped_for is not None
        self.capped_by = Shortfall.PROBE_TEST if is_dipped else Shortfall.BUDGET
        self.target = target = plan.within(budget.share, DIP if is_dipped else 1.0) * allowed
        lowered, target_w = np.minimum(self._fleet.levels, target), table.at(target)
        if not plan.covers(np.maximum(survey.may_emit_w, target_w), budget.share, vacant):
            self.waiting_for = Shortfall.UNCONFIRMED_CHARGER
            return lowered
        self._covering_plan = plan
        if (lowered == target).all():
            return target
        self.waiting_for = Shortfall.RAMP
        free = 1.0 if self._probes.challenges.trial else 1 - budget.background
        headroom = free / max(plan.bound(target_w), 1e-9)
        limits_w_m2 = self._probes.limits.in_force(vacant)
        ceilings = ceilings_w_m2(target_w, headroom, limits_w_m2, self._probes, self._field, now_s)
        return step_up(lowered, target, table, self._field, *ceilings)
