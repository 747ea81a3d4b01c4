"""A source of waves, and the waves that reach some points from it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lrec_sim.spec import LIGHT_M_S, Floats, Integers, Point
from lrec_sim.waves.materials import Phasors, Singles


@dataclass(frozen=True, slots=True)
class Source:
    position: Point
    frequency_hz: float
    # Its electric field lies as near to this direction as each ray allows.
    polarisation: Point
    # The share of its EIRP that leaves in each direction.
    gain: Callable[[Floats], Floats]

    @property
    def rad_per_m(self) -> float:
        return math.tau * self.frequency_hz / LIGHT_M_S


@dataclass(frozen=True, slots=True)
class Arrivals:
    """By [point, wave], with x, y and z in front where there is a vector. Spare slots are 0."""

    # Its squared length is W/m2 for one watt of EIRP.
    field: Phasors
    # From where the wave seems to come, to the point.
    offset_m: Singles
    path_m: Singles

    def w_m2(self) -> Singles:
        """Of each wave alone."""
        return np.asarray((self.field.real**2 + self.field.imag**2).sum(axis=0))


def by_point(
    point: Integers,
    count: int,
    field: tuple[np.ndarray, ...],
    offset_m: tuple[np.ndarray, ...],
    path_m: Singles,
) -> Arrivals:
    """From a flat list of waves, each with the number of its point, which is below 32,768."""
    sizes = np.bincount(point, minlength=count)
    width = max(sizes.max(initial=0), 1)
    slots = np.empty(len(point), dtype=np.intp)
    slots[np.argsort(point.astype(np.int16), kind="stable")] = np.flatnonzero(
        np.arange(width) < sizes[:, None]
    )
    arrivals = Arrivals(
        np.zeros((3, count, width), dtype=np.complex64),
        np.zeros((3, count, width), dtype=np.float32),
        np.full((count, width), 1e3, dtype=np.float32),
    )
    targets = (*arrivals.field, *arrivals.offset_m, arrivals.path_m)
    for target, values in zip(targets, (*field, *offset_m, path_m), strict=True):
        target.reshape(-1)[slots] = values
    return arrivals
