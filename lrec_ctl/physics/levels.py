"""What each charger does at each of its levels, as arrays."""

from collections.abc import Sequence

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.scene import Charger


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
        fitting = (self.values[:, 1:] <= values[:, None]).sum(axis=1)
        return np.asarray(np.minimum(fitting, self.top))


def eirp_table_w(chargers: Sequence[Charger]) -> LevelTable:
    return LevelTable([[10 ** (dbm / 10 - 3) for dbm in c.levels_dbm] for c in chargers])
