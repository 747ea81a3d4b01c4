"""The mean reflected field of each charger, in each cell of a building."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import shapely

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.antennas import Antennas
from lrec_ctl.physics.cells import Cells
from lrec_ctl.physics.geometry import pieces, positions
from lrec_ctl.physics.materials import STEPS, diffuse_reflectance, surface
from lrec_ctl.physics.mirrors import Mirror, mirrors
from lrec_ctl.physics.scene import Building, Charger, Outline
from lrec_ctl.physics.walls import TOUCHING_M, spaces_at

FURNISHED_REFLECTANCE = 0.35


@dataclass(frozen=True, slots=True)
class Reflections:
    cells: Cells
    # [cells, chargers]: W/m2 for each watt of EIRP.
    gains: Floats

    def at(self, points: Floats) -> Floats:
        """[points, chargers]"""
        return self.gains[self.cells.holding(points)]


@lru_cache(maxsize=2)
def reflections(
    area: Outline, height_m: float, building: Building, chargers: tuple[Charger, ...]
) -> Reflections:
    """One table for all who ask about the same site."""
    cells = Cells(area, height_m)
    gains = np.zeros((int(np.prod(cells.shape)), len(chargers)))
    if not chargers:
        return Reflections(cells, gains)
    antennas, places = Antennas([c.antenna for c in chargers]), positions(chargers)
    keep_out_m = np.array([c.keep_out_m for c in chargers])
    planes = mirrors(area, building, chargers)
    diffuse = _diffuse(area, building, chargers) * antennas.mean_gain()
    x, y, z = np.meshgrid(*cells.edges, indexing="ij", sparse=True)
    for piece in pieces(len(chargers), x.size * y.size * z.size):
        who = np.arange(len(chargers))[piece]
        offsets = [along[..., None] - places[who, axis] for axis, along in enumerate((x, y, z))]
        total = diffuse[who] + sum(
            _image(plane, offsets, who, antennas, keep_out_m[who], cells.reach_m)
            for plane in planes
        )
        gains[:, piece] = cells.most_at_corners(total)
    gains.flags.writeable = False
    return Reflections(cells, gains)


def _image(
    mirror: Mirror,
    offsets: list[Floats],
    who: Ints,
    antennas: Antennas,
    keep_out_m: Floats,
    reach_m: float,
) -> Floats:
    normal, depth_m = mirror.normal[:, who], mirror.depth_m[who]
    height_m = depth_m + sum(o * n for o, n in zip(offsets, normal, strict=True) if n.any())
    lit = (height_m >= -2 * reach_m) | (depth_m <= TOUCHING_M)
    height_m = np.where(depth_m <= TOUCHING_M, height_m, np.maximum(height_m, 0))
    level_m2 = np.maximum(offsets[0] ** 2 + offsets[1] ** 2 - reach_m**2, 0)
    squared_m2 = level_m2 + (offsets[2] ** 2 + 4 * depth_m * np.abs(height_m))
    squared_m2 = np.maximum(squared_m2, np.maximum(mirror.nearest_m[who], keep_out_m) ** 2)
    step = (STEPS * (np.abs(height_m) + depth_m) / np.sqrt(squared_m2)).astype(np.intp)
    share = mirror.reflectance.take(np.minimum(step, STEPS - 1) + who * STEPS)
    if antennas.directed:
        launch = np.empty((3, *squared_m2.shape))
        for axis in range(3):
            launch[axis] = offsets[axis] - 2 * height_m * normal[axis]
        share *= antennas.sampled_gain(launch, who, reach_m)
    return np.asarray(share * lit / (4 * np.pi * squared_m2))


def _diffuse(area: Outline, building: Building, chargers: tuple[Charger, ...]) -> Floats:
    spaces, held = spaces_at(building, positions(chargers))

    def level(index: int, hz: float) -> float:
        space = spaces[index]
        shape = shapely.Polygon(getattr(space, "area", area))
        walls_m2 = shape.length * space.ceiling_m
        parts = {"walls": walls_m2, "floor": shape.area, "ceiling": shape.area}
        total = sum(parts.values())
        rho = sum(diffuse_reflectance(surface(space, p), hz) * m2 for p, m2 in parts.items())
        rho = max(rho / total, FURNISHED_REFLECTANCE)
        half = shape.length / 4
        width = half - np.sqrt(max(half**2 - shape.area, 0))
        a, b, c = sorted([width, shape.area / width, space.ceiling_m])
        c = min(c, 2 * b)
        return float(4 * rho**2 / (2 * (a * b + b * c + a * c) * (1 - rho)))

    known = lru_cache(level)
    return np.array(
        [
            max(known(0, c.frequency_hz), known(i, c.frequency_hz))
            for c, i in zip(chargers, held.tolist(), strict=True)
        ]
    )
