"""A bench for many short runs on a few sites: each plan and certificate is worked out once."""

import math
from dataclasses import replace
from functools import cache

import numpy as np

from lrec_ctl.planning.planners import make_planner
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.safety.verifier import PlanVerifier
from tests.rooms import Bench

BUDGET_STEPS = 100


class RememberedPlanner:
    """A new planner answers each rounded request, so no run depends on those before it."""

    def __init__(self, scene):
        self._scene, self._plan = scene, cache(self._plan)
        self._capacity_j = np.array([node.capacity_j for node in scene.nodes])

    def plan(self, request):
        budget = math.floor(request.budget * BUDGET_STEPS) / BUDGET_STEPS
        is_hungry = (request.node_energy_j < self._capacity_j / 2) & (request.node_weight > 0)
        arrays = is_hungry, request.highest, request.pinned
        return self._plan(budget, request.vacant, *(tuple(array.tolist()) for array in arrays))

    def _plan(self, budget, vacant, is_hungry, highest, pinned):
        request = replace(
            PlanRequest.initial(self._scene),
            budget=budget,
            node_energy_j=np.where(is_hungry, 0.0, self._capacity_j),
            highest=np.array(highest),
            pinned=np.array(pinned),
        )
        return make_planner("iterative", self._scene.with_vacant(vacant)).plan(request)


class RememberedVerifier(PlanVerifier):
    def __init__(self, scene):
        super().__init__(scene)
        self._certificate = cache(self._certify)


_made = {}


def one_for(scene, make):
    """By identity, since a scene has no hash. The entry keeps the scene alive."""
    if (key := (id(scene), make)) not in _made:
        _made[key] = scene, make(scene)
    return _made[key][1]


class RememberingBench(Bench):
    def _planner_of(self, site):
        return one_for(site.scene, RememberedPlanner)

    def _verifier_of(self, site):
        return one_for(site.scene, RememberedVerifier)
