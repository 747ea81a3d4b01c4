"""The model, as a user's own planner may ask it."""

from collections.abc import Sequence

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.objective import ChargingNetwork, UsefulEnergy
from lrec_ctl.planning.request import PlanRequest


class Evaluator:
    """Judges plans for one scene. A plan is a level for each charger, with 0 for off."""

    def __init__(self, scene: Scene) -> None:
        self._certificates = CertificateCache(scene)
        self._network = ChargingNetwork(scene)

    def exposure(self, levels: Sequence[int] | Ints) -> float:
        """A certified bound, as a share of the limit. Keep it within `request.budget`."""
        return self._certificates.worst(self._checked(levels))

    def useful_energy_j(self, request: PlanRequest, levels: Sequence[int] | Ints) -> Floats:
        """What each node can use of the plan's energy over the request's horizon."""
        objective, plan = UsefulEnergy(self._network, request), self._checked(levels)
        objective.refresh(plan)
        return objective.true_j(plan)

    def _checked(self, levels: Sequence[int] | Ints) -> Ints:
        plan, top = np.asarray(levels), self._network.eirp_w.top
        is_whole = plan.shape == top.shape and plan.dtype.kind in "iu"
        if not is_whole or (plan < 0).any() or (plan > top).any():
            raise ValueError("give each charger one whole level, from 0 to the number that it has")
        return plan.astype(np.intp)
