"""Radiation at points, by the paper's formula or by the user's."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.paper.model import Instance, Points
from lrec_profiles.errors import InputError

BATCH_CELLS = 1_000_000


@dataclass(frozen=True, slots=True)
class Radiation:
    """A formula in place of equation 3. It must not fall when a radius grows.

    `formula(distances, radii)` gets a row for each point and a column for each charger, and
    returns a value for each point. Set `falls_with_distance` only if a value never rises when any
    one distance grows: on that promise the maximum is certified, and without it sampled.
    """

    formula: Callable[[Floats, Floats], Floats]
    falls_with_distance: bool = False

    def __call__(self, distances: Floats, radii: Floats) -> Floats:
        values = np.asarray(self.formula(distances, radii), dtype=float)
        if values.shape != (len(distances),) or np.isnan(values).any():
            raise InputError("radiation: the formula must return one number for each point, no NaN")
        return values


@dataclass(frozen=True, slots=True)
class Peak:
    """The maximum radiation. Unless `certified`, `bound` is merely the highest value seen."""

    bound: float
    found: float  # the radiation at the point `at`
    at: tuple[float, float]
    certified: bool


def radiation_at(
    instance: Instance, radii: Floats, points: Points, radiation: Radiation | None = None
) -> Floats:
    """Equation 3 at time 0, when every charger is on."""
    values = np.empty(len(points))
    rows = 1 + BATCH_CELLS // max(len(radii), 1)
    for first in range(0, len(points), rows):
        distances = np.abs(points[first : first + rows, None] - instance.centres)
        values[first : first + rows] = radiation_by_distance(instance, distances, radii, radiation)
    return values


def radiation_by_distance(
    instance: Instance, distances: Floats, radii: Floats, radiation: Radiation | None = None
) -> Floats:
    if radiation is not None:
        return radiation(distances, radii)
    powers: Floats = instance.power(radii, distances).sum(axis=-1)
    return instance.gamma * powers


def random_points(instance: Instance, count: int, rng: np.random.Generator) -> Points:
    x, y = rng.uniform(0, instance.area, (count, 2)).T
    points: Points = x + 1j * y
    return points


def highest_among(
    instance: Instance, radii: Floats, points: Points, radiation: Radiation | None = None
) -> Peak:
    values = radiation_at(instance, radii, points, radiation)
    best, value = points[values.argmax()], float(values.max())
    return Peak(value, value, (float(best.real), float(best.imag)), certified=False)
