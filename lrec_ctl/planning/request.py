"""What a planner is asked."""

from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.scene import Scene


@dataclass(frozen=True, slots=True)
class PlanRequest:
    """Arrays follow the scene's order of nodes or of chargers. Level 0 is off."""

    # The share of the limit that the plan may use.
    budget: float
    horizon_s: float
    objective: Literal["energy", "lifetime"]
    node_energy_j: Floats
    # How much each node's useful energy counts; 0 for one that must not attract power.
    node_weight: Floats
    # Infinite on mains.
    charger_energy_j: Floats
    # The highest level that each charger may be given.
    highest: Ints
    # Above 0 for a charger out of our control that may be emitting at that level. The plan has
    # exactly that level for it, whatever `highest` says, and counts on no energy from it.
    pinned: Ints
    running: Ints | None = None
    # The zones that are empty, whose limits the plan need not keep. A planner may ignore it.
    vacant: frozenset[str] = frozenset()
    # What reports have shown: each node's drain, and its harvest as a multiple of the model's.
    # None stands for the scene's own. A planner may ignore them.
    node_drain_w: Floats | None = None
    node_harvest_factor: Floats | None = None

    @classmethod
    def initial(
        cls,
        scene: Scene,
        horizon_s: float = 600.0,
        objective: Literal["energy", "lifetime"] = "energy",
    ) -> "PlanRequest":
        """The request for a scene as its file describes it."""
        chargers = scene.chargers
        return cls(
            budget=scene.budget,
            horizon_s=horizon_s,
            objective=objective,
            node_energy_j=np.array([node.initial_j for node in scene.nodes], dtype=float),
            node_weight=np.ones(len(scene.nodes)),
            charger_energy_j=np.array(
                [np.inf if c.energy_j is None else c.energy_j for c in chargers], dtype=float
            ),
            highest=np.array([len(c.levels_dbm) for c in chargers], dtype=np.intp),
            pinned=np.zeros(len(chargers), dtype=np.intp),
        )


class Planner(Protocol):
    """Made once for a scene, so that it can keep what it has learnt between requests."""

    def plan(self, request: PlanRequest) -> Ints:
        """A level for each charger."""
        ...
