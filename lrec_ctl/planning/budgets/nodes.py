"""Each node's input, harvest, drain and time to flat under a plan."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.budgets.causes import Causes, Starvation
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_profiles.errors import InputError
from lrec_profiles.power import to_dbm

DAY_S = 86_400.0
# With more chargers on batteries than this, each counts as empty at the latest such time before.
BATTERY_EVENTS = 32
# A harvest that equals the drain feeds the node, whatever the rounding.
ROUNDING = 1 + 1e-9


@dataclass(frozen=True, slots=True)
class NodeBudget:
    """`flat_in_s` is None for a node that never runs flat, and `input_dbm` for no input at all.

    A node is `starved` if it runs flat, or if it has room for energy and stores none.
    `needed_dbm` is the least input that stores its drain, or None where no input does.
    """

    id: str
    input_dbm: float | None
    harvest_w: float
    drain_w: float
    flat_in_s: float | None
    needed_dbm: float | None
    starved: Starvation | None

    def as_json(self) -> dict[str, Any]:
        return {
            "id": self.id,
            "input_dbm": self.input_dbm,
            "harvest_w": self.harvest_w,
            "drain_w": self.drain_w,
            "flat_in_s": self.flat_in_s,
            "needed_dbm": self.needed_dbm,
            "starved": self.starved.as_json() if self.starved else None,
        }


def node_budgets(
    scene: Scene, levels: Ints, *, empty_levels: Ints | None = None, empty_share: float = 0.0
) -> list[NodeBudget]:
    """In the scene's order, from the energy that its file gives each node.

    With `empty_levels`, the plan for empty zones runs for `empty_share` of each day in one
    stretch, and input and harvest are means over the day.
    """
    return Budgets(scene).of(np.asarray(levels), empty_levels, empty_share)


def worst_first(budgets: list[NodeBudget]) -> list[NodeBudget]:
    """The starved nodes: the soonest flat first, and of those the one that lacks most input."""

    def rank(node: NodeBudget) -> tuple[float, float]:
        known = node.input_dbm is not None and node.needed_dbm is not None
        spare_db = (node.input_dbm or 0) - (node.needed_dbm or 0) if known else -math.inf
        return math.inf if node.flat_in_s is None else node.flat_in_s, spare_db

    return sorted((node for node in budgets if node.starved), key=rank)


class Budgets:
    """For many plans on one scene."""

    def __init__(self, scene: Scene, certificates: CertificateCache | None = None) -> None:
        self._scene = scene
        self.harvest = Harvest(scene)
        self.causes = Causes(scene, self.harvest, certificates)
        self.drain_w = np.array([node.drain_w for node in scene.nodes], dtype=float)
        self._capacity_j = np.array([node.capacity_j for node in scene.nodes], dtype=float)

    def of(
        self, levels: Ints, empty_levels: Ints | None = None, empty_share: float = 0.0
    ) -> list[NodeBudget]:
        if not 0 <= empty_share <= 1:
            raise InputError(f"the empty share of the day is {empty_share:g}; give 0 to 1")
        scene = self._scene
        energy_j = np.array([node.initial_j for node in scene.nodes], dtype=float)
        plans = np.array([levels, levels if empty_levels is None else empty_levels], dtype=np.intp)
        shares = np.array([1 - empty_share, empty_share])
        inputs_w = np.array([self.harvest.input_w(plan) for plan in plans])
        stored_w = self.harvest.converted_w(inputs_w)
        harvest_w = shares @ stored_w
        short = np.flatnonzero(self.is_short(harvest_w, energy_j)).tolist()
        # The occupied plan is the lower one, so it has the reason, unless it never runs.
        is_empty = empty_levels is not None and empty_share == 1
        causes = self.causes
        if is_empty:
            causes = Causes(scene.with_vacant([z.name for z in scene.zones]), self.harvest, None)
        starved = dict(
            zip(short, causes.of(short, plans[int(is_empty)], scene.budget), strict=True)
        )
        flat_in_s = self._flat_in_s(plans, shares, energy_j)
        for index in np.flatnonzero(np.isfinite(flat_in_s)).tolist():
            starved.setdefault(index, _ON_BATTERIES)
        lacking_w = np.maximum(self.drain_w - stored_w[0], 0)
        for index in np.flatnonzero(lacking_w * shares[0] * DAY_S > self._capacity_j).tolist():
            if index not in starved:
                starved[index] = _too_small(lacking_w[index] * shares[0] * DAY_S)
                flat_in_s[index] = energy_j[index] / lacking_w[index]
        columns = (shares @ inputs_w, harvest_w, flat_in_s, causes.needed_w)
        return [
            NodeBudget(
                node.id,
                to_dbm(input_w),
                stored,
                node.drain_w,
                flat_s if flat_s < math.inf else None,
                to_dbm(needed_w) if needed_w < math.inf else None,
                starved.get(index),
            )
            for index, (node, input_w, stored, flat_s, needed_w) in enumerate(
                zip(scene.nodes, *(column.tolist() for column in columns), strict=True)
            )
        ]

    def is_short(self, harvest_w: Floats, energy_j: Floats) -> Bools:
        gets_nothing = (harvest_w == 0) & (energy_j < self._capacity_j)
        return np.asarray((harvest_w * ROUNDING < self.drain_w) | gets_nothing)

    def seconds_to_flat(self, harvest_w: Floats, energy_j: Floats) -> Floats:
        """At a steady harvest; inf for never."""
        falls = harvest_w * ROUNDING < self.drain_w
        return np.where(falls, energy_j / np.where(falls, self.drain_w - harvest_w, 1), np.inf)

    def _flat_in_s(self, plans: Ints, shares: Floats, energy_j: Floats) -> Floats:
        """From one charger's battery running out to the next."""
        chargers = self._scene.chargers
        eirp_w = shares @ np.array([PowerLevels(chargers).at(plan) for plan in plans])
        ends_s = np.array(
            [
                c.energy_j / max(c.supply_w * on + c.supply_w_per_eirp_w * watts, 1e-30)
                if c.energy_j is not None and on
                else np.inf
                for c, watts, on in zip(chargers, eirp_w, shares @ (plans > 0), strict=True)
            ]
        )
        events_s = np.unique(ends_s[ends_s < np.inf])
        events_s = events_s[:: max(-(-len(events_s) // BATTERY_EVENTS), 1)]
        flat_s = np.full(len(energy_j), np.inf)
        for start_s, end_s in zip(np.r_[0, events_s], np.r_[events_s, np.inf], strict=True):
            harvest_w = shares @ np.array(
                [self.harvest.stored_w(p * (ends_s >= end_s)) for p in plans]
            )
            then_s = start_s + self.seconds_to_flat(harvest_w, energy_j)
            flat_s = np.minimum(flat_s, np.where(then_s <= end_s, then_s, np.inf))
            if end_s < np.inf:
                gained_j = (harvest_w - self.drain_w) * (end_s - start_s)
                energy_j = np.clip(energy_j + gained_j, 0, self._capacity_j)
        return flat_s


_ON_BATTERIES = Starvation(
    "battery",
    "it is fed only until a charger's battery is empty",
    "put that charger on the mains, or recharge it in time",
)


def _too_small(needed_j: float) -> Starvation:
    reason = "it is fed while the zones are empty, but cannot store enough for the rest of the day"
    return Starvation("capacity", reason, f"give it a capacity_j of {needed_j:.2g} or more")
