"""Power to radius and back.

The radius is the distance along the aim at which a reference receiver gets just its sensitivity.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

LIGHT_M_S = 299_792_458.0


@dataclass(frozen=True, slots=True)
class RadiusMap:
    """Rising pairs of EIRP and radius: straight in dB between them, as in free space beyond."""

    points: tuple[tuple[float, float], ...]

    @classmethod
    def friis(cls, frequency_hz: float, gain_dbi: float, sensitivity_dbm: float) -> "RadiusMap":
        # Free space loses nothing at a distance of lambda / (4 pi).
        return cls(((sensitivity_dbm - gain_dbi, LIGHT_M_S / frequency_hz / (4 * math.pi)),))

    def radius_m(self, eirp_dbm: float) -> float:
        return float(10 ** (_follow(eirp_dbm, *self._in_db()) / 20))

    def eirp_dbm(self, radius_m: float) -> float:
        """The exact inverse, for a radius above zero; `level_for_radius` gives a usable level."""
        powers_db, radii_db = self._in_db()
        return _follow(20 * math.log10(radius_m), radii_db, powers_db)

    def _in_db(self) -> tuple[list[float], list[float]]:
        return [dbm for dbm, _ in self.points], [20 * math.log10(m) for _, m in self.points]


def level_for_radius(radii_m: Sequence[float], radius_m: float) -> int:
    """The highest level whose radius does not pass `radius_m`: 0 is off, k has `radii_m[k - 1]`."""
    return bisect_right(radii_m, radius_m) if radius_m > 0 else 0


def _follow(x: float, xs: list[float], ys: list[float]) -> float:
    inside = min(max(x, xs[0]), xs[-1])
    return float(np.interp(inside, xs, ys)) + x - inside
