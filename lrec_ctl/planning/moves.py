"""Local changes to a plan, judged at the watched points."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.planning.headroom import Headroom
from lrec_ctl.planning.objective import UsefulEnergy
from lrec_ctl.planning.search import converge

# How many of the chargers that load a point most are considered for lowering.
RIVALS = 3
# An exchange must win this share of one charger's part of the stake.
WORTHWHILE = 1e-3
EXCHANGE_STEPS = 4
ROUNDING = 1e-12


@dataclass(frozen=True, slots=True)
class Moves:
    objective: UsefulEnergy
    headroom: Headroom
    order: Ints

    def refresh(self, levels: Ints) -> None:
        self.objective.refresh(levels)
        self.headroom.refresh(levels)

    def improved(self, levels: Ints, order: Ints | None = None, rounds: int = 3) -> Ints:
        """IterativeLREC, from levels that are under the target."""
        chargers = (self.order if order is None else order).tolist()
        settings = converge(levels.astype(float), self.objective, self.headroom, chargers, rounds)
        return settings.astype(np.intp)

    def greedy(self) -> Ints:
        """IterativeLREC from zero, with the chargers that achieve most alone going first."""
        lowest, highest = self.headroom.lowest.astype(float), self.headroom.highest
        alone = [
            np.ptp(self.objective.values(lowest, charger, np.array([lowest[charger], top])))
            for charger, top in enumerate(highest.tolist())
        ]
        return self.improved(self.headroom.lowest, np.argsort(alone)[::-1], rounds=1)

    def repaired(self, levels: Ints) -> Ints:
        """Lower chargers until no point is over, each time the one that loses least for it."""
        levels = levels.copy()
        excess = self.headroom.excess(levels)
        while len(excess) and excess[row := int(excess.argmax())] > ROUNDING:
            if self._lower_one(levels, row, excess[row], self.headroom.lowest):
                excess = np.minimum(excess, self.headroom.excess(levels))
            else:
                excess[row] = 0.0
        return levels

    def exchanged(self, levels: Ints) -> Ints:
        """Force each charger up a level at its neighbours' cost, and keep what gains."""
        objective = self.objective
        best = objective.value(levels)
        least = WORTHWHILE * objective.demand.stake(objective.gained_j(levels)) / len(levels)
        allowed = np.maximum(self.headroom.excess(levels), 0) + ROUNDING
        for charger in self.order[(levels < self.headroom.highest)[self.order]].tolist():
            trial = self._forced_up(levels, charger, allowed)
            if trial is not None and (value := objective.value(trial)) > best + least:
                levels, best = trial, value
        return levels

    def _forced_up(self, levels: Ints, charger: int, allowed: Floats) -> Ints | None:
        """None where a few steps down by others do not make the room."""
        if levels[charger] >= self.headroom.highest[charger]:
            return None
        trial, lowest = levels.copy(), self.headroom.lowest.copy()
        trial[charger] = lowest[charger] = levels[charger] + 1
        freed: list[int] = []
        for _ in range(EXCHANGE_STEPS):
            excess = self.headroom.excess(trial) - allowed
            if excess[row := int(excess.argmax())] <= 0:
                return self.improved(trial, np.unique(freed).astype(np.intp), rounds=1)
            if not self._lower_one(trial, row, excess[row], lowest, excess[row] / EXCHANGE_STEPS):
                break
            gains = self.headroom.watched.gains
            freed += gains.index[row, np.argsort(-gains.value[row])[:RIVALS]].tolist()
        return None

    def _lower_one(
        self, levels: Ints, row: int, excess: float, lowest: Ints, least_load: float = 0.0
    ) -> bool:
        """Lower, in place, one of the chargers that load a row most, if there is any."""
        gains = self.headroom.watched.gains
        index = gains.index[row]
        powers_w = self.objective.network.eirp_w.at(levels)
        slopes = self.headroom.watched.slopes(powers_w, np.array([row]))[0]
        loads = slopes * powers_w[index]
        loads *= levels[index] > lowest[index]
        least_load = max(least_load, loads.max() / 100)
        options = [
            self._lowering(levels, int(index[k]), slopes[k], excess)
            for k in np.argsort(-loads)[:RIVALS]
            if loads[k] > least_load
        ]
        if options:
            _, charger, level = min(options)
            levels[charger] = level
        return bool(options)

    def _lowering(
        self, levels: Ints, charger: int, gain: float, excess: float
    ) -> tuple[float, int, int]:
        """The loss for each unit of excess removed, the charger, and its level to that end."""
        powers_w, now = self.objective.network.eirp_w.values[charger], levels[charger]
        enough = powers_w.searchsorted(powers_w[now] - excess / gain, side="right") - 1
        level = int(max(enough, now - 4, min(now - 1, 1)))
        values = self.objective.values(levels.astype(float), charger, np.array([level, now], float))
        relief = min(gain * (powers_w[now] - powers_w[level]), excess)
        return float((values[1] - values[0]) / max(relief, 1e-300)), charger, level
