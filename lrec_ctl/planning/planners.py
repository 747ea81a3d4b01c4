"""The planners for real sites, by name."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np

from lrec_ctl.arrays import Ints
from lrec_ctl.errors import CommandError
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.baselines import AlwaysOn, ChargingOriented, EqualPower, Sampled
from lrec_ctl.planning.iterative import Iterative
from lrec_ctl.planning.request import Planner, PlanRequest
from lrec_ctl.user_code import constructed, explained, loading_planner
from lrec_profiles.errors import InputError


@dataclass(frozen=True, slots=True)
class PlannerKind:
    """A `certified` planner keeps to the budget, unless pinned chargers alone pass it."""

    make: Callable[[Scene, int], Planner]
    certified: bool


PLANNERS: Mapping[str, PlannerKind] = {
    "iterative": PlannerKind(Iterative, certified=True),
    "from-zero": PlannerKind(lambda s, seed: Iterative(s, seed, from_zero=True), certified=True),
    "equal-power": PlannerKind(lambda scene, _: EqualPower(scene), certified=True),
    "paper": PlannerKind(Sampled, certified=False),
    "charging-oriented": PlannerKind(lambda scene, _: ChargingOriented(scene), certified=False),
    "always-on": PlannerKind(lambda scene, _: AlwaysOn(scene), certified=False),
}


def make_planner(name: str, scene: Scene, seed: int = 0) -> Planner:
    """One of ours by name, `module:Class` from `sys.path`, or `folder/module.py:Class`."""
    if name in PLANNERS:
        return PLANNERS[name].make(scene, seed)
    if ":" not in name:
        known = ", ".join(PLANNERS)
        raise InputError(f"no planner for a site is called {name!r}; use {known} or module:Class")
    with loading_planner(name) as factory:
        return UserPlanner(name, factory, scene, seed)


class UserPlanner:
    """Keeps a user's planner off the caller's own arrays, and says where it failed."""

    def __init__(self, name: str, factory: Callable[..., Any], scene: Scene, seed: int) -> None:
        self._plan = constructed(name, factory, scene, seed)
        self._top = np.array([len(charger.levels_dbm) for charger in scene.chargers])

    def plan(self, request: PlanRequest) -> Ints:
        try:
            levels = np.asarray(self._plan(deepcopy(request)))
        except (Exception, SystemExit) as error:
            raise CommandError(f"the planner raised {explained(error)}") from error
        is_whole = levels.shape == self._top.shape and levels.dtype.kind in "iu"
        if not is_whole or (levels < 0).any() or (levels > self._top).any():
            raise CommandError(
                "the planner's answer is not one valid level for each charger: "
                "a whole number from 0, for off, to the number of levels that it has"
            )
        return levels.astype(np.intp)
