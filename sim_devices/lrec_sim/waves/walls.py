"""The walls of a floor plan. A point or a direction in the plan is a complex number, x + jy."""

from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import NDArray

from lrec_sim.spec import EnclosureSpec, Floats, Material
from lrec_sim.waves.materials import PASSED, TE, Phasors, Singles, coefficients

Planar = NDArray[np.complex128]

# Corners are snapped to this grid, so that the walls of neighbouring rooms become one.
SNAP_M = 1e-4
# What lies on a wall is taken to lie this far inside it.
CLEARANCE_M = 1e-3


def planar(points: Floats) -> Planar:
    return np.asarray(points[..., 0] + 1j * points[..., 1])


def cross(a: Planar, b: Planar) -> Floats:
    return a.real * b.imag - a.imag * b.real


def dot(a: Planar, b: Planar) -> Floats:
    return a.real * b.real + a.imag * b.imag


class Walls:
    """Straight pieces that meet only at their ends. `enclosures` are the building, then rooms."""

    def __init__(self, enclosures: tuple[EnclosureSpec, ...]) -> None:
        self._enclosures = enclosures
        self._polygons = [shapely.Polygon(enclosure.area) for enclosure in enclosures]
        self.floor = self._polygons[0]
        rings = shapely.get_exterior_ring(self._polygons)
        lines = shapely.union_all(rings, grid_size=SNAP_M)
        self._clear = self.floor.difference(lines.buffer(CLEARANCE_M, quad_segs=1))
        self._on_walls = lines.buffer(CLEARANCE_M / 2, quad_segs=1)
        shapely.prepare(self._on_walls)
        self.materials = list(dict.fromkeys(enclosure.walls for enclosure in enclosures))
        pieces, kinds = [], []
        for line in shapely.get_parts(lines):
            for ends in pairwise(shapely.get_coordinates(line)):
                middle = shapely.Point(np.mean(ends, axis=0))
                owners = np.flatnonzero(shapely.distance(rings, middle) < CLEARANCE_M)
                # A room's own wall replaces the building's.
                solid = [enclosures[i].walls for i in owners if enclosures[i].walls != Material()]
                if solid:
                    pieces.append(ends)
                    kinds.append(self.materials.index(max(solid[::-1], key=lambda m: m.mirror)))
        segments = np.array(pieces, dtype=float).reshape(-1, 2, 2)
        self.starts, self.ends = planar(segments).T
        self.kinds = np.array(kinds, dtype=np.intp)
        self.corners = np.unique(planar(segments))
        middles = shapely.points(segments.mean(axis=1))
        rim = self.floor.convex_hull.boundary
        # Only these can stand between two points of the floor.
        self._inner = np.flatnonzero(shapely.distance(rim, middles) > CLEARANCE_M)

    def enclosure_at(self, xy: complex) -> EnclosureSpec:
        holds = np.flatnonzero(shapely.intersects_xy(self._polygons, xy.real, xy.imag))
        return self._enclosures[int(holds.max(initial=0))]

    def off_walls(self, points: Floats) -> Planar:
        """Their places in the plan, each on one definite side of every wall."""
        xy = points[:, :2].copy()
        stuck = shapely.intersects_xy(self._on_walls, xy[:, 0], xy[:, 1])
        if stuck.any() and not self._clear.is_empty:
            lines = shapely.shortest_line(self._clear, shapely.points(xy[stuck]))
            xy[stuck] = shapely.get_coordinates(lines)[::2]
        return planar(xy)

    def tables(self, frequency_hz: float) -> Phasors:
        """The `coefficients` of each kind of wall."""
        return np.array([coefficients(material, frequency_hz) for material in self.materials])

    def passed(self, sources: Planar, targets: Planar, frequency_hz: float) -> Singles:
        """The share of the amplitude that gets straight through, by [target, source]."""
        shares = np.ones((len(targets), len(sources)), dtype=np.float32)
        head_on = np.abs(self.tables(frequency_hz)[:, PASSED, TE, -1])
        for wall in self._inner:
            start, span = self.starts[wall], self.ends[wall] - self.starts[wall]
            # In this frame the wall runs from 0 to 1 along the real axis.
            a, b = (sources - start) / span, (targets - start) / span
            for side in (1, -1):
                columns, rows = np.flatnonzero(a.imag * side > 0), np.flatnonzero(b.imag * side < 0)
                near, far = a[columns], b[rows, None]
                along = cross(near, far) / (far.imag - near.imag)
                row, column = np.nonzero((along >= 0) & (along < 1))
                shares[rows[row], columns[column]] *= head_on[self.kinds[wall]]
        return shares
