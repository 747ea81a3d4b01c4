"""Levels and watts of EIRP, for all chargers at once."""

import math
from collections.abc import Sequence

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.scene import Charger

ROUNDING = 1 + 1e-9


def to_watts(eirp_dbm: float | None) -> float:
    # The cap keeps a wild read-back from overflowing.
    return 0.0 if eirp_dbm is None else float(10 ** ((min(eirp_dbm, 200.0) - 30) / 10))


def to_dbm(eirp_w: float) -> float | None:
    return round(10 * math.log10(eirp_w) + 30, 6) if eirp_w > 0 else None


def describe(eirp_dbm: float | None) -> str:
    return "off" if eirp_dbm is None else f"{eirp_dbm:.1f} dBm"


class Ladder:
    def __init__(self, chargers: Sequence[Charger]) -> None:
        self._dbm = [(None, *charger.levels_dbm) for charger in chargers]
        self.top = np.array([len(charger.levels_dbm) for charger in chargers], dtype=np.intp)
        self._rows = np.arange(len(chargers))
        self._watts = np.full((len(chargers), int(self.top.max(initial=0)) + 1), np.inf)
        for row, levels_dbm in enumerate(self._dbm):
            self._watts[row, : len(levels_dbm)] = [to_watts(level) for level in levels_dbm]

    def dbm(self, charger: int, level: int) -> float | None:
        return self._dbm[charger][level]

    def watts(self, levels: Ints) -> Floats:
        return self._watts[self._rows, levels]

    def at_most(self, eirp_w: Floats) -> Ints:
        """Each charger's highest level that does not pass its power."""
        levels: Ints = (self._watts <= eirp_w[:, None] * ROUNDING).sum(axis=1) - 1
        return levels

    def at_least(self, eirp_w: Floats) -> Ints:
        """Each charger's lowest level that reaches its power, or its top one."""
        levels: Ints = (self._watts * ROUNDING < eirp_w[:, None]).sum(axis=1)
        return np.minimum(levels, self.top)
