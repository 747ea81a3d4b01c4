"""Paths of two reflections or more in an empty box, summed in power over their images.

This is what carries a beam far down a corridor, or between a floor and a metal roof.
"""

from functools import lru_cache

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.antennas import Antennas
from lrec_ctl.physics.enclosures import Enclosure
from lrec_ctl.physics.materials import STEPS, Surface, polarised_reflectance

# The strongest images are summed until they hold this share, and stand for the rest in proportion.
KEPT_SHARE = 0.95
MOST_IMAGES = 256
MOST_BOUNCES = 20
# The sum is smooth. It is taken at the charger and at this many places on each side of it on each
# axis, ever further apart, and is a straight line between them.
SIDE_SAMPLES = 3
# An echo's weight in the allowance for fading. Peaks are low where echoes come from all sides, in
# all polarisations. One within about 25 degrees of an axis keeps its polarisation. Within about 8,
# echoes form a few modes, which peak in the middle of a corridor for every charger. The upright
# axis is one too: a metal cabin guides a downward beam.
MIXED = 0.5
GUIDED = 0.6
MODAL = 4.0


class Echoes:
    """Of chargers at one frequency in one enclosure, in the frame whose axes are `axes`."""

    def __init__(self, box: Enclosure, frequency_hz: float, axes: Floats) -> None:
        self._axes, self._low, self._high = axes, np.array(box.low), np.array(box.high)
        self._size = self._high - self._low
        self._spread_m = float(np.sort(self._size)[1])
        sizes_m = tuple(np.maximum(self._size.round(1), 0.1).tolist())
        self._images, self._scale = _strongest(sizes_m, box.faces, frequency_hz)
        # [axis, TE or TM, images, STEPS]: the share of power left after that axis's reflections.
        bounces = np.array([_bounces(index).T for index in self._images])
        self._kept = np.exp(bounces[:, None] @ _log_reflectances(box.faces, frequency_hz))
        # Array elements that one charger takes.
        self.cost = self._images.shape[1] * (2 * SIDE_SAMPLES + 1) ** 2

    def at(
        self, points: Floats, height_m: float, places: Floats, antennas: Antennas, who: Ints
    ) -> Floats:
        """[points, chargers]: W/m2 for each watt. Points are [N, 2], places the chargers'."""
        sources = np.clip(places @ self._axes.T, self._low, self._high)
        spread_m = self._spread_m
        # Samples are evenly spaced in asinh(offset / spread), on each side of the charger.
        ends = np.arcsinh((np.array([self._low, self._high])[:, None] - sources) / spread_m)
        steps = np.arange(-SIDE_SAMPLES, SIDE_SAMPLES + 1)[:, None, None] / SIDE_SAMPLES
        samples = sources + spread_m * np.sinh(np.where(steps < 0, -ends[0], ends[1]) * steps)
        receivers = [samples[:, None, :, None, 0], samples[None, :, :, None, 1], height_m / 2]
        sums = self._summed(receivers, sources, antennas, who)
        turned = points @ self._axes[:2, :2].T
        inside = np.clip(turned, self._low[:2], self._high[:2])
        cells, shares = [], []
        inside_m2, true_m2 = np.full((2, len(points), len(who)), spread_m**2)
        for axis in (0, 1):
            offset_m = inside[:, axis, None] - sources[:, axis]
            end = np.abs(np.where(offset_m < 0, ends[0, :, axis], ends[1, :, axis])) + 1e-12
            step = SIDE_SAMPLES * (1 + np.arcsinh(offset_m / spread_m) / end)
            cells.append(np.clip(step.astype(np.intp), 0, 2 * SIDE_SAMPLES - 1))
            shares.append(np.clip(step - cells[-1], 0, 1))
            inside_m2 += offset_m**2
            true_m2 += (turned[:, axis, None] - sources[:, axis]) ** 2
        row = sums.shape[1] * len(who)
        first = cells[0] * row + cells[1] * len(who) + np.arange(len(who))
        west, east = (
            sums.take(at) * (1 - shares[1]) + sums.take(at + len(who)) * shares[1]
            for at in (first, first + row)
        )
        # Beyond the box the field spreads on from its face, as if that were no wall.
        return np.asarray((west + (east - west) * shares[0]) * inside_m2 / true_m2)

    def _summed(
        self, receivers: list[Floats | float], sources: Floats, antennas: Antennas, who: Ints
    ) -> Floats:
        """[x samples, y samples, chargers]. Until the sum, images make a fourth axis."""
        launch = []
        for axis, index in enumerate(self._images):
            low, size, flip = self._low[axis], self._size[axis], 1 - 2 * (index % 2)
            image = low + (index + index % 2) * size + flip * (sources[:, axis, None] - low)
            launch.append(flip * (receivers[axis] - image))
        squared_m2 = launch[0] ** 2 + launch[1] ** 2 + launch[2] ** 2 + 1e-6
        per_m = 1 / np.sqrt(squared_m2)
        cosines = [np.abs(part) * per_m for part in launch]
        rows = STEPS * np.arange(self._images.shape[1])
        steps = [((STEPS - 1e-3) * cosine).astype(np.intp) + rows for cosine in cosines]
        weights = per_m**2 * self._scale / (4 * np.pi)
        axial = np.maximum(np.maximum(cosines[0], cosines[1]), cosines[2])
        along = np.square(np.square(np.square(axial)))
        weights *= MIXED + GUIDED * along + MODAL * np.square(np.square(np.square(along)))
        if antennas.directed:
            ways = np.tensordot(self._axes.T, np.array(np.broadcast_arrays(*launch)), 1)
            pairs = ways.reshape(3, -1, len(who) * len(rows)), np.repeat(who, len(rows))
            weights *= np.reshape(antennas.sampled_gain(*pairs, self._spread_m / 4), weights.shape)
        # What is TE to the floor is mostly TM to a wall, so no wave reflects well off both.
        level, upright = (weights * table.take(steps[2]) for table in self._kept[2])
        steep = cosines[2] ** 2 / (1 - cosines[2] ** 2 + 1e-9)
        for axis in (0, 1):
            te, tm = (table.take(steps[axis]) for table in self._kept[axis])
            alike = steep * cosines[axis] ** 2 / (1 - cosines[axis] ** 2 + 1e-9)
            turned = (te - tm) * np.minimum(alike, 1)
            level *= tm + turned
            upright *= te - turned
        return np.asarray(np.maximum(level.sum(axis=3), upright.sum(axis=3)))


def _bounces(index: Ints) -> Ints:
    """[2, images]: how often the path meets the low face of an axis, and the high one."""
    return np.array([(np.abs(index) + (index < 0)) // 2, (np.abs(index) + (index > 0)) // 2])


def _log_reflectances(faces: tuple[Surface, ...], frequency_hz: float) -> Floats:
    """[axis, TE or TM, low or high, STEPS]"""
    tables = np.array([polarised_reflectance(face, frequency_hz) for face in faces])
    return np.asarray(np.log(np.maximum(tables, 1e-12)).reshape(3, 2, 2, STEPS).swapaxes(1, 2))


@lru_cache(maxsize=1024)
def _strongest(
    sizes_m: tuple[float, ...], faces: tuple[Surface, ...], frequency_hz: float
) -> tuple[Ints, float]:
    """[3, images] that matter near a charger or far from it, and the factor for all the others."""
    sizes, logs = np.array(sizes_m), _log_reflectances(faces, frequency_hz)[:, 0]
    most = np.clip(MOST_BOUNCES * np.sort(sizes)[1] / sizes, 2, MOST_BOUNCES).astype(int)
    # Of an image and its twin on the other side, the one that is reflected more stands for both.
    counts = np.indices(most + 1).reshape(3, -1)
    counts = counts[:, counts.sum(axis=0) > 1]
    twins, shares = 2 ** (counts > 0).sum(axis=0), []
    for apart in ([0, 0, 0], [0.8, 0, 0], [0, 0.8, 0]):
        offsets = np.maximum(counts - 0.7, np.reshape(apart, (3, 1))) * sizes[:, None]
        squared_m2 = (offsets**2).sum(axis=0) + sizes.min() ** 2
        steps = (STEPS * offsets / np.sqrt(squared_m2)).astype(np.intp)
        faces_log = np.array([logs[axis][:, steps[axis]] for axis in range(3)])
        total = counts // 2 * faces_log.sum(axis=1) + counts % 2 * faces_log.max(axis=1)
        power = twins * np.exp(total.sum(axis=0)) / squared_m2
        shares.append(power / power.sum())
    order = np.argsort(-np.max(shares, axis=0) / twins, kind="stable")
    held = np.array(shares)[:, order].cumsum(axis=1).min(axis=0)
    last = min(held.searchsorted(KEPT_SHARE), twins[order].cumsum().searchsorted(MOST_IMAGES))
    signs = 1 - 2 * np.indices((2, 2, 2)).reshape(3, 8, 1)
    images = (counts[:, None, order[: last + 1]] * signs).reshape(3, -1)
    return np.unique(images, axis=1), float(1 / held[last])
