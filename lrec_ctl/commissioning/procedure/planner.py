"""A planner that gives power to the one charger that is wished for."""

from bisect import bisect_left
from dataclasses import dataclass

from lrec_ctl.arrays import Ints
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.request import PlanRequest


@dataclass(frozen=True, slots=True, eq=False)
class Wish:
    charger: int
    level: int


class SoloPlanner:
    """`wish` and `granted` are each replaced whole, so another thread may use them."""

    def __init__(self, scene: Scene) -> None:
        self._guard = CertificateCache(scene)
        self.safe_alone: list[int] = self._guard.safe_alone(scene.budget).tolist()
        self.wish: Wish | None = None
        # The last wish that was planned for, and its highest safe level up to the wished one.
        self.granted: tuple[Wish | None, int] = (None, 0)

    def plan(self, request: PlanRequest) -> Ints:
        wish, levels = self.wish, request.pinned.copy()
        if wish is None or levels[wish.charger] or not request.highest[wish.charger]:
            self.granted = (None, 0)
            return levels

        def is_safe(level: int) -> bool:
            levels[wish.charger] = level
            return self._guard.worst(levels) <= request.budget

        level = min(wish.level, int(request.highest[wish.charger]))
        if not is_safe(level):
            level = bisect_left(range(1, level), True, key=lambda lower: not is_safe(lower))
        levels[wish.charger] = level
        self.granted = (wish, level)
        return levels
