"""The waves that reach a point from a source and its images in the walls, floor and ceiling.

Each path is unfolded into a straight ray, and its field kept as a level and an upright part
across that ray. The floor and the ceiling scale each part; a wall also mixes them.
"""

import math

import numpy as np
from numpy.typing import NDArray

from lrec_sim.spec import Floats, Integers
from lrec_sim.waves.arrivals import Arrivals, Source, by_point
from lrec_sim.waves.beams import FAINTEST, Beams, trace
from lrec_sim.waves.materials import (
    REFLECTED,
    STEPS,
    TE,
    TM,
    Phasors,
    Singles,
    coefficients,
    phasors,
    step,
)
from lrec_sim.waves.walls import Planar, Walls

MOST_UPRIGHT_BOUNCES = 14
# A storey is a mirror image of the room: 1 above the ceiling, -1 below the floor, and so on.
STOREYS = np.arange(-MOST_UPRIGHT_BOUNCES, MOST_UPRIGHT_BOUNCES + 1)
# Where more paths than this matter, as in metal, those of many bounces are only sampled.
MANY_PATHS = 1000
UNSAMPLED_BOUNCES = 5
# Keeps points off the exact edges of beams, where a path would count twice or not at all.
NUDGE_M = 1.3e-6 + 0.7e-6j


class Images:
    """All its paths have the floor and the ceiling of the room that the source is in."""

    def __init__(self, walls: Walls, source: Source, most_bounces: int = 99) -> None:
        self._source, self._most_bounces = source, most_bounces
        self._xy = complex(walls.off_walls(np.array([source.position], dtype=float))[0])
        room, tables = walls.enclosure_at(self._xy), walls.tables(source.frequency_hz)
        # Heights count from the floor, which like the ceiling gives way to a source beyond it.
        self._floor_m = min(source.position[2] - 1e-4, 0.0)
        self._z_m = source.position[2] - self._floor_m
        self._ceiling_m = max(room.ceiling_m - self._floor_m, self._z_m + 1e-4)
        self._beams = trace(walls, self._xy, tables, most_bounces)
        self._half_planes = self._beams.half_planes()
        self._wall_te, self._wall_tm = tables[:, :, TE].ravel(), tables[:, :, TM].ravel()
        # Runs of bounces, by [TE or TM, starts at the ceiling, length, step].
        faces = [
            coefficients(m, source.frequency_hz)[REFLECTED] for m in (room.floor, room.ceiling)
        ]
        runs = np.ones((2, 2, MOST_UPRIGHT_BOUNCES + 1, STEPS + 1), dtype=np.complex64)
        for length in range(1, MOST_UPRIGHT_BOUNCES + 1):
            for first in (0, 1):
                runs[:, first, length] = (
                    runs[:, first, length - 1] * faces[(first + length - 1) % 2]
                )
        self._run_te, self._run_tm = runs[TE].ravel(), runs[TM].ravel()
        self._run_strength = np.abs(self._run_te) ** 2
        self._weights = self._possible_paths(walls).astype(np.float32)
        self.paths_per_point = self._count_paths()
        if self.paths_per_point > MANY_PATHS:
            self._weights *= _sample(self._beams)
            self.paths_per_point = self._count_paths()

    @property
    def work_per_point(self) -> int:
        """In paths, to which a thirtieth of each beam's test is added."""
        return self.paths_per_point + len(self._beams.image) // 30 + 1

    def _possible_paths(self, walls: Walls) -> NDArray[np.bool_]:
        """By [beam, storey], whether it can be strong enough anywhere on the floor."""
        beams, (west, south, east, north) = self._beams, walls.floor.bounds
        farthest_m = np.abs(beams.image[:, None]) + math.hypot(east - west, north - south)
        rise_m = np.maximum(np.abs(STOREYS) - 1, 0) * self._ceiling_m
        flattest = step(rise_m / np.hypot(rise_m, farthest_m))
        left = self._run_strength[_run(STOREYS > 0, np.abs(STOREYS), flattest)]
        few = beams.bounces[:, None] + np.abs(STOREYS) <= self._most_bounces
        return np.asarray(few & (left * beams.strength[:, None] > FAINTEST))

    def _count_paths(self) -> int:
        return int(np.count_nonzero(self._weights[self._beams_at(np.array([NUDGE_M]))[0]]))

    def _beams_at(self, xy: Planar) -> tuple[Integers, ...]:
        """Each pair of a beam and a point in it, in the order of the beams."""
        inside = self._half_planes @ np.array([xy.real, xy.imag, np.ones(len(xy))]) > 0
        return np.nonzero(inside.all(axis=0))

    def arrivals(self, xy: Planar, z_m: Floats) -> Arrivals:
        """At up to 30,000 points that are `off_walls`."""
        beams, ceiling_m = self._beams, self._ceiling_m
        xy = xy - self._xy + NUDGE_M
        beam, point = self._beams_at(xy)
        across = xy[point] - beams.image[beam]
        level_m = np.abs(across).astype(np.float32)
        z_m = np.clip(z_m - self._floor_m, 0, ceiling_m)[:, None]
        rises_m = STOREYS * ceiling_m + np.where(STOREYS % 2, ceiling_m - z_m, z_m) - self._z_m
        pair, column = np.nonzero(self._weights[beam] > 0)
        rise_m, storey = rises_m.astype(np.float32)[point[pair], column], STOREYS[column]
        path_m = np.sqrt(rise_m**2 + level_m[pair] ** 2)
        left = self._run_strength[_run(storey > 0, np.abs(storey), step(rise_m / path_m))]
        kept = np.flatnonzero(left > (FAINTEST / beams.strength[beam])[pair])
        pair, path_m, rise_m, storey = pair[kept], path_m[kept], rise_m[kept], storey[kept]

        heading = across / level_m
        launch = beams.at_launch(heading, beam).astype(np.complex64)[pair]
        sin, cos = rise_m / path_m, level_m[pair] / path_m
        level, upright = self._launched(launch, sin, cos)
        self._bounce(level, upright, beam[pair], launch, sin, cos, storey)

        spread = phasors(path_m * np.float32(self._source.rad_per_m))
        weight = self._weights[beam[pair], column[kept]] / math.sqrt(4 * math.pi)
        spread *= weight / np.maximum(path_m, 1e-4)
        level *= spread * (1 - 2 * (beams.bounces[beam] % 2)).astype(np.float32)[pair]
        upright *= spread
        flip, tilted = (1 - 2 * (storey & 1)).astype(np.float32), upright * sin
        x, y = heading.real.astype(np.float32)[pair], heading.imag.astype(np.float32)[pair]
        field = (-level * y - tilted * x, level * x - tilted * y, upright * (cos * flip))
        offset_m = (x * level_m[pair], y * level_m[pair], rise_m * flip)
        return by_point(point[pair], len(xy), field, offset_m, path_m)

    def _launched(self, launch: Phasors, sin: Singles, cos: Singles) -> tuple[Phasors, Phasors]:
        x, y, z = self._source.polarisation
        level = y * launch.real - x * launch.imag
        upright = z * cos - sin * (x * launch.real + y * launch.imag) + 1e-15
        gain = self._source.gain(np.array([launch.real * cos, launch.imag * cos, sin]).T)
        scale = np.sqrt(gain / (level**2 + upright**2))
        return (level * scale).astype(np.complex64), (upright * scale).astype(np.complex64)

    def _bounce(
        self,
        level: Phasors,
        upright: Phasors,
        beam: Integers,
        launch: Phasors,
        sin: Singles,
        cos: Singles,
        storey: Integers,
    ) -> None:
        """Apply each surface in the order in which the ray meets it, in place."""
        beams, met = self._beams, self._beams.met[beam]
        rising, steepness, total = storey > 0, step(sin), np.abs(storey)
        slope, done = sin / cos, np.zeros(len(beam), dtype=np.intp)

        def bounce_up_and_down(rows: slice, until: Integers) -> None:
            run = _run(rising[rows] ^ (done[rows] & 1), until - done[rows], steepness[rows])
            level[rows] *= self._run_te[run]
            upright[rows] *= self._run_tm[run]
            done[rows] = until

        for index in range(met.max(initial=0)):
            rows = slice(np.searchsorted(met, index, side="right"), None)
            own = beam[rows]
            normal = beams.met_normals[:, index].astype(np.complex64)[own] * launch[rows].conj()
            reach_m = beams.met_m[:, index].astype(np.float32)[own] / np.maximum(normal.real, 1e-9)
            crossed = np.abs(np.floor((self._z_m + reach_m * slope[rows]) / self._ceiling_m))
            bounce_up_and_down(rows, np.clip(crossed.astype(np.intp), done[rows], total[rows]))
            entry = (beams.met_rows[:, index] * (STEPS + 1))[own] + step(normal.real * cos[rows])
            te, tm = self._wall_te[entry], self._wall_tm[entry]
            # The TM part lies along the wall's normal, as seen across the ray.
            a, b = normal.imag, -sin[rows] * normal.real
            extra = (
                (tm - te) * (level[rows] * a + upright[rows] * b) * (1 / (a * a + b * b + 1e-12))
            )
            level[rows] = te * level[rows] + extra * a
            upright[rows] = te * upright[rows] + extra * b
        bounce_up_and_down(slice(None), total)


def _sample(beams: Beams) -> Floats:
    """By [beam, storey]: 0 for a path left out, else a weight that keeps the mean power."""
    bounces = np.maximum(beams.bounces[:, None] + np.abs(STOREYS), UNSAMPLED_BOUNCES)
    chance = (UNSAMPLED_BOUNCES / bounces) ** 3.5
    # Beams of one image share their lot, or the field would jump where they meet.
    images, image_of = np.unique(beams.image.round(4), return_inverse=True)
    lots = np.random.default_rng(0).random((len(images), len(STOREYS)))[image_of]
    return np.asarray((lots < chance) / np.sqrt(chance))


def _run(at_ceiling: np.ndarray, length: Integers, steepness: Integers) -> Integers:
    """An index into the flat tables of runs."""
    return np.asarray((at_ceiling * (MOST_UPRIGHT_BOUNCES + 1) + length) * (STEPS + 1) + steepness)
