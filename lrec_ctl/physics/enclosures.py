"""The boxes that stand in for a charger's surroundings, for paths of many reflections."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.geometry import pieces, positions
from lrec_ctl.physics.materials import Surface, surface
from lrec_ctl.physics.scene import Building, Charger, Outline
from lrec_ctl.physics.walls import Wall, spaces_at, walls_of

# A charger on a wall is looked at from this far inside.
INSIDE_M = 0.05
# A box is as wide as the median of this many measures along its length.
STATIONS = 5


class Enclosure(NamedTuple):
    """In the frame of `wall_axes`. The faces are the low and the high one of each axis in turn."""

    low: tuple[float, float, float]
    high: tuple[float, float, float]
    faces: tuple[Surface, ...]


def wall_axes(area: Outline) -> Floats:
    """A rotation, whose rows are the two directions that most of the outline follows, and up."""
    sides = np.diff(np.array([*area, area[0]]) @ [1, 1j])
    angle = np.angle((np.abs(sides) * np.exp(4j * np.angle(sides))).sum()) / 4
    cos, sin = np.cos(angle), np.sin(angle)
    return np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])


def enclosures(
    area: Outline, building: Building, chargers: Sequence[Charger]
) -> dict[Enclosure, list[int]]:
    """The chargers in each. A box is its own; an L has one for each arm that holds the charger.

    A light partition hardly stops the field, so the outline encloses a charger in a room as well.
    """
    axes = wall_axes(area)
    places = positions(chargers) + INSIDE_M * np.array([c.antenna.aim for c in chargers])
    spaces, held = spaces_at(building, places)
    for index in np.unique(held):
        shape = shapely.Polygon(getattr(spaces[index], "area", area))
        if not (inner := shape.buffer(-INSIDE_M, join_style="mitre")).is_empty:
            ways_in = shapely.shortest_line(inner, shapely.points(places[held == index, :2]))
            places[held == index, :2] = shapely.get_coordinates(ways_in)[::2]
    places, corners = (places @ axes.T)[:, :2], np.array(area) @ axes[:2, :2].T
    outline = walls_of(area, Building(1.0, building.walls, assumed=building.assumed))
    found: dict[Enclosure, dict[int, None]] = {}
    for walls in dict.fromkeys([outline, walls_of(area, building)]):
        rays = _Rays(walls, axes[:2, :2], corners)
        for axis in (0, 1):
            parts = pieces(len(places), len(walls))
            boxes = (box for part in parts for box in rays.boxes(places[part], axis))
            for index, (low, high, sides) in enumerate(boxes):
                space = spaces[held[index]]
                top_m = max(space.ceiling_m, chargers[index].position[2])
                faces = (*sides, surface(space, "floor"), surface(space, "ceiling"))
                box = Enclosure((low[0], low[1], 0.0), (high[0], high[1], top_m), faces)
                found.setdefault(box, {})[index] = None
    return {box: list(members) for box, members in found.items()}


class _Rays:
    """Finds the nearest walls along the axes. Where there is none, the floor's extent is open."""

    def __init__(self, walls: Sequence[Wall], axes: Floats, corners: Floats) -> None:
        ends = np.array([(wall.start, wall.end) for wall in walls]).reshape(-1, 2, 2) @ axes.T
        self._start, self._way = ends[:, 0], ends[:, 1] - ends[:, 0]
        self._surfaces: list[Surface] = [*(wall.surface for wall in walls), ("open",)]
        self._extent = corners.min(axis=0) - 1e-4, corners.max(axis=0) + 1e-4

    def boxes(
        self, places: Floats, axis: int
    ) -> list[tuple[list[float], list[float], list[Surface]]]:
        """For each place, the box that runs from wall to wall along `axis`."""
        ends, end_walls = self._cast(places, axis)
        stations, shares = np.tile(places, (STATIONS, 1)), (np.arange(STATIONS) + 0.5) / STATIONS
        stations[:, axis] = (ends @ [1 - shares, shares]).T.ravel()
        sides, side_walls = (
            part.reshape(STATIONS, -1, 2) for part in self._cast(stations, 1 - axis)
        )
        median = np.argsort(sides, axis=0, kind="stable")[STATIONS // 2][None]
        both = [
            (ends, end_walls),
            (np.take_along_axis(sides, median, 0)[0], np.take_along_axis(side_walls, median, 0)[0]),
        ][:: 1 - 2 * axis]
        spans = np.round(np.stack([span for span, _ in both], axis=2), 3)
        spans[:, 1] = np.maximum(spans[:, 1], spans[:, 0] + INSIDE_M)
        walls = np.hstack([hit for _, hit in both]).tolist()
        return [
            (low, high, [self._surfaces[wall] for wall in hit])
            for (low, high), hit in zip(spans.tolist(), walls, strict=True)
        ]

    def _cast(self, places: Floats, axis: int) -> tuple[Floats, Ints]:
        """[places, 2]: where the rays down and up an axis end, and on which wall."""
        across = self._way[:, 1 - axis]
        share = (places[:, 1 - axis, None] - self._start[:, 1 - axis]) / (across + 1e-300)
        meets = (share >= 0) & (share <= 1)
        at = self._start[:, axis] + np.clip(share, 0, 1) * self._way[:, axis]
        ends, walls = [], []
        for sign, extent in zip((-1, 1), self._extent, strict=True):
            ahead = np.where(meets & (sign * (at - places[:, axis, None]) > 0), sign * at, np.inf)
            ahead = np.column_stack([ahead, np.full(len(places), sign * extent[axis])])
            ends.append(sign * ahead.min(axis=1))
            walls.append(ahead.argmin(axis=1))
        return np.column_stack(ends), np.column_stack(walls)
