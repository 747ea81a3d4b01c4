"""Where the search starts indoors: at the cells of the reflected field.

Indoors, exposure is the direct paths plus a reflected part that is constant within a cell and a
region. The cells cover all space, so their overlaps with a region's bounding box cover that region.
Each overlap is a first box and carries its constant, which every part cut from it inherits. The
direct paths are then bounded as on open ground, and the sum of the two bounds the model.
"""

from collections.abc import Iterator

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.safety.certificate.bounds import Bounds
from lrec_ctl.safety.certificate.boxes import BATCH_PAIRS, Boxes


class CellRoots:
    """The order of the boxes only saves time. Each is given exactly once."""

    def __init__(self, field: Field, bounds: Bounds) -> None:
        assert field.reflections
        self._field, self._limits_w_m2 = field, bounds.limits_w_m2
        self._gains = field.reflections.gains
        cell_low, cell_high = field.reflections.cells.corners()
        low = np.maximum(cell_low[:, None], bounds.low[:, :, None])
        high = np.minimum(cell_high[:, None], bounds.high[:, :, None])
        overlaps = (low <= high).all(axis=0)
        self._region = np.nonzero(overlaps)[0]
        self._low, self._high = low[:, overlaps], high[:, overlaps]
        # The cells of each region, in the order of the boxes.
        self._cells = [slice(None) if row.all() else np.flatnonzero(row) for row in overlaps]

    def together(self, powers_w: Floats) -> Iterator[Boxes]:
        """With all chargers."""
        regions = zip(self._cells, self._limits_w_m2, strict=True)
        reflected = np.concatenate(
            [self._field.reflected(self._gains[cells], powers_w / w_m2) for cells, w_m2 in regions]
        )
        count = len(powers_w)
        for roots in _in_batches(np.argsort(-reflected, kind="stable"), BATCH_PAIRS // count + 1):
            near = np.tile(np.arange(count), len(roots))
            yield self._boxes(roots, count, near, reflected[roots])

    def alone(self) -> Iterator[Boxes]:
        """With one watt of each charger by itself."""
        regions = zip(self._cells, self._limits_w_m2, strict=True)
        parts = [self._field.reflected_alone(self._gains[cells]) / w_m2 for cells, w_m2 in regions]
        # Each charger's most exposed cells in each region come first.
        first = np.concatenate([part >= 0.8 * part.max(axis=0) for part in parts]).ravel()
        reflected = np.concatenate(parts)
        for chosen in (first, ~first):
            for pairs in _in_batches(np.flatnonzero(chosen), BATCH_PAIRS):
                roots, near = np.divmod(pairs, reflected.shape[1])
                yield self._boxes(roots, 1, near, reflected.take(pairs))

    def _boxes(self, roots: Ints, count: int, near: Ints, reflected: Floats) -> Boxes:
        low, high = self._low.take(roots, axis=1), self._high.take(roots, axis=1)
        counts = np.full(len(roots), count)
        return Boxes.fresh(low, high, self._region[roots], counts, near, reflected)


def _in_batches(items: Ints, size: int) -> Iterator[Ints]:
    return (items[start : start + size] for start in range(0, len(items), size))
