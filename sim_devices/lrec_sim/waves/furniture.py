"""Furniture, as pieces at seeded places that scatter the power which reaches them.

Scatter is added to the empty room's field and casts no shadow, which errs on the high side. Its
amount is set in an 8 x 6 x 3 m concrete room, as the difference between a bare room and one that
keeps half of its power at each bounce, as furnished rooms were measured to
(Andersen et al., "Room electromagnetics", 2007).
"""

import math

import numpy as np
import shapely

from lrec_sim.spec import Floats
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
# With a bare room's own quarter, about half of a charger's power survives its first bounce.
MOST_SCATTERED = 0.35
# The pieces also send out all later scatter, that of the walls too: this many times the first.
LATER = 3.5
NEAREST_PIECES = 400
BRIGHTEST_PIECES = 48


def place_pieces(walls: Walls, rng: np.random.Generator) -> Floats:
    west, south, east, north = walls.floor.bounds
    count = min(math.ceil(PIECES_PER_M2 * (east - west) * (north - south)), MOST_PIECES)
    pieces = rng.uniform((west, south, HEIGHTS_M[0]), (east, north, HEIGHTS_M[1]), (count, 3))
    return pieces[shapely.contains_xy(walls.floor, pieces[:, 0], pieces[:, 1])]


class Scatter:
    """The pieces as one source lights them: each a dipole of random direction and phase."""

    def __init__(
        self,
        walls: Walls,
        source: Source,
        images: Images,
        pieces: Floats,
        amount: float,
        rng: np.random.Generator,
    ) -> None:
        self._walls, self._source = walls, source
        distances_m = np.linalg.norm(pieces - source.position, axis=1)
        order = np.argsort(distances_m)
        pieces = pieces[order[distances_m[order] > CLEAR_OF_CHARGER_M][:NEAREST_PIECES]]
        watts = CROSS_SECTION_M2 * images.arrivals(planar(pieces), pieces[:, 2]).w_m2().sum(axis=1)
        total_w = min(watts.sum(), MOST_SCATTERED * source.gain(sphere(4000)).mean())
        if total_w > 0:
            later = LATER * walls.closed_share(complex(*source.position[:2])) ** 2
            watts = watts / watts.sum() + later * self._scattered_again(pieces, watts)
            brightest = np.argsort(-watts)[:BRIGHTEST_PIECES]
            watts = watts[brightest] * (amount * total_w * watts.sum() / watts[brightest].sum())
            pieces = pieces[brightest]
        moments = rng.normal(size=(3, 1, len(pieces), 2)) @ np.array([1, 1j])
        # A dipole's gain is 1.5.
        moments *= np.sqrt(1.5 * watts / (4 * math.pi)) / np.linalg.norm(moments, axis=0)
        self._pieces, self._moments = pieces, moments.astype(np.complex64)

    def arrivals(self, xy: Planar, z_m: Floats) -> Arrivals:
        pieces, source = self._pieces, self._source
        points = (np.array([xy.real, xy.imag, z_m]).T - source.position).astype(np.float32)
        offset_m = points.T[:, :, None] - (pieces - source.position).astype(np.float32).T[:, None]
        path_m = np.sqrt((offset_m**2).sum(axis=0) + RADIUS_M**2)
        toward = offset_m / path_m
        field = self._moments - toward * (self._moments * toward).sum(axis=0)
        passed = self._walls.passed(planar(pieces), xy, source.frequency_hz)
        field *= phasors(path_m * np.float32(source.rad_per_m)) * (passed / path_m)
        return Arrivals(field, offset_m, path_m)

    def _scattered_again(self, pieces: Floats, watts: Floats) -> Floats:
        """Each piece's share of what the brightest pass on."""
        bright = np.argsort(-watts)[:BRIGHTEST_PIECES]
        squared_m2 = ((pieces[:, None] - pieces[bright]) ** 2).sum(axis=2)
        passed = self._walls.passed(
            planar(pieces[bright]), planar(pieces), self._source.frequency_hz
        )
        # The walls send it back, so within a room's height it hardly falls with distance.
        ceiling_m = self._walls.enclosure_at(complex(*self._source.position[:2])).ceiling_m
        shares = passed**2 / (squared_m2 + ceiling_m**2) @ watts[bright]
        return np.asarray(shares / shares.sum())
