"""The useful energy that a plan delivers over the horizon."""

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.levels import LevelTable, PowerLevels
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.coupling import Coupling
from lrec_ctl.planning.demand import EnergyWorth
from lrec_ctl.planning.request import PlanRequest


class ChargingNetwork:
    """The chargers and nodes of a scene, as the arrays that every request shares."""

    def __init__(self, scene: Scene) -> None:
        self.harvest = harvest = Harvest(scene)
        self.eirp_w = PowerLevels(scene.chargers)
        self.supply_w = LevelTable(
            [
                c.supply_w + c.supply_w_per_eirp_w * eirp_w[1 : len(c.levels_dbm) + 1]
                for c, eirp_w in zip(scene.chargers, self.eirp_w.values, strict=True)
            ]
        )
        self.capacity_j = np.array([node.capacity_j for node in scene.nodes], dtype=float)
        self.drain_w = np.array([node.drain_w for node in scene.nodes], dtype=float)
        widest_m2 = harvest.squared_radii_m2.values[:, -1]
        self.gains = Coupling.of(harvest.gains, len(scene.nodes), widest_m2)


class UsefulEnergy:
    """The objective of one request. A setting is a level."""

    def __init__(self, network: ChargingNetwork, request: PlanRequest) -> None:
        self.network, self.horizon_s = network, request.horizon_s
        self.demand = EnergyWorth.of(request, network.capacity_j, network.drain_w)
        self._factor = request.node_harvest_factor
        self.counted = (request.pinned == 0) & (request.charger_energy_j > 0)
        self._squared_m2 = network.harvest.squared_radii_m2.values * self.counted[:, None]
        self._chargers = np.arange(len(self.counted))
        # [charger, level]: for how much of the horizon the charger lasts.
        supply_w = np.maximum(network.supply_w.values, 1e-30)
        energy_j = np.where(self.counted, request.charger_energy_j, np.inf)
        self.lasts_s = np.minimum(energy_j[:, None] / supply_w, self.horizon_s)
        self.all_last = bool((self.lasts_s == self.horizon_s).all())
        # Each node's input from the chargers that its row of gains leaves out.
        self.far_w: Floats = np.zeros(len(network.gains))

    def refresh(self, levels: Ints) -> None:
        """Take the input from far chargers as it is at `levels`."""
        if not self.network.gains.complete:
            near_w = self.network.gains.times(self._squared_m2[self._chargers, levels])
            all_w = self.network.harvest.input_w(levels * self.counted)
            lasting = self.lasts_s[self._chargers, levels].mean() / self.horizon_s
            self.far_w = np.maximum(all_w - near_w, 0) * lasting

    def gained_j(self, levels: Ints) -> Floats:
        """The useful energy of each node, in the model's joules."""
        nowhere = np.zeros((1, len(self.far_w)))
        return np.asarray(self._gained_j(levels, slice(None), nowhere, np.zeros(1))[0])

    def true_j(self, levels: Ints) -> Floats:
        """The same, by what reports have shown of each node's harvest."""
        return self.gained_j(levels) * (1.0 if self._factor is None else self._factor)

    def value(self, levels: Ints) -> float:
        return float(self._worth(self.gained_j(levels)[None], slice(None))[0])

    def values(self, settings: Floats, charger: int, candidates: Floats) -> Floats:
        others, tried = settings.astype(np.intp), candidates.astype(np.intp)
        others[charger] = 0
        nodes, gains = self.network.gains.column(charger)
        extra_w = self._squared_m2[charger, tried][:, None] * gains
        gained_j = self._gained_j(others, nodes, extra_w, self.lasts_s[charger, tried])
        return self._worth(gained_j, nodes)

    def values_on_mains(self, plans: Ints) -> Floats:
        """Of [plans, chargers], on a site that keeps every gain and where no charger runs out."""
        input_w = self._squared_m2[self._chargers, plans] @ self.network.gains.value.T
        stored_j = self.network.harvest.converted_w(input_w) * self.horizon_s
        return self._worth(np.minimum(stored_j, self.demand.up_to_j[-1]), slice(None))

    def _worth(self, gained_j: Floats, nodes: Ints | slice) -> Floats:
        up_to_j, worth = self.demand.up_to_j[:, nodes], self.demand.worth[:, nodes]
        total = gained_j @ worth[-1]
        if len(worth) > 1:
            step, node = np.nonzero(up_to_j[:-1])
            total += np.minimum(gained_j[:, node], up_to_j[step, node]) @ worth[step, node]
        return np.asarray(total)

    def _gained_j(
        self, levels: Ints, nodes: Ints | slice, extra_w: Floats, extra_s: Floats
    ) -> Floats:
        """[candidates, nodes], where each candidate adds `extra_w` of input for `extra_s`."""
        network = self.network
        squared_m2 = self._squared_m2[self._chargers, levels]
        input_w = network.gains.times(squared_m2, nodes) + self.far_w[nodes]
        if self.all_last:
            stored_w = network.harvest.converted_w(input_w + extra_w, nodes)
            return np.minimum(stored_w * self.horizon_s, self.demand.up_to_j[-1, nodes])
        begin_s, span_s, input_w = self._between_events(levels, nodes, squared_m2, input_w)
        with_s = np.clip(extra_s[:, None, None] - begin_s, 0, span_s)
        stored_j, drained_j = np.zeros((2, *extra_w.shape))
        for seconds, watts in ((with_s, input_w + extra_w[:, None]), (span_s - with_s, input_w)):
            stored_w = network.harvest.converted_w(watts, nodes)
            stored_j += (seconds * stored_w).sum(axis=1)
            drained_j += (seconds * np.minimum(stored_w, self.demand.drain_w[nodes])).sum(axis=1)
        # Input only falls, so a node that fills up takes its drain until it gets less than that.
        return np.asarray(np.minimum(stored_j, self.demand.free_j[nodes] + drained_j))

    def _between_events(
        self, levels: Ints, nodes: Ints | slice, squared_m2: Floats, first_w: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """[intervals, nodes]: start, length and input, from one charger running out to the next."""
        gains = self.network.gains
        ends_s = self.lasts_s[self._chargers, levels][gains.index[nodes]]
        events = (ends_s < self.horizon_s).sum(axis=1).max(initial=0)
        order = np.argsort(ends_s, axis=1, kind="stable")[:, :events]
        ends_s = np.take_along_axis(ends_s, order, axis=1).T
        lost_w = np.take_along_axis(gains.terms(squared_m2, nodes), order, axis=1).T
        zero = np.zeros((1, len(first_w)))
        begin_s = np.vstack([zero, ends_s])
        span_s = np.vstack([ends_s, zero + self.horizon_s]) - begin_s
        return begin_s, span_s, first_w - np.vstack([zero, lost_w.cumsum(axis=0)])


def useful_energy_j(scene: Scene, request: PlanRequest, levels: Ints) -> float:
    """What the nodes can use of a plan's energy over the horizon, whatever their weights."""
    objective = UsefulEnergy(ChargingNetwork(scene), request)
    objective.refresh(levels)
    return float(objective.true_j(levels).sum())
