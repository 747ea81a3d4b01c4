"""Local changes to a plan, judged at the watched points."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Ints
from lrec_ctl.planning.headroom import Headroom
from lrec_ctl.planning.objective import UsefulEnergy
from lrec_ctl.planning.search import converge

# How many of the chargers that load a point most are considered for lowering.
RIVALS = 3
# An exchange must win this share of one charger's part of the stake.
WORTHWHILE = 1e-3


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

    def repaired(self, levels: Ints, spared: int = -1) -> Ints:
        """Lower chargers until no point is over, each time the one that loses least for it."""
        headroom, gains = self.headroom, self.headroom.watched.gains
        table = self.objective.network.eirp_w
        levels = levels.copy()
        excess = headroom.excess(levels)
        while len(excess) and excess[row := int(excess.argmax())] > 1e-12:
            index = gains.index[row]
            loads = gains.value[row] * table.at(levels)[index]
            loads *= (levels[index] > headroom.lowest[index]) & (index != spared)
            rivals = [k for k in np.argsort(-loads)[:RIVALS] if loads[k] > loads.max() / 100]
            if not rivals:
                excess[row] = 0.0
                continue
            _, charger, level = min(
                self._lowering(levels, int(index[k]), gains.value[row, k], excess[row])
                for k in rivals
            )
            levels[charger] = level
            excess = np.minimum(excess, headroom.excess(levels))
        return levels

    def exchanged(self, levels: Ints, chargers: Ints) -> Ints:
        """Force each charger up a level at its neighbours' cost, and keep what gains."""
        objective, headroom = self.objective, self.headroom
        best = objective.value(levels)
        least = WORTHWHILE * objective.demand.stake(objective.gained_j(levels)) / len(levels)
        for charger in chargers.tolist():
            if levels[charger] >= headroom.highest[charger]:
                continue
            trial = levels.copy()
            trial[charger] += 1
            if objective.value(trial) <= best + least:
                continue
            rivals = self._rivals(trial)
            trial = self.improved(self.repaired(trial, spared=charger), rivals, rounds=1)
            if (value := objective.value(trial)) > best + least and self._fits(trial, levels):
                levels, best = trial, value
        return levels

    def _fits(self, trial: Ints, before: Ints) -> bool:
        allowed = np.maximum(self.headroom.excess(before), 0) + 1e-12
        return bool((self.headroom.excess(trial) <= allowed).all())

    def _rivals(self, levels: Ints) -> Ints:
        """The chargers that weigh most at the worst point, with a level more than they have."""
        gains, table = self.headroom.watched.gains, self.objective.network.eirp_w
        row = self.headroom.excess(levels).argmax()
        index = gains.index[row]
        loads = gains.value[row] * table.at(np.minimum(levels + 1, table.top))[index]
        return np.asarray(index[np.argsort(-loads)[: 2 * RIVALS]])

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
