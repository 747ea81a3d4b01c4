"""Positions as arrays, and all pairs of points and chargers in pieces of bounded size."""

from collections.abc import Iterable, Iterator

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.scene import Charger, Node, Probe

# Keeps the field finite at a charger's own position.
NEAREST_M = 1e-6
# Small enough for the processor's cache.
PAIRS_AT_ONCE = 30_000


def positions(things: Iterable[Charger | Node | Probe]) -> Floats:
    """[N, 3]"""
    return np.array([thing.position for thing in things], dtype=float).reshape(-1, 3)


def length(offsets: Floats) -> Floats:
    """Of [3, ...] offsets."""
    squared = offsets[0] * offsets[0] + offsets[1] * offsets[1] + offsets[2] * offsets[2]
    return np.asarray(np.maximum(np.sqrt(squared), NEAREST_M))


def offsets_between(sources: Floats, points: Floats) -> Floats:
    """[3, points, sources]"""
    return np.ascontiguousarray(points.T)[:, :, None] - np.ascontiguousarray(sources.T)[:, None, :]


def pieces(rows: int, columns: int) -> Iterator[slice]:
    """At least one slice, so that results can be concatenated even where there is no row."""
    step = max(PAIRS_AT_ONCE // max(columns, 1), 1)
    return (slice(start, start + step) for start in range(0, max(rows, 1), step))
