"""Where on the floor a node of the site's own kind would live."""

import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.budgets.needs import NodeKind
from lrec_profiles.errors import InputError
from lrec_profiles.files import did_you_mean, quoted
from lrec_profiles.power import w_to_dbm

# The map ends here, so that a floor with no power has a finite value.
LOWEST_DB = -60.0


@dataclass(frozen=True, slots=True)
class CoverageMap:
    """`margin_db[row, column]` is how far the input at (`x_m[column]`, `y_m[row]`, `z_m`) lies
    above what stores `drain_w`: a node lives from 0 dB up. It is NaN off the floor.

    From `wakes_db` up it stores something, though too little.
    """

    x_m: Floats
    y_m: Floats
    margin_db: Floats
    z_m: float
    drain_w: float
    wakes_db: float


def coverage_map(
    scene: Scene, levels: Ints, *, like: str | None = None, cells: int = 20_000
) -> CoverageMap:
    """For a node like the one with the id `like`; by default, the site's commonest kind."""
    return Coverage(scene, node_kind(scene, like), cells).at(np.asarray(levels))


def node_kind(scene: Scene, like: str | None) -> NodeKind:
    if kind := NodeKind.of(scene, like):
        return kind
    if like is None:
        raise InputError("coverage is for the site's own nodes, and it has none; add a [[node]]")
    hint = did_you_mean(like, [node.id for node in scene.nodes]) or "; name one of the site's"
    raise InputError(f"no node has the id {quoted(like)}{hint}")


class Coverage:
    """Works out the geometry once, for many plans. It samples about `cells` points."""

    def __init__(self, scene: Scene, kind: NodeKind, cells: int) -> None:
        self._kind = kind
        low, high = np.min(scene.area, axis=0), np.max(scene.area, axis=0)
        step_m = math.sqrt(np.prod(high - low) / max(cells, 4))
        counts = np.clip((high - low) // step_m, 2, max(cells // 2, 2)).astype(int)
        self._x_m, self._y_m = (
            start + (np.arange(count) + 0.5) * (end - start) / count
            for start, end, count in zip(low, high, counts, strict=True)
        )
        x, y = np.meshgrid(self._x_m, self._y_m)
        self._on_floor = shapely.intersects_xy(shapely.Polygon(scene.area), x, y)
        places = zip(x[self._on_floor].tolist(), y[self._on_floor].tolist(), strict=True)
        nodes = tuple(replace(kind.node, position=(*xy, kind.node.position[2])) for xy in places)
        # A calibrated link holds for its own node's place alone.
        self._harvest = Harvest(replace(scene, nodes=nodes, link_gains={}))

    def at(self, levels: Ints) -> CoverageMap:
        node, needed_w = self._kind.node, self._kind.needed_w
        margin_db = np.full(self._on_floor.shape, np.nan)
        share = np.maximum(self._harvest.input_w(levels) / needed_w, 10 ** (LOWEST_DB / 10))
        margin_db[self._on_floor] = 10 * np.log10(share)
        wakes_db = node.harvester.sensitivity_dbm - w_to_dbm(needed_w)
        wakes_db = min(wakes_db, 0.0) if needed_w < math.inf else 0.0
        return CoverageMap(
            self._x_m, self._y_m, margin_db, node.position[2], node.drain_w, wakes_db
        )
