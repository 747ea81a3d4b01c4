"""A planner in a worker process. That process imports this module, so it stays light."""

from collections.abc import Callable
from functools import partial
from typing import cast

from lrec_ctl.arrays import Ints
from lrec_ctl.daemon.worker import Worker
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.request import Planner, PlanRequest

PlannerFactory = Callable[[Scene], Planner]


class PlannerProcess(Worker):
    def __init__(self, scene: Scene, factory: PlannerFactory) -> None:
        super().__init__(partial(factory, scene), "its")

    def plan(self, request: PlanRequest) -> Ints:
        return cast(Ints, self.call("plan", request))


def in_own_process(factory: PlannerFactory) -> PlannerFactory:
    return partial(PlannerProcess, factory=factory)


def by_name(name: str, scene: Scene) -> Planner:
    # Only the planner's process needs these.
    from lrec_ctl.planning.occupancy import ByOccupancy
    from lrec_ctl.planning.planners import make_planner

    return ByOccupancy(scene, partial(make_planner, name))
