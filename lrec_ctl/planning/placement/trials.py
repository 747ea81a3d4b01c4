"""What each of many trial chargers would give the nodes, and where it would expose people most.

Exposure is only sampled here, to guide the search. What makes a placement safe is its certificate.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.geometry import pieces, positions
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.reflections import Reflections, reflections
from lrec_ctl.physics.scene import Charger, Scene

# The search for a hot spot starts in these directions, from the aim (0) to straight down (1).
TOWARDS_DOWN = (0.0, 0.25, 0.5, 1.0)
# It then steps forward, back and aside by these shares of its distance from the charger.
STEPS = (0.25, 0.1)


class Trials:
    """`given[trial, node]` is the share of the node's need that the trial gives at its top level.

    `hot[trial]` is where it exposes people most by itself, by `peak[trial]` for each watt.
    Reflections take most of the time, so those of any trial among the `earlier` ones are reused.
    """

    def __init__(
        self,
        scene: Scene,
        chargers: Sequence[Charger],
        needed_w: Floats,
        earlier: "Trials | None" = None,
    ) -> None:
        self.chargers = chargers
        self.places = positions(chargers)
        together = replace(scene, chargers=tuple(chargers), probes=())
        harvest, self.field = Harvest(together), Field(together, _reflections(together, earlier))
        squared_m2 = harvest.squared_radii_m2.values
        self.top, self.eirp_w = self.field.eirp_w.top, self.field.eirp_w.values
        # [trial, level]: the share of `given` that a level gives.
        self.strength: Floats = squared_m2 / squared_m2[:, -1:]
        self.given: NDArray[Any] = np.empty((len(chargers), len(needed_w)), dtype=np.float32)
        for part in pieces(len(needed_w), len(chargers)):
            self.given[:, part] = (harvest.gains(part) * squared_m2[:, -1]).T / needed_w[part]
        self._scene = scene
        self._floor = shapely.Polygon(scene.area)
        shapely.prepare(self._floor)
        self._keep_out_m = np.array([charger.keep_out_m for charger in chargers])
        self.hot, self.peak = self._hot_spots(np.array([c.antenna.aim for c in chargers]))

    def indices(self, chargers: Sequence[Charger]) -> Ints:
        """Of chargers that are among the trials."""
        first = {id(charger): index for index, charger in reversed(list(enumerate(self.chargers)))}
        return np.array([first[id(charger)] for charger in chargers], dtype=np.intp)

    def highest(self, exposure: float) -> Ints:
        """Each trial's highest level that keeps to this exposure by itself."""
        return self.field.eirp_w.rounded_down(exposure / np.maximum(self.peak, 1e-30))

    def exposure_per_w(self, points: Floats, trials: Ints) -> Floats:
        """[points, trials]: from each trial by itself."""
        pairs = np.repeat(points, len(trials), axis=0), np.tile(trials, len(points))
        return self.field.alone_at(*pairs).reshape(len(points), len(trials))

    def _hot_spots(self, aims: Floats) -> tuple[Floats, Floats]:
        above_m = np.maximum(self.places[:, 2] - self._scene.height_m, 0)
        starts = []
        for share in TOWARDS_DOWN:
            ray = (1 - share) * aims + [1e-6, 0, -share]
            ray /= np.linalg.norm(ray, axis=1, keepdims=True)
            along_m = np.maximum(above_m / np.maximum(-ray[:, 2], 0.3), self._keep_out_m + 1e-3)
            starts.append(self.places + ray * along_m[:, None])
        hot, peak = self._best(starts, np.zeros_like(self.places), np.zeros(len(aims)))
        # Next to a wall its reflection adds, and in a zone the limit is lower.
        edges = [self._floor.boundary, *self._zones_by_limit()]
        hot, peak = self._best([_onto(edge, hot) for edge in edges], hot, peak)
        turn = np.arctan2(aims[:, 1], aims[:, 0])
        ahead = np.column_stack([np.cos(turn), np.sin(turn), np.zeros(len(turn))])
        aside = np.cross(ahead, [0, 0, 1])
        for step in STEPS:
            step_m = step * np.linalg.norm(hot - self.places, axis=1, keepdims=True)
            moves = (ahead, -ahead, aside, -aside)
            hot, peak = self._best([hot + move * step_m for move in moves], hot, peak)
        return hot, peak

    def _zones_by_limit(self) -> list[shapely.Geometry]:
        by_limit: dict[object, list[shapely.Geometry]] = {}
        for zone in self._scene.zones:
            part = self._floor.intersection(shapely.Polygon(zone.area)).buffer(-1e-6)
            if not part.is_empty:
                by_limit.setdefault(zone.limit, []).append(part)
        return [shapely.union_all(parts) for parts in by_limit.values()]

    def _best(self, tried: list[Floats], hot: Floats, peak: Floats) -> tuple[Floats, Floats]:
        everyone = np.arange(len(peak))
        for points in map(self._where_people_are, tried):
            value = self.field.alone_at(points, everyone)
            value *= np.linalg.norm(points - self.places, axis=1) >= self._keep_out_m
            hot, peak = np.where((value > peak)[:, None], points, hot), np.maximum(value, peak)
        return hot, peak

    def _where_people_are(self, points: Floats) -> Floats:
        offsets = points - self.places
        distance_m = np.maximum(np.linalg.norm(offsets, axis=1), 1e-9)
        points = (
            self.places + offsets * np.maximum(1.001 * self._keep_out_m / distance_m, 1)[:, None]
        )
        points[:, 2] = np.clip(points[:, 2], 0, self._scene.height_m)
        outside = ~shapely.intersects_xy(self._floor, points[:, 0], points[:, 1])
        points[outside] = _onto(self._floor, points[outside])
        return np.asarray(points)


def _reflections(scene: Scene, earlier: Trials | None) -> Reflections | None:
    if not (scene.building and earlier and (table := earlier.field.reflections)):
        return None
    known = {id(charger): index for index, charger in enumerate(earlier.chargers)}
    columns = np.array([known.get(id(charger), -1) for charger in scene.chargers])
    new = tuple(charger for charger in scene.chargers if id(charger) not in known)
    gains = table.gains.take(columns, axis=1)
    gains[:, columns < 0] = reflections(scene.area, scene.height_m, scene.building, new).gains
    return Reflections(table.cells, gains)


def _onto(shape: shapely.Geometry, points: Floats) -> Floats:
    """The nearest points of the shape, at the same heights."""
    lines = shapely.shortest_line(shape, shapely.points(points[:, :2]))
    return np.column_stack([shapely.get_coordinates(lines)[::2], points[:, 2]])
