"""What a joule is worth to each node, under each objective."""

from dataclasses import dataclass, replace

import numpy as np

from lrec_ctl.arrays import Bools, Floats
from lrec_ctl.planning.request import PlanRequest

# The lifetime objective: a joule that lets a node last this many horizons is worth this many
# times a joule that merely fills it. Lasting the one horizon ahead comes far before all else.
HORIZONS = np.array([1.0, 2.0, 4.0, 8.0, 16.0, 32.0])
URGENCY = np.array([1e6, 1e5, 1e4, 1e3, 1e2, 10.0])
# A node that runs flat whatever we do is still fed before those with hours to spare.
LOST_URGENCY = 20.0


@dataclass(frozen=True, slots=True)
class EnergyWorth:
    """The worth of g joules to node v is the sum over k of `worth[k, v] * min(g, up_to_j[k, v])`.

    `up_to_j` rises with k. The last step is plain useful energy, and any before it are urgent.
    Joules are the model's: a node that harvests half of it takes twice as many, each worth half.
    """

    free_j: Floats
    up_to_j: Floats
    worth: Floats
    drain_w: Floats

    @classmethod
    def of(cls, request: PlanRequest, capacity_j: Floats, drain_w: Floats) -> "EnergyWorth":
        drain_w = drain_w if request.node_drain_w is None else request.node_drain_w
        true = cls._in_true_joules(request, capacity_j, drain_w)
        if (factor := request.node_harvest_factor) is None:
            return true
        free_j, up_to_j = true.free_j / factor, true.up_to_j / factor
        return cls(free_j, up_to_j, true.worth * factor, drain_w / factor)

    @classmethod
    def _in_true_joules(
        cls, request: PlanRequest, capacity_j: Floats, drain_w: Floats
    ) -> "EnergyWorth":
        energy_j = np.clip(request.node_energy_j, 0, capacity_j)
        free_j, spent_j = capacity_j - energy_j, drain_w * request.horizon_s
        room_j, weight = (free_j + spent_j)[None], request.node_weight[None]
        if request.objective == "energy" or not drain_w.any():
            return cls(free_j, room_j, weight, drain_w)
        short_j = np.clip(HORIZONS[:, None] * spent_j - energy_j, 0, room_j)
        # A second of life counts alike for every node, whatever it drains.
        life_per_j = drain_w[drain_w > 0].mean() / np.where(drain_w > 0, drain_w, np.inf)
        urgent = URGENCY[:, None] * life_per_j * weight
        return cls(free_j, np.vstack([short_j, room_j]), np.vstack([urgent, weight]), drain_w)

    def unmet_share(self, gained_j: Floats) -> Floats:
        """Of what each node that is not given up needs to last the horizon, the share it lacks."""
        urgent = self.worth[1] > 0
        lacking_j = np.maximum(self.up_to_j[0] - gained_j, 0)
        return np.asarray(urgent * lacking_j / (self.up_to_j[0] + 1e-30))

    def giving_up(self, lost: Bools) -> "EnergyWorth":
        """A node that is underfed is as dead as one that is unfed, so others come first."""
        worth = self.worth.copy()
        worth[0, lost] *= LOST_URGENCY / URGENCY[0]
        worth[1:-1, lost] = 0.0
        return replace(self, worth=worth)

    def stake(self, gained_j: Floats) -> float:
        """What a change of plan is measured against: the energy won and the urgent need left."""
        unmet = self.worth[:-1] * np.maximum(self.up_to_j[:-1] - gained_j, 0)
        return float(self.worth[-1] @ gained_j + unmet.sum())
