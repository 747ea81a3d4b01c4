"""The protected volume, and the limit in each part of it."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.geometry import length, offsets_between, pieces, positions
from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Scene

# A point this near to an outline is on it, however its coordinates were rounded.
BORDER_M = 1e-9


@dataclass(frozen=True, slots=True)
class Region:
    """A closed part of the floor where each charger's limit is at most `limits_w_m2`."""

    shape: BaseGeometry
    limits_w_m2: Floats


def buffered(shape: BaseGeometry, by_m: float) -> BaseGeometry:
    """Worked out near the origin: at map coordinates, so thin a buffer can lose the whole shape."""
    origin = shapely.bounds(shape)[:2]
    local = shapely.transform(shape, lambda xy: xy - origin).buffer(by_m, join_style="mitre")
    return shapely.transform(local, lambda xy: xy + origin)


def _closed(shape: BaseGeometry) -> BaseGeometry:
    """The shape and a thin rim round it. Never less than the shape: the proof rests on that."""
    rounding_m = 4 * float(np.spacing(np.abs(shapely.bounds(shape)).max()))
    grown = buffered(shape, max(BORDER_M, rounding_m))
    closed = grown if grown.is_valid and grown.covers(shape) else shape
    shapely.prepare(closed)
    return closed


class Volume:
    """The floor's polygon up to `height_m`, less a ball round each charger."""

    def __init__(self, scene: Scene) -> None:
        def by_charger(limit: Limit) -> Floats:
            return np.array([limit.w_m2(c.frequency_hz) for c in scene.chargers], dtype=float)

        self.height_m = scene.height_m
        self.centres = positions(scene.chargers)
        self.keep_out_m = np.array([c.keep_out_m for c in scene.chargers], dtype=float)
        self.floor = Region(_closed(shapely.Polygon(scene.area)), by_charger(scene.limit))
        self._zones = [
            Region(_closed(shapely.Polygon(zone.area)), by_charger(zone.limit))
            for zone in scene.zones
        ]

    def limits_w_m2(self, points: Floats) -> Floats:
        """[points, chargers]: the limit at each point for each charger's frequency."""
        limits = np.tile(self.floor.limits_w_m2, (len(points), 1))
        for zone in self._zones:
            inside = shapely.intersects_xy(zone.shape, points[:, 0], points[:, 1])
            limits[inside] = np.minimum(limits[inside], zone.limits_w_m2)
        return limits

    def limit_w_m2_for(self, points: Floats, who: Ints) -> Floats:
        """The limit at each of `points` for that one of the chargers `who`."""
        limits = self.floor.limits_w_m2[who]
        for zone in self._zones:
            inside = shapely.intersects_xy(zone.shape, points[:, 0], points[:, 1])
            limits[inside] = np.minimum(limits[inside], zone.limits_w_m2[who[inside]])
        return limits

    def holds(self, points: Floats) -> Bools:
        clear = [
            (length(offsets_between(self.centres, points[piece])) >= self.keep_out_m).all(axis=1)
            for piece in pieces(len(points), len(self.centres))
        ]
        on_floor = shapely.intersects_xy(self.floor.shape, points[:, 0], points[:, 1])
        upright = (points[:, 2] >= 0) & (points[:, 2] <= self.height_m)
        return np.asarray(np.concatenate(clear) & on_floor & upright)

    def regions(self) -> list[Region]:
        """Overlapping regions, such that every point is in one that has exactly its limits.

        Two zones need a region of their own only where each is the stricter at some frequency.
        """
        regions = [self.floor]
        for zone in self._zones:
            alone = np.minimum(self.floor.limits_w_m2, zone.limits_w_m2)
            for region in regions.copy():
                limits = np.minimum(region.limits_w_m2, zone.limits_w_m2)
                covered = region is not self.floor and np.array_equal(limits, alone)
                if covered or np.array_equal(limits, region.limits_w_m2):
                    continue
                shape = shapely.intersection(region.shape, zone.shape)
                if not shape.is_empty:
                    shapely.prepare(shape)
                    regions.append(Region(shape, limits))
        return regions
