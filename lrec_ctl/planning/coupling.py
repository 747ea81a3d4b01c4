"""A matrix of gains from chargers to places, in memory that grows linearly with the site."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.geometry import pieces

# Up to this many chargers every gain is kept. Beyond, a row keeps its NEAR strongest.
ALL_UP_TO = 128
NEAR = 32


class Coupling:
    """Row i has gain `value[i, k]` from charger `index[i, k]`. Its user adds the rest as one."""

    def __init__(self, index: Ints, value: Floats, chargers: int) -> None:
        self.index, self.value, self.chargers = index, value, chargers
        self.complete = value.shape[1] == chargers

    @classmethod
    def of(cls, gains: Callable[[slice], Floats], rows: int, most: Floats) -> "Coupling":
        """`gains` gives whole rows, and `most` is the largest that each column is multiplied by."""
        indices, values = [], []
        for piece in pieces(rows, len(most)):
            block = gains(piece)
            if len(most) <= ALL_UP_TO:
                index = np.tile(np.arange(len(most)), (len(block), 1))
            else:
                index = np.sort(np.argpartition(-block * most, NEAR, axis=1)[:, :NEAR], axis=1)
            indices.append(index)
            values.append(np.take_along_axis(block, index, axis=1))
        return cls(np.concatenate(indices), np.concatenate(values), len(most))

    def alike(self, gains: Callable[[slice], Floats]) -> "Coupling":
        """Other gains, from the same chargers in each row."""
        parts = pieces(len(self), self.chargers)
        values = [np.take_along_axis(gains(part), self.index[part], axis=1) for part in parts]
        return Coupling(self.index, np.concatenate(values), self.chargers)

    def __len__(self) -> int:
        return len(self.value)

    def above(self, other: "Coupling") -> "Coupling":
        index, value = np.vstack([self.index, other.index]), np.vstack([self.value, other.value])
        return Coupling(index, value, self.chargers)

    def terms(self, vector: Floats, rows: Ints | slice = slice(None)) -> Floats:
        return self.value[rows] * (vector if self.complete else vector[self.index[rows]])

    def times(self, vector: Floats, rows: Ints | slice = slice(None)) -> Floats:
        if self.complete:
            return self.value[rows] @ vector
        return np.asarray(np.einsum("ij,ij->i", self.value[rows], vector[self.index[rows]]))

    def root_sum_square(self, vector: Floats, rows: Ints | slice = slice(None)) -> Floats:
        if self.complete:
            return np.sqrt(self._squared[rows] @ (vector * vector))
        terms = self.terms(vector, rows)
        return np.asarray(np.sqrt(np.einsum("ij,ij->i", terms, terms)))

    @cached_property
    def _squared(self) -> Floats:
        return self.value**2

    def column(self, charger: int) -> tuple[Ints | slice, Floats]:
        """The rows that keep this charger, and its gains there."""
        if self.complete:
            return slice(None), self.value[:, charger]
        cells = self._cells_by_charger[charger]
        return cells // self.value.shape[1], self.value.take(cells)

    @cached_property
    def _cells_by_charger(self) -> list[Ints]:
        ends = np.cumsum(np.bincount(self.index.ravel(), minlength=self.chargers))
        return np.split(np.argsort(self.index, axis=None, kind="stable"), ends[:-1])
