"""Beam tracing in the plan: which mirror images of a source are seen from where, and past what.

A beam is a wedge from an image, between the wall that it came from and the next that it meets.
There it splits into a reflected beam and one that passes through. Edges do not diffract.
"""

import math
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from lrec_sim.spec import Floats, Integers
from lrec_sim.waves.materials import PASSED, REFLECTED, TE, Phasors, step
from lrec_sim.waves.walls import Planar, Walls, cross, dot

# A path is dropped once its bounces have left less than this share of its power.
FAINTEST = 6e-3
MOST_WALLS_MET = 16
MOST_BEAMS_PER_STEP = 600
FAR_M = 1e9
SLIVER_RAD = 1e-9


@dataclass(frozen=True, slots=True)
class Beams:
    """One row each. Places are relative to the source."""

    image: Planar
    # The wedge runs anticlockwise from this direction.
    edge: Planar
    width_rad: Floats
    # It starts and ends on lines, each given by a normal and a distance from the image.
    start_normal: Planar
    start_m: Floats
    end_normal: Planar
    end_m: Floats
    # About what is left of its power.
    strength: Floats
    bounces: Integers
    # A direction of travel, conjugated after an odd number of bounces, times this, is the one in
    # which that ray left the source.
    turn: Planar
    # The walls met so far, as a ray that never turned would find them. A row of coefficients is
    # twice the wall's kind, plus REFLECTED or PASSED.
    met: Integers
    met_normals: Planar
    met_m: Floats
    met_rows: Integers

    def take(self, rows: Integers) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        return cls(*(np.concatenate([getattr(p, f.name) for p in parts]) for f in fields(cls)))

    def at_launch(self, directions: Planar, rows: Integers | slice = slice(None)) -> Planar:
        return self.turn[rows] * np.where(self.bounces[rows] % 2, directions.conj(), directions)

    def half_planes(self) -> Floats:
        """By [side, beam], (a, b, c) such that ax + by + c > 0 inside the beam."""
        other_edge = self.edge * np.exp(1j * self.width_rad)
        normals = np.array([1j * self.edge, -1j * other_edge, self.start_normal, -self.end_normal])
        offsets = -dot(normals, self.image)
        offsets[2:] += [-self.start_m, self.end_m]
        return np.stack([normals.real, normals.imag, offsets], axis=-1)


def trace(walls: Walls, source: complex, tables: Phasors, most_bounces: int) -> Beams:
    """In order of the number of walls met."""
    beams = _all_round()
    if not len(walls.kinds):
        return beams
    found = []
    while len(beams.image):
        beams, hit = _split(beams, walls, source)
        found.append(beams)
        if len(found) > MOST_WALLS_MET:
            break
        ended = np.flatnonzero(hit >= 0)
        beams, kinds = beams.take(ended), walls.kinds[hit[ended]]
        beams = Beams.join([_beyond(beams, kinds, tables, way) for way in (REFLECTED, PASSED)])
        alive = np.flatnonzero((beams.strength > FAINTEST) & (beams.bounces <= most_bounces))
        carried = (beams.strength * beams.width_rad)[alive]
        beams = beams.take(alive[np.argsort(-carried, kind="stable")[:MOST_BEAMS_PER_STEP]])
    return Beams.join(found)


def _all_round() -> Beams:
    """Three wedges from the source, at an angle that no wall is likely to have."""
    edges = np.exp(1j * (0.123 + np.arange(3) * math.tau / 3))
    middles, slots = edges * np.exp(1j * math.pi / 3), (3, MOST_WALLS_MET)
    return Beams(
        image=np.zeros(3, dtype=complex),
        edge=edges,
        width_rad=np.full(3, math.tau / 3),
        start_normal=middles,
        start_m=np.zeros(3),
        end_normal=middles,
        end_m=np.full(3, FAR_M),
        strength=np.ones(3),
        bounces=np.zeros(3, dtype=np.intp),
        turn=np.ones(3, dtype=complex),
        met=np.zeros(3, dtype=np.intp),
        met_normals=np.zeros(slots, dtype=complex),
        met_m=np.zeros(slots),
        met_rows=np.zeros(slots, dtype=np.intp),
    )


def _split(beams: Beams, walls: Walls, source: complex) -> tuple[Beams, Integers]:
    """Cut beams so that each ends on one wall, and say which; -1 for none."""
    angles = np.angle((walls.corners - source - beams.image[:, None]) / beams.edge[:, None])
    angles[(angles < SLIVER_RAD) | (angles > beams.width_rad[:, None] - SLIVER_RAD)] = np.inf
    cuts = np.sort(np.column_stack([np.zeros(len(angles)), angles, beams.width_rad]), axis=1)
    beam, cut = np.nonzero(np.isfinite(cuts[:, 1:]) & (cuts[:, 1:] > cuts[:, :-1] + SLIVER_RAD))
    low, high = cuts[beam, cut], cuts[beam, cut + 1]
    rays = (beams.edge[beam] * np.exp(0.5j * (low + high)))[:, None]
    starts, spans = walls.starts - source - beams.image[beam, None], walls.ends - walls.starts
    with np.errstate(divide="ignore", invalid="ignore"):
        reach_m, along = np.array([cross(starts, spans), cross(starts, rays)]) / cross(rays, spans)
    entered_m = beams.start_m[beam, None] / dot(beams.start_normal[beam, None], rays)
    reach_m[~((reach_m > entered_m + 1e-7) & (along >= 0) & (along <= 1))] = np.inf
    hit = np.where(np.isfinite(reach_m.min(axis=1)), reach_m.argmin(axis=1), -1)
    # Neighbours that end on the same wall are one beam.
    first = np.flatnonzero((np.diff(beam, prepend=-1) != 0) | (np.diff(hit, prepend=-2) != 0))
    low, high, hit = low[first], np.maximum.reduceat(high, first), hit[first]
    beams, normals = beams.take(beam[first]), 1j * spans[hit] / np.abs(spans[hit])
    distances_m = dot(normals, starts[first, hit])
    return replace(
        beams,
        edge=beams.edge * np.exp(1j * low),
        width_rad=high - low,
        end_normal=normals * np.sign(distances_m),
        end_m=np.where(hit >= 0, np.abs(distances_m), FAR_M),
    ), hit


def _beyond(beams: Beams, kinds: Integers, tables: Phasors, way: int) -> Beams:
    normal, other_edge = beams.end_normal, beams.edge * np.exp(1j * beams.width_rad)
    amplitudes = [tables[kinds, way, TE, step(dot(normal, e))] for e in (beams.edge, other_edge)]
    # A passage counts as only half its loss: behind a wall, nothing stronger may arrive.
    share = np.abs(amplitudes).mean(axis=0) ** (2 if way == REFLECTED else 1)
    normals, met_m, rows = beams.met_normals.copy(), beams.met_m.copy(), beams.met_rows.copy()
    at = np.arange(len(kinds)), beams.met
    normals[at], met_m[at], rows[at] = beams.at_launch(normal), beams.end_m, 2 * kinds + way
    beams = replace(beams, met=beams.met + 1, met_normals=normals, met_m=met_m, met_rows=rows)
    beams = replace(beams, strength=beams.strength * share, start_m=beams.end_m)
    if way == PASSED:
        return replace(beams, start_normal=normal)
    # The wall mirrors a direction d into this times the conjugate of d.
    mirror = -(normal**2)
    return replace(
        beams,
        image=beams.image + 2 * beams.end_m * normal,
        edge=mirror * other_edge.conj(),
        start_normal=-normal,
        bounces=beams.bounces + 1,
        turn=beams.at_launch(mirror),
    )
