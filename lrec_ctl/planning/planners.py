"""The planners for real sites, by name."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.baselines import AlwaysOn, ChargingOriented, EqualPower, Sampled
from lrec_ctl.planning.iterative import Iterative
from lrec_ctl.planning.request import Planner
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
    if name not in PLANNERS:
        raise InputError(f"no planner for a site is called {name!r}; use {', '.join(PLANNERS)}")
    return PLANNERS[name].make(scene, seed)
