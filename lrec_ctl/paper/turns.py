"""The order in which chargers, one at a time, deliver the most."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.paper.field import RadiationField
from lrec_ctl.planning.search import TIE

ROUNDS = 4
NEIGHBOURS_TRIED = 10  # a turn's place is tried against this many chargers that share its nodes
# Small turns are slow, so they are added only below this share of the max-flow bound.
GOOD_SHARE = 0.992
SMALL_RADII = 12
MAX_SLOWDOWN = 5  # of a small turn's rate at its rim, against the full turn's
MAX_TRIALS = 10_000


class Turn(NamedTuple):
    """A charger runs at a radius until it is empty or the nodes within are full."""

    charger: int
    radius: float


def best_order(field: RadiationField, bound: float) -> list[Turn]:
    """One turn for each charger at its largest safe radius, and smaller turns where they pay."""
    search = _OrderSearch(field, bound)
    search.reorder()
    while search.energy < GOOD_SHARE * bound and search.add_small_turn():
        search.reorder()
    return search.order


def _water_fill(rates: Floats, energy: float, room: Floats) -> Floats:
    """What each node gets from one charger alone."""
    if room.sum() <= energy:
        return room
    by_time = np.argsort(room / rates)
    # With the first k nodes full, the rest share what is left; the true k gives the latest time.
    left = energy - (np.cumsum(room[by_time]) - room[by_time])
    seconds = (left / np.cumsum(rates[by_time][::-1])[::-1]).max()
    return np.minimum(room, rates * float(seconds))


class _OrderSearch:
    def __init__(self, field: RadiationField, bound: float) -> None:
        self._field, self._instance, self._bound = field, field.instance, bound
        instance = field.instance
        links = instance.rates(field.solo_radii) > 0
        links &= (instance.energies > 0)[:, None] & (instance.capacities > 0)
        self._sharing = links.astype(float) @ links.T
        self._reach: dict[Turn, tuple[Ints, Floats]] = {}
        self._outcomes: dict[tuple[Turn, float, bytes], tuple[Floats, float]] = {}
        self._trials = MAX_TRIALS
        # Chargers with energy to spare go first, and save the others' for nodes of their own.
        useful = np.flatnonzero(links.any(axis=1))
        shares = instance.capacities / np.maximum(links.sum(axis=0), 1)
        demand = (links[useful] @ shares) / instance.energies[useful]
        chargers = useful[np.argsort(demand, kind="stable")].tolist()
        self.order = [Turn(charger, field.solo_radii[charger]) for charger in chargers]
        self.energy = self._delivered(self.order)

    def reorder(self) -> None:
        """Move each turn to the place of a charger that shares its nodes, while that pays."""
        for _ in range(ROUNDS):
            before = self.order
            for turn in before:
                for place in self._places(turn.charger):
                    trial = [other for other in self.order if other != turn]
                    trial.insert(place, turn)
                    self._keep_if_better(trial)
            if self.order is before:
                return

    def add_small_turn(self) -> bool:
        """Let a charger spend on its nearest nodes first, which leaves shared ones to others."""
        before = self.order
        for trial in self._with_small_turns(before):
            self._keep_if_better(trial)
        return self.order is not before

    def _with_small_turns(self, order: list[Turn]) -> Iterator[list[Turn]]:
        for place, (charger, largest) in enumerate(order):
            radii = self._field.node_radii[charger]
            slowest = self._instance.power(np.array(largest), np.array(largest)) / MAX_SLOWDOWN
            radii = radii[(radii < largest) & (self._instance.power(radii, radii) >= slowest)][::-1]
            for radius in radii[:: 1 + len(radii) // SMALL_RADII]:
                if (turn := Turn(charger, radius)) not in order:
                    yield [*order[:place], turn, *order[place:]]
                    yield [turn, *order]

    def _places(self, charger: int) -> list[int]:
        shared = self._sharing[charger]
        neighbours = {
            u
            for u in np.argsort(-shared, kind="stable")[: NEIGHBOURS_TRIED + 1].tolist()
            if shared[u]
        }
        return [place for place, turn in enumerate(self.order) if turn.charger in neighbours]

    def _keep_if_better(self, trial: list[Turn]) -> None:
        if self._trials > 0 and self.energy * (1 + TIE) < self._bound:
            self._trials -= 1
            if (energy := self._delivered(trial)) > self.energy * (1 + TIE):
                self.order, self.energy = trial, energy

    def _delivered(self, order: list[Turn]) -> float:
        instance = self._instance
        energy, room, total = instance.energies.tolist(), instance.capacities.copy(), 0.0
        for turn in order:
            if turn not in self._reach:
                rates = instance.power(np.array(turn.radius), instance.distances[turn.charger])
                self._reach[turn] = np.flatnonzero(rates), rates[rates > 0]
            nodes, rates = self._reach[turn]
            free, supply = room[nodes], energy[turn.charger]
            if (key := (turn, supply, free.tobytes())) not in self._outcomes:
                given = _water_fill(rates, supply, free)
                self._outcomes[key] = free - given, float(given.sum())
            room[nodes], spent = self._outcomes[key]
            energy[turn.charger] = max(supply - spent, 0)
            total += spent
        return total
