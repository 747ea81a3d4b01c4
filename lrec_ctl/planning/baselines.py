"""Simple planners to compare with."""

from bisect import bisect_left

import numpy as np
import shapely

from lrec_ctl.arrays import Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.headroom import Headroom, WatchedPoints, allowed_levels
from lrec_ctl.planning.moves import Moves
from lrec_ctl.planning.objective import ChargingNetwork, UsefulEnergy
from lrec_ctl.planning.request import PlanRequest

# The paper's K.
RANDOM_POINTS = 1000


class AlwaysOn:
    def __init__(self, scene: Scene) -> None:
        self._top = PowerLevels(scene.chargers).top

    def plan(self, request: PlanRequest) -> Ints:
        return allowed_levels(request, self._top)


class ChargingOriented:
    def __init__(self, scene: Scene) -> None:
        self._certificates = CertificateCache(scene)

    def plan(self, request: PlanRequest) -> Ints:
        return allowed_levels(request, self._certificates.safe_alone(request.budget))


class EqualPower:
    """One EIRP for all, rounded down to each charger's levels. Those never safe stay off."""

    def __init__(self, scene: Scene) -> None:
        self._certificates = CertificateCache(scene)

    def plan(self, request: PlanRequest) -> Ints:
        table = self._certificates.field.eirp_w
        usable = np.where(self._certificates.safe_alone(request.budget) > 0, table.top, 0)
        highest = allowed_levels(request, usable)
        powers_w = np.unique(np.append(table.values, 0.0)).tolist()

        def levels(power_w: float) -> Ints:
            common = table.rounded_down(np.full(len(highest), power_w))
            return np.clip(common, request.pinned, highest)

        def unsafe(power_w: float) -> bool:
            return self._certificates.worst(levels(power_w)) > request.budget

        return levels(powers_w[max(bisect_left(powers_w, True, key=unsafe) - 1, 0)])


class Sampled:
    """IterativeLREC as the paper prints it: from zero, with exposure judged at random points."""

    def __init__(self, scene: Scene, seed: int) -> None:
        field, rng = Field(scene), np.random.default_rng(seed)
        west, south, east, north = shapely.bounds(field.volume.floor.shape)
        low, high = (west, south, 0), (east, north, scene.height_m)
        points = rng.uniform(low, high, (10 * RANDOM_POINTS, 3))
        self._watched = WatchedPoints(field, points[field.volume.holds(points)][:RANDOM_POINTS])
        self._network = ChargingNetwork(scene)
        self._order = rng.permutation(len(scene.chargers))

    def plan(self, request: PlanRequest) -> Ints:
        highest = allowed_levels(request, self._network.eirp_w.top)
        headroom = Headroom(self._watched, request, highest)
        moves = Moves(UsefulEnergy(self._network, request), headroom, self._order)
        return moves.improved(request.pinned, rounds=10)
