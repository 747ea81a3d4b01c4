"""The protected volume's bounding box, cut into the cells that hold the reflected field."""

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.scene import Outline

# A floor has about this many cells, whatever its size, so that time and memory stay bounded.
FLOOR_CELLS = 1000
SMALLEST_M = 0.25
# Cells up to this wide come in two layers.
LAYERED_M = 1.0
# Round each charger, this many wider cells a side are sampled in parts about this wide.
NEAR_CELLS = 5
PART_M = 1.2
MOST_PARTS = 6
# Inner edges avoid round coordinates, where a zone's border would leave a cell as thin as a line.
_SHIFT = 0.0137035999


class Cells:
    """Cell (i, j, k) lies between `edges[axis][n]` and the next edge on each axis."""

    def __init__(self, area: Outline, height_m: float) -> None:
        low, high = np.append(np.min(area, axis=0), 0), np.append(np.max(area, axis=0), height_m)
        size = (high - low)[:2]
        step_m = max(np.sqrt(size.prod() / FLOOR_CELLS), size.max() / FLOOR_CELLS, SMALLEST_M)
        self.shape = (*np.ceil(size / step_m).astype(int).tolist(), 1 + int(step_m <= LAYERED_M))
        self.edges: list[Floats] = []
        for start, end, count in zip(low, high, self.shape, strict=True):
            shares = np.r_[0, (np.arange(1, count) + _SHIFT) / count, 1]
            self.edges.append(start + shares * (end - start))
        self.parts = int(min(np.ceil(step_m / PART_M), MOST_PARTS))
        # From the middle of a cell's floor to its corner.
        self.reach_m = float(np.hypot(*(size / self.shape[:2])) / 2)

    def holding(self, points: Floats) -> Ints:
        """The number of each point's cell. The outermost cells reach to infinity."""
        places = [
            e[1:-1].searchsorted(along) for e, along in zip(self.edges, points.T, strict=True)
        ]
        return np.asarray(np.ravel_multi_index(tuple(places), self.shape))

    def corners(self) -> tuple[Floats, Floats]:
        """[3, cells] twice: the closed box round all the points that each cell is `holding`."""
        bounds = [np.r_[-np.inf, edges[1:-1], np.inf] for edges in self.edges]
        low, high = (
            np.reshape(np.meshgrid(*(b[part] for b in bounds), indexing="ij"), (3, -1))
            for part in (slice(None, -1), slice(1, None))
        )
        return low, high

    def near(self, axis: int, chargers_m: Floats) -> tuple[Ints, Floats]:
        """The cells round each charger on a level axis, and their parts' edges: [N, chargers]."""
        edges, count = self.edges[axis], min(NEAR_CELLS, self.shape[axis])
        own = edges[1:-1].searchsorted(chargers_m)
        first = np.clip(own - count // 2, 0, self.shape[axis] - count)
        steps = first + np.arange(count * self.parts + 1)[:, None] / self.parts
        return first + np.arange(count)[:, None], np.interp(steps, np.arange(len(edges)), edges)

    def heights(self, chargers_m: Floats) -> Floats:
        """[heights, chargers] to sample: each layer's edges, and between them the charger's own.

        A wall beside a charger reflects most at that height, in a spot thinner than a layer.
        """
        edges = self.edges[2][:, None]
        if (chargers_m >= edges[-1]).all():
            return edges
        heights = np.empty((2 * len(edges) - 1, len(chargers_m)))
        heights[::2], heights[1::2] = edges, np.clip(chargers_m, edges[:-1], edges[1:])
        return heights

    def most_of(self, values: Floats) -> Floats:
        """[cells, N] from [x edges, y edges, `heights`, N]."""
        values = most_at_corners(values)
        for _ in range(step := (values.shape[2] - 1) // self.shape[2]):
            values = np.maximum(values[:, :, :-1], values[:, :, 1:])
        return values[:, :, ::step].reshape(-1, values.shape[-1])


def most_at_corners(values: Floats) -> Floats:
    """[x tiles, y tiles, ...] from [x edges, y edges, ...]."""
    values = np.maximum(values[:-1], values[1:])
    return np.maximum(values[:, :-1], values[:, 1:])
