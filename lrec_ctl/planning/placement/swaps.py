"""Local search over a layout: swap one charger for a trial, to lower a weighted cost.

A node's weight grows for as long as it is unfed, and that of exposure for as long as it is over
the target. That drives the search out of local optima, as in weighted searches for set cover.
"""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.planning.placement.layout import Layout

# An unfed node costs this share of its weight, and the rest in proportion to what it lacks.
UNFED_COST = 0.25
# So many trials are judged by what they feed, and of those, so many by exposure too.
SHORTLIST, FINALISTS = 120, 6
# A finalist is tried at so many levels under the highest that it may have by itself.
LEVELS_DOWN = np.array([0, 1, 2, 3, 4, 6, 8, 10, 12, 15, 18, 22, 26, 32, 48, 64])
# The price of passing the target by all of it, in mean weights of a node.
LEAST_PRICE, MOST_PRICE = 5.0, 500.0
# No move that passes the target is worth the first of these. At the second, a spot that is at the
# target keeps new chargers from its neighbourhood, but not from the whole floor.
STRICT_PRICE, LENIENT_PRICE = 1e9, 20.0
TABU_STEPS = 8
# A charger that comes near the target by itself leaves the others no room, and costs this more.
EXPOSURE_COST = 0.3


@dataclass(frozen=True, slots=True)
class Move:
    """A `slot` of None adds a charger."""

    cost: float
    slot: int | None
    trial: int
    level: int


class Swaps:
    """The first `kept` chargers are the site's own: only their levels change.

    `weight` is changed in place. A node of weight 0 is given up.
    """

    def __init__(self, layout: Layout, kept: int, weight: Floats, rng: np.random.Generator) -> None:
        self.layout, self._kept, self._weight, self._rng = layout, kept, weight, rng
        # What counts as fed, as a share of a node's need.
        self.wanted = 1.0
        trials = layout.trials
        self._highest = trials.highest(layout.estimate.target)
        everyone = np.arange(len(self._highest))
        self._strength = trials.strength[everyone, self._highest].astype(np.float32)
        self._strength[:kept] = 0
        self._alone = trials.peak * trials.eirp_w[everyone, self._highest] / layout.estimate.target
        self._best_for: dict[int, Ints] = {}
        self._price, self._steps = 10 * LEAST_PRICE, 0
        self._free_from = np.zeros(len(everyone), dtype=np.intp)
        self.uses = np.zeros(len(everyone), dtype=np.intp)

    @property
    def unfed(self) -> Ints:
        return np.flatnonzero((self.layout.supply < self.wanted) & (self._weight > 0))

    @property
    def is_within_target(self) -> bool:
        return bool(self.layout.load.max(initial=0) <= 1)

    def best_gift(self) -> Floats:
        """The most that any one trial gives each node, at a level that it may have by itself."""
        return np.asarray((self.layout.trials.given * self._strength[:, None]).max(axis=0))

    def switch_on_kept(self) -> None:
        """Each of the site's own chargers that is off, and can be on within the target."""
        for slot in np.flatnonzero(self.layout.levels[: self._kept] == 0).tolist():
            move = self._best_move(slot, 0, STRICT_PRICE)
            if move and move.cost <= self._cost(self.layout.supply, self._weight) + 1:
                self._make(move)

    def fill(self, most: int, price: float) -> None:
        """Add chargers, up to so many in all, while they feed more than their excess costs."""
        layout = self.layout
        unfed = self._rng.permutation(self.unfed).tolist()
        while unfed and len(layout.chosen) < most:
            node = unfed.pop()
            move = self._best_move(None, node, price) if layout.supply[node] < self.wanted else None
            if move and self._present_cost(price) - move.cost > 0.05 * self._weight[node]:
                self._make(move)
                unfed.insert(0, node)

    def add(self) -> bool:
        """Add a charger for an unfed node, whatever it does to exposure."""
        for node in self._rng.permutation(self.unfed).tolist():
            if move := self._best_move(None, node, self._price):
                self._make(move)
                return True
        return False

    def remove(self) -> None:
        """The added charger that is missed least."""
        self.layout.remove(self._kept + int(self._losses()[self._kept :].argmin()))

    def step(self) -> None:
        layout, rng, unfed = self.layout, self._rng, self.unfed
        over = np.flatnonzero(layout.load > 1)
        self._steps += 1
        if len(over) and (not len(unfed) or rng.random() < 0.5):
            shares = layout.per_w[rng.choice(over)] * layout.powers_w
            slots = {int(shares.argmax()), _drawn(shares**0.5, rng)}
            tries = [(slot, self._leaning_on(slot)) for slot in sorted(slots)]
        elif len(unfed) and len(layout.chosen):
            node = int(rng.choice(unfed))
            losses = self._losses()
            losses[: self._kept] = np.inf
            losses[self._free_from[layout.chosen] > self._steps] = np.inf
            slots = {int(losses.argmin()), _drawn(layout.given[:, node], rng)}
            tries = [(slot, node) for slot in sorted(slots)]
            if self._kept:
                tries.append((_drawn(layout.trials.given[: self._kept, node], rng), node))
        else:
            return
        moves = [move for slot, node in tries if (move := self._best_move(slot, node, self._price))]
        if moves:
            self._make(min(moves, key=lambda move: move.cost))
        self._weight[self.unfed] += 1
        change = 0.97 if self.is_within_target else 1.1
        self._price = float(np.clip(self._price * change, LEAST_PRICE, MOST_PRICE))

    def _leaning_on(self, slot: int) -> int:
        """A node that the charger in this slot does much for."""
        share = self.layout.given[slot] / np.maximum(self.layout.supply, self.wanted)
        return _drawn(share**4 * (self._weight > 0), self._rng)

    def _cost(self, supply: Floats, weight: Floats) -> Floats:
        lacking = np.maximum(1 - supply / self.wanted, 0)
        return np.asarray(((1 - UNFED_COST) * lacking + UNFED_COST * (lacking > 0)) @ weight)

    def _present_cost(self, price: float) -> float:
        excess = np.maximum(self.layout.load - 1, 0).sum()
        return float(self._cost(self.layout.supply, self._weight) + price * self._unit() * excess)

    def _unit(self) -> float:
        """Of prices: the mean weight of a node."""
        return float(self._weight.sum() / max(np.count_nonzero(self._weight), 1))

    def _losses(self) -> Floats:
        return self._cost(self.layout.supply - self.layout.given, self._weight)

    def _best_move(self, slot: int | None, node: int, price: float) -> Move | None:
        layout, trials = self.layout, self.layout.trials
        supply = layout.supply if slot is None else layout.supply - layout.given[slot]
        needy = np.flatnonzero((supply < self.wanted) & (self._weight > 0))
        supply, weight = supply[needy], self._weight[needy]
        price *= self._unit()
        is_kept = slot is not None and slot < self._kept
        tried = np.array([slot]) if is_kept else self._finalists(slot, node, needy, supply, price)
        if not len(tried):
            return None
        down = LEVELS_DOWN[: np.searchsorted(LEVELS_DOWN, self._highest[tried].max() + is_kept)]
        levels = np.maximum(self._highest[tried, None] - down, 0 if is_kept else 1)
        given = trials.given[tried[:, None], needy]
        strength = trials.strength[tried[:, None], levels]
        cost = self._cost(supply + strength[..., None] * given[:, None], weight)
        powers_w = trials.eirp_w[tried[:, None], levels]
        cost += price * layout.excess_with(tried, powers_w, slot)
        alone = trials.peak[tried, None] * powers_w / layout.estimate.target
        # A charger that the site has stays on if it can.
        cost += EXPOSURE_COST * (alone**4 + 2 * (levels == 0)) + 1e-3 * alone
        if slot is not None:
            cost[(tried[:, None] == layout.chosen[slot]) & (levels == layout.levels[slot])] = np.inf
        row, column = np.unravel_index(cost.argmin(), cost.shape)
        best = Move(float(cost[row, column]), slot, int(tried[row]), int(levels[row, column]))
        return best if best.cost < np.inf else None

    def _finalists(
        self, slot: int | None, node: int, needy: Ints, supply: Floats, price: float
    ) -> Ints:
        layout, trials = self.layout, self.layout.trials
        if node not in self._best_for:
            # All that feed the node alone are equal here, so a little noise draws among them.
            gift = np.minimum(trials.given[:, node] * self._strength, self.wanted)
            gift *= self._rng.uniform(0.9, 1, len(gift))
            best = np.argsort(-gift)[: 3 * SHORTLIST]
            self._best_for[node] = best[gift[best] > 0]
        tried = self._best_for[node]
        tried = tried[self._free_from[tried] <= self._steps]
        given = trials.given[tried[:, None], needy] * self._strength[tried, None]
        cost = self._cost(supply + given, self._weight[needy])
        # A guess at what the others add beneath a trial, for one that cannot be turned down.
        others = layout.least_crosstalk() * (self._highest[tried] == 1)
        cost += EXPOSURE_COST * self._alone[tried] ** 4
        cost += min(price, 1e4) * np.maximum(self._alone[tried] + others - 1, 0)
        tried = tried[np.argsort(cost, kind="stable")[:SHORTLIST]]
        tried = tried[layout.has_room(tried, slot)]
        # The best few are much alike, so some from further down stand in where those expose most.
        rest = tried[FINALISTS // 2 :]
        safest = rest[np.argsort(self._alone[rest] + 0.01 * np.arange(len(rest)))[: FINALISTS // 2]]
        own = layout.chosen[[slot]] if slot is not None and trials.top[-1] > 1 else tried[:0]
        return np.concatenate([tried[: FINALISTS // 2], safest, own])

    def _make(self, move: Move) -> None:
        if move.slot is not None:
            self._free_from[self.layout.chosen[move.slot]] = self._steps + TABU_STEPS
        self._free_from[move.trial] = self._steps + 3
        self.uses[move.trial] += 1
        self.layout.put(move.trial, move.level, move.slot)


def _drawn(weights: Floats, rng: np.random.Generator) -> int:
    total = np.cumsum(weights + 1e-30, dtype=float)
    return int(total.searchsorted(rng.random() * total[-1]))
