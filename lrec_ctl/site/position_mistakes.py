"""Guesses the mistake behind points that are off the floor: another unit, order or sign."""

from collections.abc import Iterator

import numpy as np
import shapely
from numpy.typing import NDArray

from lrec_ctl.site.values import DEGREES_MEND, look_like_degrees
from lrec_profiles.quantities import FOOT_M, INCH_M

Points = NDArray[np.float64]

# Name, symbol and size of the units that are typed in place of metres.
LENGTH_UNITS = (
    ("feet", "ft", FOOT_M),
    ("inches", "in", INCH_M),
    ("centimetres", "cm", 0.01),
    ("millimetres", "mm", 0.001),
)
# A device on or in a wall is still on the floor.
WALL_M = 0.3


def on_floor(points: Points, near: shapely.Polygon) -> NDArray[np.bool_]:
    return np.asarray(shapely.intersects_xy(near, points[:, 0], points[:, 1]))


def width_across_m(shape: shapely.Polygon) -> float:
    left, low, right, high = shape.bounds
    return float(max(right - left, high - low))


def _mistakes(points: Points) -> Iterator[tuple[str, Points]]:
    """Each mistake's mend, and the points as they were then meant."""
    yield "x and y look swapped; swap them back", points[:, [1, 0, 2]]
    yield "y and z look swapped; z is the height", points[:, [0, 2, 1]]
    yield "y seems to have the wrong sign, as on a screen", points * (1, -1, 1)
    yield "x seems to have the wrong sign", points * (-1, 1, 1)
    for name, symbol, size_m in LENGTH_UNITS:
        mend = (
            f'if it is in {name}, write that unit, like "8 {symbol}", or "X ({symbol})" in a table'
        )
        yield mend, points * (size_m, size_m, 0)


def position_mistake(points: Points, near: shapely.Polygon, top_m: float) -> str | None:
    """The first mistake whose undoing puts all the points on the floor."""
    if len(points) > 1 and look_like_degrees(points[:, :2].tolist()):
        return DEGREES_MEND
    for mend, meant in _mistakes(points):
        swaps_z = mend.startswith("y and z")
        fits_z = not swaps_z or bool(((meant[:, 2] >= 0) & (meant[:, 2] <= top_m)).all())
        # Any unit that is small enough would fit, with everything huddled at the origin.
        huddles = np.abs(meant[:, :2]).max() < 0.15 * width_across_m(near)
        if fits_z and not huddles and on_floor(meant, near).all():
            return mend
    return None


def length_mistake(length: float, most_m: float) -> str | None:
    """The units in which a number would be a length of up to `most_m`."""
    mends = [
        f'if it is in {name}, write "{length:g} {symbol}"'
        for name, symbol, size_m in LENGTH_UNITS
        if 0.1 <= length * size_m <= most_m
    ]
    return "; ".join(mends[:3]) or None
