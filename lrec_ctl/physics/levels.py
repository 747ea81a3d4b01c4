"""What each charger does at each of its levels, as arrays."""

from collections.abc import Sequence

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.scene import Charger
from lrec_profiles.power import to_watts

# Values this close are equal, whatever arithmetic they have been through.
ROUNDING = 1 + 1e-9


class LevelTable:
    """`values[charger, level]` rises from 0 for off, and repeats beyond a charger's top level."""

    def __init__(self, rows: Sequence[Sequence[float]]) -> None:
        width = max(map(len, rows), default=0)
        padded = [[0.0, *row, *[max(row, default=0.0)] * (width - len(row))] for row in rows]
        self.values: Floats = np.array(padded, dtype=float).reshape(len(rows), width + 1)
        self.top: Ints = np.array([len(row) for row in rows], dtype=np.intp)
        self._chargers = np.arange(len(rows))

    def at(self, levels: Ints) -> Floats:
        return self.values[self._chargers, levels]

    def rounded_down(self, values: Floats) -> Ints:
        """Each charger's highest level that does not pass its value."""
        fitting = (self.values[:, 1:] <= values[:, None] * ROUNDING).sum(axis=1)
        return np.asarray(np.minimum(fitting, self.top))

    def rounded_up(self, values: Floats) -> Ints:
        """Each charger's lowest level that reaches its value, or its top one."""
        short = (self.values * ROUNDING < values[:, None]).sum(axis=1)
        return np.asarray(np.minimum(short, self.top))


class PowerLevels(LevelTable):
    """The values are watts of EIRP."""

    def __init__(self, chargers: Sequence[Charger]) -> None:
        super().__init__([[to_watts(dbm) for dbm in c.levels_dbm] for c in chargers])
        self._dbm = [(None, *charger.levels_dbm) for charger in chargers]

    def dbm(self, charger: int, level: int) -> float | None:
        return self._dbm[charger][level]
