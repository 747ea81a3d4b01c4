"""The walls of a building as straight pieces, and what they take from a link."""

from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.materials import Surface, diffuse_reflectance, surface, transmittance
from lrec_ctl.physics.scene import Building, Outline, Room, Scene

# Walls this near to each other are one wall, and a device this near to a wall is mounted on it.
TOUCHING_M = 0.02
# Where two outlines share a wall, it is of the material that reflects more at this frequency.
_TYPICAL_HZ = 915e6


class Wall(NamedTuple):
    start: tuple[float, float]
    end: tuple[float, float]
    surface: Surface


@lru_cache(maxsize=8)
def walls_of(area: Outline, building: Building) -> tuple[Wall, ...]:
    """Every wall once, though two rooms may share it."""
    outlines = [(surface(building, "walls"), area)]
    outlines += [(surface(room, "walls"), room.area) for room in building.rooms]
    outlines.sort(key=lambda outline: -diffuse_reflectance(outline[0], _TYPICAL_HZ))
    rings = [shapely.LinearRing(corners) for _, corners in outlines]
    bands = shapely.buffer(rings, TOUCHING_M, join_style="mitre")
    tree, walls = shapely.STRtree(bands), []
    for index, ((materials, _), ring) in enumerate(zip(outlines, rings, strict=True)):
        earlier = [bands[other] for other in tree.query(ring) if other < index]
        left = ring.difference(shapely.union_all(earlier)) if earlier else ring
        for line in shapely.get_parts(left) if materials != ("open",) else ():
            corners = [(x, y) for x, y in shapely.get_coordinates(line).tolist()]
            walls += [Wall(a, b, materials) for a, b in pairwise(corners) if a != b]
    return tuple(walls)


def spaces_at(building: Building, points: Floats) -> tuple[list[Building | Room], Ints]:
    """The building and its rooms, and which of them holds each point."""
    held = np.zeros(len(points), dtype=np.intp)
    for index, room in enumerate(building.rooms, 1):
        held[shapely.intersects_xy(shapely.Polygon(room.area), *points[:, :2].T)] = index
    return [building, *building.rooms], held


class WallLoss:
    """For links to nodes and probes. The exposure of people never counts on a wall."""

    def __init__(self, scene: Scene) -> None:
        walls = walls_of(scene.area, scene.building) if scene.building else ()
        self._sources = positions(scene.chargers)
        bands_hz, band = np.unique([c.frequency_hz for c in scene.chargers], return_inverse=True)
        self._passed = {
            materials: np.array([transmittance(materials[0], hz) for hz in bands_hz])[band]
            for materials in {wall.surface for wall in walls}
        }
        # For each wall: where the chargers stand in its frame, and which are on either side.
        self._seen = []
        for wall in walls:
            frame = in_frame_of(wall, self._sources)
            sides = [(side, np.flatnonzero(side * frame[2] > TOUCHING_M)) for side in (1, -1)]
            self._seen.append((wall, frame, [side for side in sides if len(side[1])]))

    def passed(self, points: Floats) -> Floats:
        """[points, chargers]: the share of power that passes the walls on the straight path."""
        shares = np.ones((len(points), len(self._sources)))
        for wall, (span_m, along, across), sides in self._seen:
            _, points_along, points_across = in_frame_of(wall, points)
            for side, columns in sides:
                rows = np.flatnonzero(side * points_across < -TOUCHING_M)[:, None]
                if len(rows):
                    way = across[columns] / (across[columns] - points_across[rows])
                    at_m = along[columns] + way * (points_along[rows] - along[columns])
                    # A little over its ends, so that no path slips through a joint.
                    hit = np.abs(at_m - span_m / 2) <= span_m / 2 + 1e-9
                    shares[rows, columns] *= np.where(hit, self._passed[wall.surface][columns], 1)
        return shares


def in_frame_of(wall: Wall, points: Floats) -> tuple[float, Floats, Floats]:
    """The wall's length, and how far each point is along it and to its left."""
    east, north = wall.end[0] - wall.start[0], wall.end[1] - wall.start[1]
    span_m = float(np.hypot(east, north))
    x, y = points[:, 0] - wall.start[0], points[:, 1] - wall.start[1]
    return span_m, (x * east + y * north) / span_m, (y * east - x * north) / span_m
