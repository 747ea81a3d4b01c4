"""Furniture, as pieces at seeded places that scatter the power which reaches them.

Each piece scatters what it intercepts. All later scatter is a diffuse field round the pieces, with
the energy of a room that keeps half of its power at each bounce, as furnished rooms were measured
to (Andersen et al., "Room electromagnetics", 2007). Scatter is added to the bare room's field and
casts no shadow, which errs on the high side.
"""

import math

import numpy as np
import shapely
from numpy.random import Generator

from lrec_sim.spec import Floats, Material
from lrec_sim.survey import sphere
from lrec_sim.waves.arrivals import Arrivals, Source
from lrec_sim.waves.images import Images
from lrec_sim.waves.materials import phasors
from lrec_sim.waves.walls import Planar, Walls, planar

PIECES_PER_M2 = 0.75
MOST_PIECES = 50_000
HEIGHTS_M = (0.3, 1.8)
CROSS_SECTION_M2 = 0.6
# A piece is no point: its wave stops growing at about this distance from its middle.
RADIUS_M = 0.4
# Nobody mounts a charger against furniture.
CLEAR_OF_CHARGER_M = 0.8
# What has bounced carries r / (1 - r) of a charger's power in all: 1 where half is kept at each
# bounce, and 0.3 in bare concrete. Furniture makes up the rest, up to half at the first bounce.
ALL_SCATTER = 0.7
# The diffuse field's energy is summed at this many points, up to this far from the charger.
SAMPLES, SAMPLED_M = 600, 15.0
NEAREST_PIECES = 400
BRIGHTEST_PIECES = 48


def place_pieces(walls: Walls, rng: Generator) -> Floats:
    west, south, east, north = walls.floor.bounds
    count = min(math.ceil(PIECES_PER_M2 * (east - west) * (north - south)), MOST_PIECES)
    pieces = rng.uniform((west, south, HEIGHTS_M[0]), (east, north, HEIGHTS_M[1]), (count, 3))
    return pieces[shapely.contains_xy(walls.floor, pieces[:, 0], pieces[:, 1])]


class FurnitureScatter:
    """The pieces as one source lights them: each a dipole of random direction and phase."""

    def __init__(
        self,
        walls: Walls,
        source: Source,
        images: Images,
        pieces: Floats,
        amount: float,
        rng: Generator,
    ) -> None:
        self._walls, self._source = walls, source
        self._room = walls.enclosure_at(complex(*source.position[:2]))
        # The diffuse field comes off all surfaces, so it has no peak at a piece.
        self._diffuse_radius_m = max(self._room.ceiling_m / 2, 3 * RADIUS_M)
        distances_m = np.linalg.norm(pieces - source.position, axis=1)
        order = np.argsort(distances_m)
        pieces = pieces[order[distances_m[order] > CLEAR_OF_CHARGER_M][:NEAREST_PIECES]]
        lit_w_m2 = images.arrivals(planar(pieces), pieces[:, 2]).w_m2().sum(axis=1)
        first_w, later_w = CROSS_SECTION_M2 * lit_w_m2, np.zeros(len(pieces))
        if first_w.any():
            all_w = ALL_SCATTER * source.gain(sphere(4000)).mean()
            total_w = min(first_w.sum(), all_w / 2)
            first_w *= total_w / first_w.sum()
            shares = self._passed_on(pieces, first_w)
            kept = np.argsort(-(first_w / total_w + shares))[:BRIGHTEST_PIECES]
            pieces, first_w, shares = pieces[kept], first_w[kept], shares[kept]
            later_w = shares * self._later_scale_w(pieces, first_w, shares, all_w, rng)
        moments = rng.normal(size=(3, 1, len(pieces), 2)) @ np.array([1, 1j])
        # A dipole's gain is 1.5.
        moments *= math.sqrt(1.5 * amount / (4 * math.pi)) / np.linalg.norm(moments, axis=0)
        self._pieces, self._moments = pieces, moments.astype(np.complex64)
        self._first_w, self._later_w = np.array([first_w, later_w], dtype=np.float32)

    def arrivals(self, xy: Planar, z_m: Floats) -> Arrivals:
        pieces, source = self._pieces, self._source
        points = (np.array([xy.real, xy.imag, z_m]).T - source.position).astype(np.float32)
        offset_m = points.T[:, :, None] - (pieces - source.position).astype(np.float32).T[:, None]
        squared_m2 = (offset_m**2).sum(axis=0)
        path_m = np.sqrt(squared_m2 + RADIUS_M**2)
        toward = offset_m / path_m
        field = self._moments - toward * (self._moments * toward).sum(axis=0)
        w_m2 = self._first_w / path_m**2 + self._later_w / (squared_m2 + self._diffuse_radius_m**2)
        passed = self._walls.passed(planar(pieces), xy, source.frequency_hz)
        field *= phasors(path_m * np.float32(source.rad_per_m)) * (passed * np.sqrt(w_m2))
        return Arrivals(field, offset_m, path_m)

    def _passed_on(self, pieces: Floats, watts: Floats) -> Floats:
        """Each piece's share of what the brightest scatter."""
        bright, frequency_hz = np.argsort(-watts)[:BRIGHTEST_PIECES], self._source.frequency_hz
        passed = self._walls.passed(planar(pieces[bright]), planar(pieces), frequency_hz)
        shares = (
            passed**2 * _spreading(pieces, pieces[bright], self._room.ceiling_m) @ watts[bright]
        )
        return np.asarray(shares / shares.sum())

    def _later_scale_w(
        self, pieces: Floats, first_w: Floats, shares: Floats, all_w: float, rng: Generator
    ) -> float:
        """Scales `shares` so that the room holds the energy that all the bounces leave in it."""
        room, (x, y, _) = self._room, self._source.position
        floor = shapely.Polygon(room.area)
        near = floor & shapely.box(x - SAMPLED_M, y - SAMPLED_M, x + SAMPLED_M, y + SAMPLED_M)
        if not near.area:
            return 0.0
        west, south, east, north = near.bounds
        points = rng.uniform((west, south, 0), (east, north, room.ceiling_m), (SAMPLES, 3))
        points = points[shapely.contains_xy(near, points[:, 0], points[:, 1])]
        if not len(points):
            return 0.0
        areas_m2 = np.array([floor.length * room.ceiling_m, floor.area, floor.area])
        closed = [face != Material() for face in (room.walls, room.floor, room.ceiling)]
        # Between two bounces, power flies 4 V / A on average.
        mean_w_m2 = 4 * all_w / areas_m2.sum() * floor.area / near.area
        first_w_m2 = (_spreading(points, pieces, RADIUS_M) @ first_w).mean()
        later_per_m2 = (_spreading(points, pieces, self._diffuse_radius_m) @ shares).mean()
        # What meets an open side is gone, on its way out or on its way back.
        returned = (areas_m2 @ closed / areas_m2.sum()) ** 2
        return float(returned * max(mean_w_m2 - first_w_m2, 0) / later_per_m2)


def _spreading(points: Floats, pieces: Floats, radius_m: float) -> Floats:
    """By [point, piece], W/m2 for each watt."""
    squared_m2 = ((points[:, None] - pieces) ** 2).sum(axis=2)
    return np.asarray(1 / (4 * math.pi * (squared_m2 + radius_m**2)))
