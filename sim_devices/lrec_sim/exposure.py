"""The highest exposure in the room, kept up to date as outputs change."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from lrec_sim.field import Places, TrueField
from lrec_sim.spec import Floats, Integers, Point
from lrec_sim.survey import Area

# The most pairs of a charger and a point that are held exactly.
MAX_PAIRS = 8_000_000
MAX_PAIRS_INDOORS = 400_000
POINTS_PER_TILE = 60

Index = slice | NDArray[np.int32]


class _Sum:
    """Exposure at some points, to which each source gives at a subset of its own."""

    def __init__(self, places: Places, background: Floats) -> None:
        self._places, self._background = places, background
        self._sources: list[tuple[Index, NDArray[np.float32]]] = []
        self.total = background.copy()

    def add_source(self, chargers: list[int], at: Index) -> None:
        amplitudes = np.sqrt([self._places.share_per_w(charger, at) for charger in chargers])
        self._sources.append((at, amplitudes.astype(np.float32)))

    def change(self, source: int, old_w: Floats, new_w: Floats) -> None:
        at, amplitudes = self._sources[source]
        # Not `@`: on a busy machine, BLAS's threads make a change take milliseconds.
        old, new = np.einsum("ij,jk->ik", np.sqrt([old_w, new_w]), amplitudes)
        self.total[at] += new * new - old * old

    def clear(self) -> None:
        self.total = self._background.copy()


class Exposure:
    """Keeps one account for the site's limit alone, then one for each zone.

    A change costs one pass over the points.

    On a large site the floor is cut into tiles. A source then counts point by point on the tiles
    near it, and on each of the others as it does at that tile's middle point.
    """

    def __init__(self, field: TrueField) -> None:
        self._sources = field.sources
        self._source_of = {u: index for index, source in enumerate(field.sources) for u in source}
        self._eirp_w = np.zeros(len(field.spec.chargers))
        points = field.watched_points()
        parts = [points, *(points[Area(zone.area).holds(points)] for zone in field.zones.values())]
        self._points = points = np.concatenate(parts)
        ends = np.cumsum([len(part) for part in parts]).tolist()
        self._accounts = [slice(*span) for span in pairwise([0, *ends])]
        accounts = np.repeat(np.arange(len(parts)), [len(part) for part in parts])
        places = Places(field, points, accounts)
        self._near = _Sum(places, places.background_share())
        self._far: _Sum | None = None
        most_pairs = MAX_PAIRS_INDOORS if field.indoors else MAX_PAIRS
        if len(points) * len(self._eirp_w) <= most_pairs:
            for source in field.sources:
                self._near.add_source(source, slice(None))
            return
        self._tile_of, chosen = _tiles(places)
        middles = points[chosen]
        self._far = _Sum(Places(field, middles, accounts[chosen]), np.zeros(len(middles)))
        sizes, allowed = np.bincount(self._tile_of), most_pairs // len(self._eirp_w)
        for source in field.sources:
            near = np.zeros(len(middles), dtype=bool)
            for charger in source:
                offsets = middles - field.spec.chargers[charger].position
                order = np.argsort(np.hypot(offsets[:, 0], offsets[:, 1]))
                near[order[: np.searchsorted(np.cumsum(sizes[order]), allowed) + 1]] = True
            self._near.add_source(source, np.flatnonzero(near[self._tile_of]).astype(np.int32))
            self._far.add_source(source, np.flatnonzero(~near).astype(np.int32))

    def set(self, charger: int, eirp_w: float) -> None:
        source = self._source_of[charger]
        old_w = self._eirp_w[self._sources[source]]
        self._eirp_w[charger] = eirp_w
        for part in filter(None, (self._near, self._far)):
            if self._eirp_w.any():
                part.change(source, old_w, self._eirp_w[self._sources[source]])
            else:
                part.clear()  # Leaves no rounding behind.

    def highest(self) -> list[tuple[float, Point | None]]:
        """For each account, the share of the limit and where. Keep-outs may leave it no point."""
        total = self._near.total
        if self._far is not None:
            total = total + self._far.total[self._tile_of]
        found: list[tuple[float, Point | None]] = []
        for account in self._accounts:
            if account.start == account.stop:
                found.append((0.0, None))
                continue
            index = account.start + total[account].argmax()
            x, y, z = self._points[index].tolist()
            found.append((float(total[index]), (x, y, z)))
        return found


def _tiles(places: Places) -> tuple[Integers, Integers]:
    """The tile of each point, and a point near the middle of each. No tile spans two limits."""
    points = places.points
    xy = points[:, :2] - points[:, :2].min(axis=0)
    side_m = math.sqrt(np.prod(xy.max(axis=0)) * POINTS_PER_TILE / len(points)) or 1.0
    column, row = (xy // side_m).astype(np.intp).T
    keys = (places.kinds * (column.max() + 1) + column) * (row.max() + 1) + row
    tile_of = np.unique(keys, return_inverse=True)[1]
    sizes = np.bincount(tile_of)
    means = np.column_stack([np.bincount(tile_of, axis) / sizes for axis in points.T])
    order = np.lexsort((np.linalg.norm(points - means[tile_of], axis=1), tile_of))
    return tile_of, order[np.cumsum(sizes) - sizes]
