"""Loss in any direction, from an antenna's two measured cuts.

Angles are in degrees: azimuth clockwise from the aim, elevation upwards.
"""

from functools import lru_cache

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.scene import Pattern

# Losses are rounded down to a byte of such steps, so none counts as more than 32 dB.
STEP_DB = 0.125


def likely_loss_db(pattern: Pattern, azimuth: Floats, elevation: Floats) -> Floats:
    """The usual estimate, the sum of the cuts. Good for harvesting, too bold for exposure."""
    degrees = np.arange(360)
    across = np.interp(azimuth, degrees, pattern.horizontal_db, period=360)
    down = np.interp(-elevation, degrees, pattern.vertical_db, period=360)
    return np.asarray(np.minimum(across + down, _deepest_db(pattern)))


def _deepest_db(pattern: Pattern) -> float:
    """No direction is taken to be darker than the darkest that was measured."""
    return max(*pattern.horizontal_db, *pattern.vertical_db)


def _cautious_grid_db(pattern: Pattern) -> Floats:
    """[azimuth 0..359, elevation -90..90]: never above the cuts' sum, nor above a cut on it."""
    horizontal, vertical = np.array(pattern.horizontal_db), np.array(pattern.vertical_db)
    elevation = np.arange(-90, 91)
    front, back = vertical[-elevation % 360], vertical[180 + elevation]
    # Each cut already holds the loss at the aim, and azimuth means nothing at the poles.
    across = np.maximum(horizontal - horizontal[0], 0)[:, None] * np.cos(np.radians(elevation))
    loss = across + np.maximum(front - vertical[0], 0)
    rearward = np.maximum(-np.cos(np.radians(np.arange(360))), 0)[:, None]
    loss -= rearward * np.maximum(loss[180] - back, 0)
    # Behind the antenna, either half of the vertical cut may be the one that applies.
    loss[90:271] = np.minimum(loss[90:271], horizontal[90:271, None] + back)
    return np.asarray(np.clip(loss, 0, _deepest_db(pattern)))


class CautiousPattern:
    """The loss that exposure counts on: in each one-degree cell, the least of its corners."""

    def __init__(self, pattern: Pattern) -> None:
        grid = np.minimum(_cautious_grid_db(pattern) / STEP_DB, 255).astype(np.uint8)
        cells = np.minimum(grid[:, :-1], grid[:, 1:])
        # Entry [i, j, a, e] is the least of the 2^i by 2^j cells that start at (a, e).
        self._least = least = np.empty((9, 8, 360, 180), dtype=np.uint8)
        least[0, 0] = np.minimum(cells, np.roll(cells, -1, axis=0))
        for j in range(7):
            least[0, j + 1] = np.minimum(least[0, j], np.roll(least[0, j], -(2**j), axis=1))
        for i in range(8):
            least[i + 1] = np.minimum(least[i], np.roll(least[i], -(2**i), axis=1))

    def least_loss_db(
        self, azimuth: Floats, elevation: Floats, azimuth_reach: Floats, elevation_reach: Floats
    ) -> Floats:
        """The least loss within each reach of each direction."""
        left = np.floor(azimuth - azimuth_reach).astype(np.intp)
        right = np.minimum(np.floor(azimuth + azimuth_reach).astype(np.intp), left + 359)
        low = np.clip(elevation - elevation_reach + 90, 0, 179).astype(np.intp)
        high = np.clip(elevation + elevation_reach + 90, 0, 179).astype(np.intp)
        i = np.log2(right - left + 1.5).astype(np.intp)
        j = np.log2(high - low + 1.5).astype(np.intp)
        corners = [
            self._least[i, j, a % 360, e]
            for a in (left, right + 1 - 2**i)
            for e in (low, high + 1 - 2**j)
        ]
        return np.asarray(np.minimum.reduce(corners) * STEP_DB)


@lru_cache(maxsize=8)
def cautious(pattern: Pattern) -> CautiousPattern:
    """One table for all who use the same pattern: it takes 5 MB."""
    return CautiousPattern(pattern)
