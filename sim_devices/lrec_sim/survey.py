"""Chooses the points of the protected volume at which the true exposure is watched.

One charger's field falls along every ray, so it peaks where a ray first meets the volume or a
zone: on the keep-out ball, the top plane or a wall. Peaks that chargers make together are broad,
and a grid finds them.
"""

import math
from functools import lru_cache

import numpy as np
import shapely
from numpy.typing import NDArray

from lrec_sim.antenna import frame, free_space_per_w, main_lobe_deg
from lrec_sim.spec import ChargerSpec, Floats, Outline, RoomSpec

GRID_POINTS = 1500
GRID_POINTS_PER_CHARGER = 60
KEPT_PER_CHARGER = 120
KEPT_PER_ZONE = 50
NEAREST_ZONES = 4
STRONGEST_PER_ZONE = 12
NEAREST_WALLS = 6
# A point on a border belongs to the area, whichever way it was rounded.
BORDER_M = 1e-7


def _spiral(count: int) -> tuple[Floats, Floats, Floats]:
    """Even steps from 0 to 1, and the cosine and sine of a golden-angle turn for each."""
    turn = np.arange(count) * math.pi * (3 - math.sqrt(5))
    return np.linspace(0, 1, count), np.cos(turn), np.sin(turn)


def sphere(count: int) -> Floats:
    step, cos, sin = _spiral(count)
    across = np.sqrt(1 - (2 * step - 1) ** 2)
    return np.column_stack([across * cos, across * sin, 2 * step - 1])


_ALL_ROUND, _SPARSE, _LOBE = sphere(400), sphere(100), _spiral(400)


class Area:
    def __init__(self, outline: Outline) -> None:
        self.polygon = shapely.Polygon(outline).buffer(BORDER_M, join_style="mitre")
        shapely.prepare(self.polygon)
        starts = np.array(outline, dtype=float)
        spans = np.roll(starts, -1, axis=0) - starts
        self.starts, self.spans = starts[spans.any(axis=1)], spans[spans.any(axis=1)]

    def holds(self, points: Floats) -> NDArray[np.bool_]:
        return np.asarray(shapely.intersects_xy(self.polygon, points[:, 0], points[:, 1]))

    def border(self, step_m: float) -> Floats:
        return shapely.get_coordinates(shapely.segmentize(self.polygon, step_m).exterior)

    def nearest_walls(self, xy: Floats) -> tuple[Floats, Floats, Floats]:
        """Their starts, their spans, and the point of each that is closest to `xy`."""
        along = np.sum((xy - self.starts) * self.spans, axis=1) / np.sum(self.spans**2, axis=1)
        closest = self.starts + np.clip(along, 0, 1)[:, None] * self.spans
        order = np.argsort(np.sum((closest - xy) ** 2, axis=1))[:NEAREST_WALLS]
        return self.starts[order], self.spans[order], closest[order]


@lru_cache(maxsize=2)
def survey_points(spec: RoomSpec) -> Floats:
    floor, zones = Area(spec.floor.area), [Area(zone.area) for zone in spec.zones]
    centres = np.array([c.position for c in spec.chargers]).reshape(-1, 3)
    radii_m = np.array([c.keep_out_m for c in spec.chargers]) * (1 + 1e-9)
    parts = [_grid(spec, floor, zones), np.array([p.position for p in spec.probes]).reshape(-1, 3)]
    offers: dict[Area, list[tuple[float, Floats]]] = {area: [] for area in (floor, *zones)}
    for charger, centre, radius_m in zip(spec.chargers, centres, radii_m, strict=True):
        touching = np.linalg.norm(centres - centre, axis=1) < radii_m + radius_m
        balls = centres[touching], radii_m[touching]
        parts.append(centre + radius_m * _SPARSE)
        distances_m = shapely.distance([zone.polygon for zone in zones], shapely.Point(centre[:2]))
        for area in (floor, *(zones[i] for i in np.argsort(distances_m)[:NEAREST_ZONES])):
            found = _first_contacts(charger, area, spec.height_m, balls)
            found = found[area.holds(found) & _protected(found, floor, spec.height_m, *balls)]
            strengths = free_space_per_w(charger, found)
            order, kept = (
                np.argsort(-strengths),
                KEPT_PER_CHARGER if area is floor else KEPT_PER_ZONE,
            )
            # The weaker ones are thinned, not dropped: a neighbour may shift the peak to them.
            chosen = np.concatenate([order[: kept // 2], order[kept // 2 : 3 * kept : 5]])
            offers[area].append((strengths.max(initial=0), found[chosen]))
    for area, offered in offers.items():
        # The field of a distant charger is smooth across a zone, so its border is enough.
        offered.sort(key=lambda offer: -offer[0])
        parts += [found for _, found in offered[: None if area is floor else STRONGEST_PER_ZONE]]
    points = np.concatenate(parts)
    return points[_protected(points, floor, spec.height_m, centres, radii_m)]


def protected_probes(spec: RoomSpec) -> Floats:
    """The places of the probes that are in the protected volume."""
    points = np.array([probe.position for probe in spec.probes]).reshape(-1, 3)
    centres = np.array([charger.position for charger in spec.chargers]).reshape(-1, 3)
    radii_m = np.array([charger.keep_out_m for charger in spec.chargers])
    return points[_protected(points, Area(spec.floor.area), spec.height_m, centres, radii_m)]


def _protected(
    points: Floats, floor: Area, height_m: float, centres: Floats, radii_m: Floats
) -> NDArray[np.bool_]:
    inside = floor.holds(points) & (points[:, 2] >= 0) & (points[:, 2] <= height_m)
    by_x = np.argsort(points[:, 0])
    x = points[by_x, 0]
    for centre, radius_m in zip(centres, radii_m, strict=True):
        near = by_x[slice(*np.searchsorted(x, [centre[0] - radius_m, centre[0] + radius_m]))]
        inside[near] &= np.linalg.norm(points[near] - centre, axis=1) >= radius_m * (1 - 1e-10)
    return inside


def _grid(spec: RoomSpec, floor: Area, zones: list[Area]) -> Floats:
    """Fine on the top plane and along borders, coarser below."""
    count = GRID_POINTS + GRID_POINTS_PER_CHARGER * len(spec.chargers)
    west, south, east, north = floor.polygon.bounds
    step_m = math.sqrt((east - west) * (north - south) / count)
    step_m = max(step_m, floor.polygon.length / count)
    mesh = np.stack(np.meshgrid(np.arange(west, east, step_m), np.arange(south, north, step_m)), -1)
    borders = np.concatenate([area.border(step_m / 2) for area in (floor, *zones)])
    layers = [(np.concatenate([mesh.reshape(-1, 2), borders]), spec.height_m)]
    coarse = np.concatenate([mesh[1::3, 1::3].reshape(-1, 2), borders[::4]])
    layers += [(coarse, share * spec.height_m) for share in (0, 0.25, 0.5, 0.75)]
    return np.concatenate([np.column_stack([xy, np.full(len(xy), z)]) for xy, z in layers])


def _rays(charger: ChargerSpec) -> Floats:
    if (lobe := main_lobe_deg(charger.antenna)) is None:
        return _ALL_ROUND
    step, cos, sin = _LOBE
    azimuth = np.radians(lobe[0] + min(lobe[2], 180) * step**0.7 * cos)
    elevation = np.radians(lobe[1] + min(lobe[3], 90) * step**0.7 * sin)
    level = np.cos(elevation)
    local = np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    return np.concatenate([_ALL_ROUND, local @ frame(charger.antenna)])


def _first_contacts(
    charger: ChargerSpec, area: Area, height_m: float, balls: tuple[Floats, Floats]
) -> Floats:
    """Where rays leave the keep-out balls or cross the area's top and walls, and its corners."""
    centre, rays = np.array(charger.position), _rays(charger)
    starts, spans, closest = area.nearest_walls(centre[:2])
    level_m = min(max(centre[2], 0.0), height_m)
    found = [np.column_stack([closest, np.full(len(closest), level_m)])]
    # Rays all but miss the upright edge at a corner.
    heights_m = np.linspace(0, height_m, 41)
    for corner in np.unique(np.concatenate([starts, starts + spans]), axis=0):
        found.append(np.column_stack([np.tile(corner, (len(heights_m), 1)), heights_m]))
    with np.errstate(divide="ignore", invalid="ignore"):
        for other, radius_m in zip(*balls, strict=True):
            along = rays @ (other - centre)
            exit_m = along + np.sqrt(along**2 + radius_m**2 - np.sum((other - centre) ** 2))
            found.append(centre + exit_m[:, None] * rays)
        for z in (0.0, height_m):
            reach_m = (z - centre[2]) / rays[:, 2]
            hits = (centre + reach_m[:, None] * rays)[reach_m > 0]
            hits[:, 2] = z
            found += [hits, _rim(charger, z)]
        for (x, y), (dx, dy) in zip(starts - centre[:2], spans, strict=True):
            reach_m = (x * dy - y * dx) / (rays[:, 0] * dy - rays[:, 1] * dx)
            hits = (centre + reach_m[:, None] * rays)[reach_m > 0]
            hits[:, 2] = np.clip(hits[:, 2], 0, height_m)
            found.append(hits)
    points = np.concatenate(found)
    return np.asarray(points[np.isfinite(points).all(axis=1)])


def _rim(charger: ChargerSpec, z: float) -> Floats:
    """The circle in which the keep-out ball cuts a level plane."""
    x, y, own_z = charger.position
    if (squared_m2 := (charger.keep_out_m * (1 + 2e-9)) ** 2 - (z - own_z) ** 2) <= 0:
        return np.empty((0, 3))
    turn = np.linspace(0, math.tau, 48, endpoint=False)
    across_m = math.sqrt(squared_m2)
    return np.column_stack([x + across_m * np.cos(turn), y + across_m * np.sin(turn), [z] * 48])
