"""Finds the points at which the waves can peak, so that only those need watching.

A fading peak is a few centimetres wide, and which is highest depends on the chargers' powers. So
the floor and each zone are scanned on a fine grid for many mixes of powers, and the best places
for each mix are refined and kept.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from lrec_sim.antenna import free_space_per_w
from lrec_sim.spec import LIGHT_M_S, Floats, Integers, RegionSpec, RoomSpec
from lrec_sim.survey import survey_points
from lrec_sim.waves.field import Waves
from lrec_sim.waves.materials import Singles

CELL_M = 0.5
STEPS_PER_WAVELENGTH = 4
MOST_STEPS_PER_CELL = 20
# A scan's work is counted in terms, one for each wave at each point.
TERMS_PER_SCAN = 3e8
TERMS_TO_TRACE_A_WAVE = 150
VALUES_PER_BATCH = 2_000_000
# A large floor is scanned in patches, each with the chargers nearest to it.
CHARGERS_PER_SCAN = 16
MIXES_PER_CHARGER = 4
KEPT_PER_MIX = 4
KEPT_FOR_GIVEN_POWERS = 60
NEAR_FIELD_TRIES = 60
# A refined place is kept if it has this share of the highest exposure of its mix.
CONTENDING = 0.7


def peak_points(
    spec: RoomSpec,
    waves: Waves,
    sources: list[list[int]],
    effort: float,
    eirp_w: Floats | None = None,
) -> Floats:
    """For any powers, or for `eirp_w` alone. Chargers of one source add as amplitudes."""
    floor, near_field = shapely.Polygon(spec.floor.area), survey_points(spec)
    positions = np.array([charger.position[:2] for charger in spec.chargers]).reshape(-1, 2)
    on = np.arange(len(positions)) if eirp_w is None else np.flatnonzero(eirp_w)
    patches = [
        (region, patch)
        for region in (spec.floor, *spec.zones)
        for patch in _patches(shapely.Polygon(region.area) & floor, positions[on])
    ]
    found, rng = [np.empty((0, 3))], np.random.default_rng(0)
    for region, patch in patches if len(on) else ():
        distances_m = shapely.distance(patch, shapely.points(positions[on]))
        chargers = on[np.argsort(distances_m, kind="stable")[:CHARGERS_PER_SCAN]]
        groups = [np.flatnonzero(np.isin(chargers, s)) for s in sources if len(s) > 1]
        scan = _Scan(spec, waves, region, patch, chargers, groups, rng)
        given_w = None if eirp_w is None else eirp_w[chargers]
        found.append(scan.run(near_field, effort / math.sqrt(len(patches)), given_w))
    return np.unique(np.concatenate(found), axis=0)


def _patches(area: BaseGeometry, positions: Floats) -> Iterator[BaseGeometry]:
    if not area.area:
        return
    west, south, east, north = area.bounds
    inside = shapely.intersects_xy(area, *positions.T).sum()
    if len(positions) <= CHARGERS_PER_SCAN or inside <= CHARGERS_PER_SCAN / 2 or area.area < 10:
        shapely.prepare(area)
        yield area
        return
    wide = east - west > north - south
    half = shapely.box(
        west, south, (west + east) / 2 if wide else east, north if wide else (south + north) / 2
    )
    for part in (area & half, area - half):
        yield from _patches(part, positions)


@dataclass(frozen=True, slots=True)
class _Scan:
    spec: RoomSpec
    waves: Waves
    region: RegionSpec
    area: BaseGeometry
    chargers: Integers
    # Indices into `chargers`.
    coherent: list[Integers]
    rng: np.random.Generator

    def run(self, near_field: Floats, effort: float, given_w: Floats | None) -> Floats:
        highest_hz = max(self.spec.chargers[u].frequency_hz for u in self.chargers)
        steps = math.ceil(STEPS_PER_WAVELENGTH * CELL_M * highest_hz / LIGHT_M_S - 0.2)
        steps = min(max(steps, 3), MOST_STEPS_PER_CELL)
        paths = sum(map(self.waves.work_per_point, self.chargers))
        most_cells = effort * TERMS_PER_SCAN / (paths * (steps**3 + TERMS_TO_TRACE_A_WAVE))
        cells = self._cells(max(int(most_cells), 8))
        close, owners = self._near_field(near_field)
        if given_w is None:
            mixes = self._mixes(cells, math.ceil(MIXES_PER_CHARGER * min(effort, 2)))
            kept = KEPT_PER_MIX if effort > 0.3 else KEPT_PER_MIX // 2
        else:
            mixes, kept = given_w[None], KEPT_FOR_GIVEN_POWERS
        # The grid overhangs its cell a little in height, to reach the floor and the top plane.
        grid = _cube(steps, CELL_M * (1 - 1 / steps)) * (1, 1, steps / (steps - 1))
        size = max(VALUES_PER_BATCH // (len(grid) * max(len(mixes), len(self.chargers))), 1)
        batches = [self._best(cells[i : i + size], grid, mixes) for i in range(0, len(cells), size)]
        values, places = (np.concatenate(parts, axis=1) for parts in zip(*batches, strict=True))
        mix = np.arange(len(mixes))[:, None]
        cell = np.argsort(-values, axis=1)[:, :kept]
        mix, cell = (each[values[mix, cell] > 0] for each in np.broadcast_arrays(mix, cell))
        starts, first = np.unique(places[mix, cell], axis=0, return_index=True)
        # The first mixes are the chargers alone, in order.
        mix = np.concatenate([mix[first], np.minimum(owners, len(mixes) - 1)])
        starts = np.concatenate([starts, close])
        if not len(starts):
            return starts
        values, places = self._best(starts, _cube(5, CELL_M / steps), mixes)
        own = values[mix, np.arange(len(starts))]
        start = np.flatnonzero(own > CONTENDING * values.max(axis=1)[mix])
        return np.concatenate([places[mix[start], start], close])

    def _cells(self, most: int) -> Floats:
        """Their middles. Of too many, half are those nearest to a beam and half a fair sample."""
        west, south, east, north = self.area.bounds
        layers = math.ceil(self.spec.height_m / CELL_M)
        pitch_m = max(CELL_M, math.sqrt((east - west) * (north - south) * layers / 200_000))
        axes = np.arange(west, east, pitch_m), np.arange(south, north, pitch_m)
        xy = np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 2) + CELL_M / 2
        xy = xy[shapely.dwithin(self.area, shapely.points(xy), CELL_M / 2)]
        # A middle beyond a wall would see the wrong waves.
        outside = ~shapely.intersects_xy(self.area, *xy.T)
        lines = shapely.shortest_line(self.area, shapely.points(xy[outside]))
        xy[outside] = shapely.get_coordinates(lines)[::2]
        xy = xy if len(xy) else shapely.get_coordinates(self.area.representative_point())
        heights_m = (np.arange(layers) + 0.5) * self.spec.height_m / layers
        cells = np.column_stack([xy.repeat(layers, axis=0), np.tile(heights_m, len(xy))])
        if len(cells) <= most:
            return cells
        direct = np.array([free_space_per_w(self.spec.chargers[u], cells) for u in self.chargers])
        order = np.argsort(-(direct / direct.max(axis=1, keepdims=True)).sum(axis=0))
        others = self.rng.choice(order[most // 2 :], most // 2, replace=False)
        return np.concatenate([cells[order[: most // 2]], cells[others]])

    def _near_field(self, points: Floats) -> tuple[Floats, Integers]:
        """Each charger's best points of those where its direct ray first meets the volume."""
        points = points[shapely.intersects_xy(self.area.buffer(1e-6), points[:, 0], points[:, 1])]
        best = []
        for u in self.chargers:
            direct = free_space_per_w(self.spec.chargers[u], points)
            tries = points[np.argsort(-direct)[:NEAR_FIELD_TRIES]]
            best.append(tries[np.argsort(-self.waves.w_m2_per_w(u, tries))[:2]])
        return np.concatenate(best), np.repeat(np.arange(len(best)), len(best[0]))

    def _mixes(self, cells: Floats, per_charger: int) -> Floats:
        """Powers: each charger alone, all alike, and at random round those that weigh alike."""
        count = len(self.chargers)
        if count == 1:
            return np.ones((1, 1))
        sample = cells[self.rng.integers(len(cells), size=16)]
        usual = np.array([np.median(self.waves.w_m2_per_w(u, sample)) for u in self.chargers])
        even = 1 / np.maximum(usual, max(usual.max() * 1e-3, 1e-30))
        shares = self.rng.random((per_charger * count, count))
        shares **= self.rng.uniform(0.5, 5, (len(shares), 1))
        return np.vstack([np.eye(count), np.ones(count), even, shares * even])

    def _best(self, centres: Floats, shifts_m: Floats, mixes: Floats) -> tuple[Singles, Floats]:
        """By [mix, centre], the highest exposure round that centre, and its place."""
        points = centres[:, None] + shifts_m
        allowed = self._confine(points)
        shifts = (points - centres[:, None]).astype(np.float32)
        limits = self.region.limits_w_m2
        shares = np.array(
            [self.waves.around(u, centres, shifts) * allowed / limits[u] for u in self.chargers],
            dtype=np.float32,
        ).reshape(len(self.chargers), -1)
        apart = (mixes / mixes.max(axis=1, keepdims=True)).astype(np.float32)
        values = np.zeros((len(mixes), shares.shape[1]), dtype=np.float32)
        for group in self.coherent:
            values += (np.sqrt(apart[:, group]) @ np.sqrt(shares[group])) ** 2
            apart[:, group] = 0
        values = (values + apart @ shares).reshape(len(mixes), len(centres), -1)
        return values.max(axis=2), points[np.arange(len(centres)), values.argmax(axis=2)]

    def _confine(self, points: Floats) -> np.ndarray:
        """Move points onto the volume's skin, in place, and say which are then in the volume."""
        height_m = self.spec.height_m
        balls = [
            (np.array(charger.position), charger.keep_out_m * (1 + 1e-9))
            for charger in self.spec.chargers
            if charger.position[2] - charger.keep_out_m < height_m
            and shapely.dwithin(self.area, shapely.Point(charger.position[:2]), charger.keep_out_m)
        ]
        points[..., 2] = points[..., 2].clip(0, height_m)
        for centre, radius_m in balls:
            distances_m = np.linalg.norm(points - centre, axis=-1)
            within = (distances_m < radius_m) & (distances_m > 0)
            points[within] = (
                centre + (points[within] - centre) * radius_m / distances_m[within, None]
            )
        allowed = shapely.intersects_xy(self.area, points[..., 0], points[..., 1])
        allowed &= (points[..., 2] >= 0) & (points[..., 2] <= height_m)
        for centre, radius_m in balls:
            allowed &= np.linalg.norm(points - centre, axis=-1) >= radius_m * (1 - 1e-10)
        return np.asarray(allowed)


def _cube(steps: int, side_m: float) -> Floats:
    axis = np.linspace(-side_m / 2, side_m / 2, steps)
    return np.stack(np.meshgrid(axis, axis, axis), axis=-1).reshape(-1, 3)
