"""A planner that gives power to the one charger that is asked for."""

from bisect import bisect_left
from dataclasses import dataclass

from lrec_ctl.arrays import Ints
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.request import PlanRequest


@dataclass(frozen=True, slots=True, eq=False)
class WantedLevel:
    charger: int
    level: int


class SoloPlanner:
    """`wanted` and `granted` are each replaced whole, so another thread may use them."""

    def __init__(self, scene: Scene) -> None:
        self._certificates = CertificateCache(scene)
        self.safe_alone: list[int] = self._certificates.safe_alone(scene.budget).tolist()
        self.wanted: WantedLevel | None = None
        # The last request that was planned for, and its highest safe level up to the wanted one.
        self.granted: tuple[WantedLevel | None, int] = (None, 0)

    def plan(self, request: PlanRequest) -> Ints:
        wanted, levels = self.wanted, request.pinned.copy()
        if wanted is None or levels[wanted.charger] or not request.highest[wanted.charger]:
            self.granted = (None, 0)
            return levels

        def is_safe(level: int) -> bool:
            levels[wanted.charger] = level
            return self._certificates.worst(levels) <= request.budget

        level = min(wanted.level, int(request.highest[wanted.charger]))
        if not is_safe(level):
            level = bisect_left(range(1, level), True, key=lambda lower: not is_safe(lower))
        levels[wanted.charger] = level
        self.granted = (wanted, level)
        return levels
