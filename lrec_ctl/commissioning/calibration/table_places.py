"""Distances and angles off the beam, from a table's columns of coordinates."""

import math
from collections.abc import Mapping

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.scene import Point
from lrec_profiles.errors import InputError

# These match a title's words without its unit, run together.
PLACE_TITLES = {
    **{f"tx_{axis}": rf"(tx|transmitter|charger|source){axis}|{axis}tx" for axis in "xyz"},
    **{axis: rf"(rx|receiver|node)?{axis}|{axis}rx" for axis in "xyz"},
}
DOWN = (0.0, 0.0, -1.0)


def parse_aim(text: str) -> Point:
    try:
        x, y, z = map(float, text.strip("[]() ").split(","))
    except ValueError:
        x = y = z = math.nan
    if not 0 < (length := math.hypot(x, y, z)) < math.inf:
        raise InputError(f"--aim {text}: give a direction as X,Y,Z, such as 0,0,-1 for down")
    return x / length, y / length, z / length


def offsets_m(columns_m: Mapping[str, Floats]) -> Floats:
    """[rows, 3]: from the transmitter to the receiver."""
    return np.column_stack([columns_m[axis] - columns_m[f"tx_{axis}"] for axis in "xyz"])


def angles_deg(offsets: Floats, aim: Point | None, notes: list[str]) -> Floats | None:
    """None where the aim is not given, and the transmitter is not above every reading."""
    if aim is None:
        if (offsets[:, 2] >= 0).any():
            return None
        notes.append("took the transmitter to be aimed straight down; if it is not, give --aim")
    cosines = offsets @ (aim or DOWN) / np.linalg.norm(offsets, axis=1)
    return np.asarray(np.degrees(np.arccos(np.clip(cosines, -1, 1))))
