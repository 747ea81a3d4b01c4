"""First reflections: each charger's images in the floor, the ceiling and the walls."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.antennas import Antennas
from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.materials import STEPS, Surface, diffuse_reflectance, reflectance, surface
from lrec_ctl.physics.scene import Building, Charger, Outline
from lrec_ctl.physics.walls import TOUCHING_M, Wall, in_frame_of, spaces_at, walls_of

# A charger has images in this many walls at most: those that reflect most of its power.
MOST_WALLS = 8


@dataclass(frozen=True, slots=True)
class Mirror:
    """One plane for each charger. The last axis of each array runs over the chargers."""

    # [3, chargers], from the plane to the charger.
    normal: Floats
    depth_m: Floats
    # No path by way of the surface is shorter than this.
    nearest_m: Floats
    # [chargers, STEPS]
    reflectance: Floats


class FirstReflections:
    """Their sum in power. Each image sends what leaves its antenna towards the mirror."""

    def __init__(
        self, area: Outline, building: Building, chargers: Sequence[Charger], antennas: Antennas
    ) -> None:
        self._mirrors, self._antennas = _mirrors(area, building, chargers), antennas
        self._places = positions(chargers)
        self._keep_out_m = np.array([c.keep_out_m for c in chargers])

    def at(self, grid: Sequence[Floats], piece: slice, reach_m: float) -> Floats:
        """[x, y, z, that piece of the chargers]: W/m2 for each watt.

        No peak is lost between the points of the grid, if all the floor is within `reach_m` of one.
        An axis of it is [points], or [points, that piece] where each charger has its own.
        """
        who = np.arange(len(self._places))[piece]
        x, y, z = (along.reshape(len(along), -1) for along in grid)
        axes = x[:, None, None], y[None, :, None], z[None, None]
        offsets = [along - self._places[who, axis] for axis, along in enumerate(axes)]
        level_m2 = np.maximum(offsets[0] ** 2 + offsets[1] ** 2 - reach_m**2, 0)
        direct_m2 = level_m2 + offsets[2] ** 2
        total = np.zeros(direct_m2.shape)
        for mirror in self._mirrors:
            normal, depth_m = mirror.normal[:, who], mirror.depth_m[who]
            ahead_m = depth_m + sum(o * n for o, n in zip(offsets, normal, strict=True) if n.any())
            # A charger on a wall may be on either side of it. Any other lights only its own.
            mounted = depth_m <= TOUCHING_M
            lit = mounted | (ahead_m >= -2 * reach_m)
            ahead_m = np.where(mounted, ahead_m, np.maximum(ahead_m, 0))
            least_m = np.maximum(mirror.nearest_m[who], self._keep_out_m[who])
            squared_m2 = np.maximum(direct_m2 + 4 * depth_m * np.abs(ahead_m), least_m**2)
            step = (STEPS * (np.abs(ahead_m) + depth_m) / np.sqrt(squared_m2)).astype(np.intp)
            share = mirror.reflectance.take(np.minimum(step, STEPS - 1) + who * STEPS)
            if self._antennas.directed:
                launch = np.empty((3, *total.shape))
                for axis in range(3):
                    launch[axis] = offsets[axis] - 2 * ahead_m * normal[axis]
                share *= self._antennas.sampled_gain(launch, who, reach_m)
            total += share * lit / squared_m2
        return total / (4 * np.pi)


def _mirrors(area: Outline, building: Building, chargers: Sequence[Charger]) -> list[Mirror]:
    places = positions(chargers)
    spaces, held = spaces_at(building, places)
    found = []
    for part, up in (("floor", 1.0), ("ceiling", -1.0)):
        level_m = np.array([space.ceiling_m if up < 0 else 0.0 for space in spaces])[held]
        depth_m = np.maximum(up * (places[:, 2] - level_m), 0)
        # The reflection may fall in another room, so the worst of all rooms' materials counts.
        materials = tuple(sorted({m for space in spaces for m in surface(space, part)}))
        normal = np.outer([0, 0, up], np.ones(len(places)))
        tables = _tables([materials] * len(places), chargers)
        found.append(Mirror(normal, depth_m, depth_m, tables))
    return found + list(_in_walls(walls_of(area, building), chargers))


def _in_walls(walls: Sequence[Wall], chargers: Sequence[Charger]) -> Iterator[Mirror]:
    """No wall hides another: that would be to count on it as a shield."""
    lines, places = _in_line(walls), positions(chargers)
    across, nearest_m, angle = np.zeros((3, len(lines), len(places)))
    lefts = np.zeros((3, len(lines)))
    for index, line in enumerate(lines):
        east, north = np.subtract(line[0].end, line[0].start)
        lefts[:2, index] = np.array([-north, east]) / np.hypot(east, north)
        across[index], nearest_m[index] = in_frame_of(line[0], places)[2], np.inf
        depth_m = np.abs(across[index])
        for wall in line:
            span_m, along, _ = in_frame_of(wall, places)
            beyond_m = along - np.clip(along, 0, span_m)
            nearest_m[index] = np.minimum(nearest_m[index], np.hypot(beyond_m, depth_m))
            angle[index] += np.arctan2(span_m - along, depth_m) + np.arctan2(along, depth_m)
        angle[index] *= diffuse_reflectance(line[0].surface, chargers[0].frequency_hz)
    everyone = np.arange(len(places))
    for chosen in np.argsort(-angle, axis=0, kind="stable")[:MOST_WALLS]:
        left_m = across[chosen, everyone]
        tables = _tables([lines[index][0].surface for index in chosen], chargers)
        normal = lefts[:, chosen] * np.where(left_m < 0, -1, 1)
        yield Mirror(normal, np.abs(left_m), nearest_m[chosen, everyone], tables)


def _in_line(walls: Sequence[Wall]) -> list[list[Wall]]:
    """Walls of one material on one line make one mirror."""
    ends = np.array([(*wall.start, *wall.end) for wall in walls]).reshape(-1, 2)
    left, lines = np.ones(len(walls), dtype=bool), []
    for index in np.argsort(-np.hypot(*(ends[::2] - ends[1::2]).T), kind="stable").tolist():
        if left[index]:
            off_m = np.abs(in_frame_of(walls[index], ends)[2]).reshape(-1, 2).max(axis=1)
            same = np.flatnonzero(left & (off_m <= TOUCHING_M)).tolist()
            members = [i for i in same if i != index and walls[i].surface == walls[index].surface]
            left[[index, *members]] = False
            lines.append([walls[i] for i in (index, *members)])
    return lines


def _tables(surfaces: Sequence[Surface], chargers: Sequence[Charger]) -> Floats:
    pairs = zip(surfaces, chargers, strict=True)
    return np.array([reflectance(materials, c.frequency_hz) for materials, c in pairs])
