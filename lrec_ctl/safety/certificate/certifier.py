"""Proves a bound on exposure over the whole protected volume, by branch and bound on boxes.

Every box is either cut up or has its bound counted, so the result is sound whatever the sampled
points say. They only decide when to stop cutting.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.scene import Scene
from lrec_ctl.safety.certificate.bounds import Bounds
from lrec_ctl.safety.certificate.boxes import BATCH_PAIRS, Boxes
from lrec_ctl.safety.certificate.indoors import CellRoots
from lrec_ctl.safety.certificate.result import Certificate

# Boxes are cut until the bound is this near to a value at a real point.
TOLERANCE = 0.005
# On a small site, one level of one charger is a large share of the energy, and proofs are cheap.
SMALL_SITE = 16
SMALL_SITE_TOLERANCE = 0.002
# The share of the tolerance that bounding far chargers together may take.
FAR_SHARE = 0.6
# With no more chargers than this near a box, bounding any together costs more than it saves.
FEW_CHARGERS = 12
# Work counts pairs of a box and a charger. This much is allowed, and a tenth more a charger.
WORK = 10_000_000
SMALLEST_M = 1e-7
ROUNDING = 1 + 1e-9


@dataclass(frozen=True, slots=True)
class Peaks:
    """Several maxima of exposure. A `found` of -1 means that no point was found."""

    bound: Floats
    found: Floats
    at: Floats

    def note(self, owner: Ints, points: Floats, values: Floats) -> None:
        np.maximum.at(self.found, owner, values)
        best = (values == self.found[owner]) & (values >= 0)
        self.at[owner[best]] = points.T[best]


def tolerance_for(chargers: int) -> float:
    return SMALL_SITE_TOLERANCE if chargers <= SMALL_SITE else TOLERANCE


class Certifier:
    """Keeps nothing between calls: the same scene and powers give the same certificate."""

    def __init__(self, scene: Scene, work: int = WORK) -> None:
        self.field = Field(scene)
        self.tolerance = tolerance_for(len(scene.chargers))
        self._bounds = Bounds(self.field)
        self._cells = self.field.reflections and CellRoots(self.field, self._bounds)
        self._work = work * (1 + len(scene.chargers) / 10)
        inside = shapely.point_on_surface(self.field.volume.floor.shape)
        self._anywhere = (inside.x, inside.y, 0.0)

    def certify(self, powers_w: Floats) -> Certificate:
        if not (np.isfinite(powers_w) & (powers_w >= 0)).all():
            raise ValueError("a power is negative or not finite")
        if not powers_w.any():
            return Certificate(0.0, 0.0, self._anywhere)
        peaks = self._search(powers_w, "worst", self.tolerance)
        bound = float(peaks.bound[0]) * ROUNDING
        if peaks.found[0] < 0:
            return Certificate(bound, 0.0, self._anywhere)
        found = float(self.field.exposure(peaks.at, powers_w)[0])
        x, y, z = peaks.at[0].tolist()
        return Certificate(max(bound, found), found, (x, y, z))

    def hot_points(self, powers_w: Floats, above: float, tolerance: float) -> Floats:
        """The worst point near each charger in each region, where it is about `above` or worse."""
        peaks = self._search(powers_w, "local", tolerance, above)
        return peaks.at[peaks.found > above * (1 - tolerance)]

    def alone(self) -> Peaks:
        """[regions, chargers]: the worst exposure from one watt of each charger by itself."""
        shape = self._bounds.strength_per_w.shape
        peaks = self._search(np.ones(shape[1]), "alone", TOLERANCE)
        bound = peaks.bound.reshape(shape) * ROUNDING
        return Peaks(bound, peaks.found.reshape(shape), peaks.at.reshape(*shape, 3))

    def _search(
        self,
        powers_w: Floats,
        seek: Literal["worst", "local", "alone"],
        tolerance: float,
        above: float = 0.0,
    ) -> Peaks:
        bounds = self._bounds
        strength = bounds.strength_per_w * powers_w
        count = 1 if seek == "worst" else strength.size
        peaks = Peaks(np.zeros(count), np.full(count, -1.0), np.zeros((count, 3)))
        roots = self._roots(powers_w, seek == "alone")
        waiting: list[Boxes] = []
        work = 0
        while (boxes := waiting.pop() if waiting else next(roots, None)) is not None:
            work += len(boxes.charger_index) + 4 * len(boxes)
            upper, terms = bounds.upper(boxes, strength)
            strongest = boxes.charger_index[boxes.largest(terms.most)]
            owner = (boxes.region * len(powers_w) + strongest) % count
            enough = np.maximum(peaks.found[owner], above) * (1 + tolerance)
            np.maximum.at(peaks.bound, owner, upper * (upper <= enough))
            live = np.flatnonzero(upper > enough)
            if not len(live):
                continue
            terms, boxes = terms.take(boxes.pairs_of(live)), boxes.take(live)
            upper, owner = upper[live], owner[live]
            peaks.note(owner, *bounds.sample(boxes, strength, strongest[live]))
            found = np.maximum(peaks.found[owner], above)
            cut = (upper > found * (1 + tolerance)) & (work < self._work)
            cut &= (boxes.high - boxes.low).max(axis=0) > SMALLEST_M
            np.maximum.at(peaks.bound, owner, upper * ~cut)
            if boxes.counts.max() > FEW_CHARGERS:
                boxes = bounds.merge_far(boxes, terms, found * tolerance * FAR_SHARE)
            waiting += [
                boxes.halved(batch) for batch in _batches(boxes, np.flatnonzero(cut), upper)
            ]
        return peaks

    def _roots(self, powers_w: Floats, alone: bool) -> Iterator[Boxes]:
        """Boxes that together cover every region."""
        if not len(powers_w):
            return iter(())
        if self._cells:
            return self._cells.alone() if alone else self._cells.together(powers_w)
        return iter([self._bounds.roots(alone)])


def _batches(boxes: Boxes, chosen: Ints, upper: Floats) -> list[Ints]:
    """The chosen boxes in batches of bounded size, the most exposed last."""
    pairs = int(boxes.counts[chosen].sum())
    if pairs <= BATCH_PAIRS:
        return [chosen] if pairs else []
    rising = chosen[np.argsort(upper[chosen], kind="stable")]
    return np.array_split(rising, min(pairs // BATCH_PAIRS + 1, len(rising)))
