"""A choice among trial chargers, with a running estimate of what it feeds and how it exposes."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.planning.placement.trials import Trials

# Two chargers' bodies need this much room.
APART_M = 0.4
# A point with less than this share of the target is left out when a trial is judged.
WATCHED_FROM = 0.4


@dataclass(frozen=True, slots=True)
class ExposureEstimate:
    """Exposure is taken as a sum over chargers, at each one's hot spot and at further `points`.

    The model's sum is not quite linear, so it is fitted to the model: by one factor for each
    further point, and by the `crosstalk` of a charger at another's hot spot.
    """

    target: float
    crosstalk: float
    points: Floats
    factors: Floats


class Layout:
    """`chosen` are indices of trials. The rows of exposure are the points, then the hot spots."""

    def __init__(
        self, trials: Trials, estimate: ExposureEstimate, chosen: Ints, levels: Ints
    ) -> None:
        self.trials, self.estimate = trials, estimate
        self.chosen, self.levels = chosen.copy(), levels.copy()
        self.per_w = self._per_w(np.ones(len(estimate.points) + len(levels), bool), chosen)
        np.fill_diagonal(self.per_w[len(estimate.points) :], trials.peak[chosen])
        self._update()

    def _update(self) -> None:
        trials = self.trials
        self.powers_w = trials.eirp_w[self.chosen, self.levels]
        strength = trials.strength[self.chosen, self.levels].astype(np.float32)
        # [charger, node], and its sum: shares of each node's need.
        self.given: Floats = trials.given[self.chosen] * strength[:, None]
        self.supply = self.given.sum(axis=0)
        # As a share of the target.
        self.load = self.per_w @ self.powers_w / self.estimate.target

    def remove(self, slot: int) -> None:
        kept = np.arange(len(self.chosen)) != slot
        self.per_w = self.per_w[self._rows_without(slot)][:, kept]
        self.chosen, self.levels = self.chosen[kept], self.levels[kept]
        self._update()

    def put(self, trial: int, level: int, slot: int | None) -> None:
        """In that slot's place, or after the others."""
        if slot is None:
            slot = len(self.chosen)
            self.chosen, self.levels = np.append(self.chosen, trial), np.append(self.levels, level)
            self.per_w = np.pad(self.per_w, ((0, 1), (0, 1)))
        self.chosen[slot], self.levels[slot] = trial, level
        trials, row, one = self.trials, len(self.estimate.points) + slot, np.array([trial])
        self.per_w[:, slot] = self._per_w(np.ones(len(self.per_w), bool), one)[:, 0]
        self.per_w[row] = trials.exposure_per_w(trials.hot[one], self.chosen)[0]
        self.per_w[row] *= self.estimate.crosstalk
        self.per_w[row, slot] = trials.peak[trial]
        self._update()

    def copy(self) -> "Layout":
        return Layout(self.trials, self.estimate, self.chosen, self.levels)

    @property
    def hot_loads(self) -> Floats:
        """At each charger's hot spot."""
        return self.load[len(self.estimate.points) :]

    def least_crosstalk(self) -> float:
        """The least that the others add at any charger's hot spot, as a share of the target."""
        own = self.trials.peak[self.chosen] * self.powers_w / self.estimate.target
        return float((self.hot_loads - own).min()) if len(own) else 0.0

    def has_room(self, tried: Ints, slot: int | None) -> Bools:
        places = self.trials.places
        apart_m2 = ((places[tried, None] - places[self.chosen]) ** 2).sum(axis=2)
        if slot is not None:
            apart_m2[:, slot] = np.inf
        return np.asarray(apart_m2.min(axis=1, initial=np.inf) >= APART_M**2)

    def excess_with(self, tried: Ints, powers_w: Floats, slot: int | None) -> Floats:
        """[tried, powers]: by how much all rows together pass the target, with one in that slot."""
        trials, target = self.trials, self.estimate.target
        others_w = self.powers_w * (np.arange(len(self.chosen)) != slot)
        load = self.per_w @ others_w / target
        rows = (load > WATCHED_FROM) & self._rows_without(slot)
        added = self._per_w(rows, tried)[..., None] * powers_w / target
        excess = np.maximum(load[rows, None, None] + added - 1, 0).sum(axis=0)
        beneath = trials.exposure_per_w(trials.hot[tried], self.chosen) @ others_w
        own = trials.peak[tried, None] * powers_w + self.estimate.crosstalk * beneath[:, None]
        return np.asarray(excess + np.maximum(own / target - 1, 0) * (powers_w > 0))

    def _rows_without(self, slot: int | None) -> Bools:
        return np.asarray(np.arange(-len(self.estimate.points), len(self.chosen)) != slot)

    def _per_w(self, rows: Bools, tried: Ints) -> Floats:
        estimate = self.estimate
        points = np.vstack([estimate.points, self.trials.hot[self.chosen]])
        factors = np.append(estimate.factors, np.full(len(self.chosen), estimate.crosstalk))
        return np.asarray(self.trials.exposure_per_w(points[rows], tried) * factors[rows, None])
