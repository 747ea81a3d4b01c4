"""Exposure in boxes: a bound on all of each box, and the value at one point of it."""

from dataclasses import dataclass, replace

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.geometry import length
from lrec_ctl.physics.volume import BORDER_M, buffered
from lrec_ctl.safety.certificate.boxes import Boxes

# Sampled points stay this far inside every border, so that any other program agrees on them.
INSET_M = 100 * BORDER_M


@dataclass(frozen=True, slots=True)
class Terms:
    """For each box and each of its chargers: the most exposure and gain, the least distance."""

    most: Floats
    gain: Floats
    nearest_m: Floats

    def take(self, pairs: Ints) -> "Terms":
        return Terms(self.most[pairs], self.gain[pairs], self.nearest_m[pairs])


class Bounds:
    """`strength` is [regions, chargers]: the exposure on each charger's aim at one metre."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._sources = np.ascontiguousarray(field.volume.centres.T)
        self._keep_out_m = field.volume.keep_out_m
        regions = field.volume.regions()
        self.limits_w_m2 = np.array([region.limits_w_m2 for region in regions])
        self.strength_per_w = field.reflection_factor / (4 * np.pi * self.limits_w_m2)
        extent = shapely.bounds([region.shape for region in regions]).T
        self.low = np.vstack([extent[:2], np.zeros(len(regions))])
        self.high = np.vstack([extent[2:], np.full(len(regions), field.volume.height_m)])
        inset = np.minimum(INSET_M, (self.high - self.low) / 2) * [[1], [1], [0]]
        self._inner_low, self._inner_high = self.low + inset, self.high - inset
        # A region that fills its bounding box needs no polygon tests.
        self._outlines = {
            index: (region.shape, _inner(region.shape))
            for index, region in enumerate(regions)
            if region.shape.area < region.shape.envelope.area * (1 - 1e-12)
        }

    def roots(self, alone: bool) -> Boxes:
        """On open ground: a box round each region with all chargers, or with each `alone`."""
        regions, chargers = self.strength_per_w.shape
        region = np.repeat(np.arange(regions), chargers if alone else 1)
        counts = np.full(len(region), 1 if alone else chargers)
        charger_index = np.tile(np.arange(chargers), regions)
        low, high = self.low[:, region], self.high[:, region]
        return Boxes.fresh(low, high, region, counts, charger_index, np.zeros(len(region)))

    def upper(self, boxes: Boxes, strength: Floats) -> tuple[Floats, Terms]:
        """No protected point of a box has more exposure than this."""
        half = (boxes.high - boxes.low) / 2
        offsets = boxes.spread(boxes.low + half) - self._sources.take(boxes.charger_index, axis=1)
        apart, halves = np.abs(offsets), boxes.spread(half)
        nearest_m = length(np.maximum(apart - halves, 0))
        keep_out_m = self._keep_out_m[boxes.charger_index]
        radius_m = boxes.spread(length(half))
        gain = self._field.antennas.most_gain(
            offsets, length(offsets), boxes.charger_index, radius_m
        )
        most = _of_pairs(strength, boxes) * gain / np.maximum(nearest_m, keep_out_m) ** 2
        bound = self._combined(boxes, most) + boxes.reflected
        bound += boxes.far_at(np.where(boxes.slope > 0, boxes.high, boxes.low))
        if (nearest_m < keep_out_m).any():
            bound[boxes.any(length(apart + halves) < keep_out_m)] = 0.0
        for index, (outline, _) in self._outlines.items():
            mine = np.flatnonzero(boxes.region == index)
            tiles = shapely.box(*boxes.low[:2, mine], *boxes.high[:2, mine])
            bound[mine[~shapely.intersects(outline, tiles)]] = 0.0
        return bound, Terms(most, np.broadcast_to(gain, most.shape), nearest_m)

    def sample(self, boxes: Boxes, strength: Floats, strongest: Ints) -> tuple[Floats, Floats]:
        """A likely worst point of each box and about its exposure: -1 if it is not protected."""
        points = self._towards(boxes, strongest)
        if self._field.reflections:
            # The face of a box may belong to the next cell.
            inset = np.minimum(INSET_M, (boxes.high - boxes.low) / 2)
            points = np.minimum(np.maximum(points, boxes.low + inset), boxes.high - inset)
        low, high = self._inner_low[:, boxes.region], self._inner_high[:, boxes.region]
        points = np.minimum(np.maximum(points, low), high)
        for index, (_, inner) in self._outlines.items():
            mine = np.flatnonzero(boxes.region == index)
            out = mine[~shapely.intersects_xy(inner, *points[:2, mine])]
            ways_in = shapely.shortest_line(inner, shapely.points(points[:2, out].T))
            points[:2, out] = shapely.get_coordinates(ways_in)[::2].T
        offsets = boxes.spread(points) - self._sources.take(boxes.charger_index, axis=1)
        distance = length(offsets)
        gain = self._field.antennas.most_gain(offsets, distance, boxes.charger_index)
        values = self._combined(boxes, _of_pairs(strength, boxes) * gain / distance**2)
        values += np.maximum(boxes.far_at(points) - boxes.slack / 2, 0)
        if self._field.reflections:
            # A point that was moved onto the floor may have left its box, and so its cell.
            values += boxes.reflected * ((boxes.low <= points) & (points <= boxes.high)).all(axis=0)
        values[boxes.any(distance < self._keep_out_m[boxes.charger_index])] = -1.0
        return points, values

    def merge_far(self, boxes: Boxes, terms: Terms, allowed: Floats) -> Boxes:
        """Move into `far` the chargers that a plane bounds well, while `slack` <= `allowed`."""
        radius_m = boxes.spread(length(boxes.high - boxes.low) / 2)
        angle = radius_m / terms.nearest_m
        fall = self._field.antennas.most_fall(terms.gain, boxes.charger_index, 2 * angle)
        slack = terms.most * (4 * angle**2 + fall)
        merged: Bools = slack <= boxes.spread((allowed - boxes.slack) / boxes.counts)
        # A ball that a sample may fall into stays, and so does what adds as an amplitude.
        merged &= terms.nearest_m > self._keep_out_m[boxes.charger_index] + 2 * radius_m
        if self._field.groups:
            merged &= (self._field.group[boxes.charger_index] < 0) | (terms.most == 0)
        if not merged.any():
            return boxes
        merged[boxes.largest(terms.most)] = False
        pairs = np.flatnonzero(merged)
        box = np.repeat(np.arange(len(boxes)), boxes.counts)[pairs]

        def summed(values: Floats) -> Floats:
            return np.asarray(np.bincount(box, values, len(boxes)))

        # Taylor's theorem for k / d^2, whose curvature is at most 6 k / d^4 in any direction.
        centres = (boxes.low + boxes.high) / 2
        offsets = centres.take(box, axis=1) - self._sources.take(boxes.charger_index[pairs], axis=1)
        most, squared_m2 = terms.most[pairs], length(offsets) ** 2
        central = most * terms.nearest_m[pairs] ** 2 / squared_m2
        slope = np.array([summed(axis) for axis in offsets * (-2 * central / squared_m2)])
        far = summed(central + 3 * most * angle[pairs] ** 2) - (slope * centres).sum(axis=0)
        return replace(
            boxes,
            counts=boxes.counts - np.bincount(box, minlength=len(boxes)),
            charger_index=boxes.charger_index[~merged],
            far=boxes.far + far,
            slope=boxes.slope + slope,
            slack=boxes.slack + summed(slack[pairs]),
        )

    def _combined(self, boxes: Boxes, terms: Floats) -> Floats:
        groups = len(self._field.groups)
        if not groups:
            return boxes.total(terms)
        group = self._field.group[boxes.charger_index]
        coherent = group >= 0
        cells = np.repeat(np.arange(len(boxes)) * groups, boxes.counts) + group
        amplitudes = np.bincount(cells[coherent], np.sqrt(terms[coherent]), len(boxes) * groups)
        powers = (amplitudes**2).reshape(-1, groups).sum(axis=1)
        return np.asarray(boxes.total(terms * ~coherent) + powers)

    def _towards(self, boxes: Boxes, charger: Ints) -> Floats:
        """The point of each box nearest to a charger, moved out of that charger's ball."""
        source, ball_m = self._sources[:, charger], self._keep_out_m[charger] + 2 * INSET_M
        points = np.minimum(np.maximum(source, boxes.low), boxes.high)
        near = points - source
        depth = ball_m**2 - (near * near).sum(axis=0)
        if (depth <= 0).all():
            return np.asarray(points)
        farthest = np.where(source > (boxes.low + boxes.high) / 2, boxes.low, boxes.high)
        way = farthest - points
        along, span = (near * way).sum(axis=0), length(way) ** 2
        share = (np.sqrt(along**2 + span * np.maximum(depth, 0)) - along) / span
        return np.asarray(points + way * np.minimum(share, 1))


def _of_pairs(strength: Floats, boxes: Boxes) -> Floats:
    if len(strength) == 1:
        return np.asarray(strength[0][boxes.charger_index])
    rows = np.repeat(boxes.region * strength.shape[1], boxes.counts)
    return np.asarray(strength.take(rows + boxes.charger_index))


def _inner(shape: BaseGeometry) -> BaseGeometry:
    """The shape less its rim; all of it where that would lose a part as thin as a line."""
    inner = buffered(shape, -INSET_M)
    if not inner.is_valid or not inner.buffer(1e4 * INSET_M).covers(shape):
        return shape
    shapely.prepare(inner)
    return inner
