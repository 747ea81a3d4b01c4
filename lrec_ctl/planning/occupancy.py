"""One planner for each set of empty zones, since a planner is made for one scene."""

from collections.abc import Callable
from functools import lru_cache

from lrec_ctl.arrays import Ints
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.request import Planner, PlanRequest

KEPT = 4


class ByOccupancy:
    def __init__(self, scene: Scene, make: Callable[[Scene], Planner]) -> None:
        self._occupied = make(scene)
        self._for_vacant = lru_cache(KEPT)(lambda vacant: make(scene.with_vacant(vacant)))

    def plan(self, request: PlanRequest) -> Ints:
        planner = self._for_vacant(request.vacant) if request.vacant else self._occupied
        return planner.plan(request)
