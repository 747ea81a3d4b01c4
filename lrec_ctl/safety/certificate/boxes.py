"""A batch of boxes in the protected volume, each with the chargers that still matter to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints

# Pairs of a box and a charger that are worked on at once.
BATCH_PAIRS = 20_000
# [3, 8]: whether each child takes the upper half of each axis.
_UPPER = (np.arange(8) >> np.arange(3)[:, None]) & 1 == 1


@dataclass(frozen=True)
class Boxes:
    """Corners are [3, boxes]. `charger_index` lists each box's near chargers, box after box."""

    low: Floats
    high: Floats
    region: Ints
    counts: Ints
    charger_index: Ints
    # All other chargers give at most `far + slope . x` at x, which is at most `slack` too high.
    far: Floats
    slope: Floats
    slack: Floats
    # Exposure by reflections indoors. A box lies within one cell, where that is a constant.
    reflected: Floats

    @classmethod
    def fresh(
        cls, low: Floats, high: Floats, region: Ints, counts: Ints, near: Ints, reflected: Floats
    ) -> "Boxes":
        """With no charger yet counted as far."""
        nothing = np.zeros(len(region))
        return cls(low, high, region, counts, near, nothing, np.zeros_like(low), nothing, reflected)

    def __len__(self) -> int:
        return len(self.counts)

    @cached_property
    def starts(self) -> Ints:
        return np.cumsum(self.counts) - self.counts

    def far_at(self, points: Floats) -> Floats:
        return np.asarray(self.far + (self.slope * points).sum(axis=0))

    def spread(self, values: Floats) -> Floats:
        """Each box's value, once for each of its chargers."""
        return np.repeat(values, self.counts, axis=-1)

    def total(self, values: Floats) -> Floats:
        """The sum over each box's chargers."""
        return np.add.reduceat(values, self.starts)

    def any(self, flags: Bools) -> Bools:
        return np.logical_or.reduceat(flags, self.starts)

    def largest(self, values: Floats) -> Ints:
        """Where in `charger_index` each box has its largest value."""
        best = values == self.spread(np.maximum.reduceat(values, self.starts))
        found = np.flatnonzero(best)
        return found[np.searchsorted(found, self.starts)]

    def pairs_of(self, chosen: Ints) -> Ints:
        """Where in `charger_index` the chargers of the chosen boxes are."""
        counts = self.counts[chosen]
        shift = np.repeat(self.starts[chosen] - (np.cumsum(counts) - counts), counts)
        return np.asarray(shift + np.arange(len(shift)))

    def take(self, chosen: Ints, corners: tuple[Floats, Floats] | None = None) -> "Boxes":
        low, high = corners or (self.low.take(chosen, axis=1), self.high.take(chosen, axis=1))
        return Boxes(
            low,
            high,
            self.region[chosen],
            self.counts[chosen],
            self.charger_index[self.pairs_of(chosen)],
            self.far[chosen],
            self.slope.take(chosen, axis=1),
            self.slack[chosen],
            self.reflected[chosen],
        )

    def halved(self, chosen: Ints) -> "Boxes":
        """The chosen boxes, each cut in two along every axis that is not much the shorter."""
        low, high = self.low[:, chosen], self.high[:, chosen]
        size = high - low
        cut = size > 0.6 * size.max(axis=0)
        parent, child = np.nonzero((cut[:, :, None] | ~_UPPER[:, None, :]).all(axis=0))
        middle = np.where(cut, (low + high) / 2, high).take(parent, axis=1)
        upper = _UPPER.take(child, axis=1)
        low, high = low.take(parent, axis=1), high.take(parent, axis=1)
        corners = np.where(upper, middle, low), np.where(upper, high, middle)
        return self.take(chosen[parent], corners)
