"""The paper's objective for IterativeLREC: all of a charger's candidates in one pass."""

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.paper.model import Instance
from lrec_ctl.planning.search import TIE

# A supply with less than this share left is used up.
DUST = 1e-12
# Added to a rate that may be 0 before dividing by it; far below any rate that matters.
TINY = 1e-200
# Candidates are compared among at most this many chargers: the cost grows with the cube.
MAX_CHARGERS = 24
BATCH = 64


def delivered(rates: Floats, energy: Floats, capacities: Floats) -> Floats:
    """ObjectiveValue's total for each row of `energy`, the chargers' supplies, which it drains.

    A node that fills changes no other node's rate, so it needs no event of its own. Each step
    runs to the earliest time that a charger could be empty, and nodes fill along the way.
    """
    room = np.repeat(capacities[None], len(energy), axis=0)
    dust, total = energy * DUST, np.zeros_like(energy)
    to_chargers = np.ascontiguousarray(rates.T)
    while True:
        giving = energy > dust
        pace = ((room > 0) @ to_chargers) * giving / np.maximum(energy, TINY)
        fastest = pace.max(axis=1, keepdims=True, initial=0)
        if not fastest.any():
            return np.asarray(total.sum(axis=1))
        inflow = giving @ rates + TINY
        full_in = room / inflow
        seconds = np.minimum(full_in, 1 / (fastest + TINY))
        room = (full_in - seconds) * inflow
        spent = (seconds @ to_chargers) * giving
        energy -= spent
        total += spent


class DeliveredEnergy:
    """Evaluates only the part of the network that a change can affect, and remembers it."""

    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self.negligible = TIE * float(min(instance.energies.sum(), instance.capacities.sum()))
        self.work = 0  # a count of the arithmetic so far, by which a search can pace itself
        self._radii = np.zeros_like(instance.energies)
        self._rates = np.zeros_like(instance.distances)
        self._links = np.zeros_like(instance.distances, dtype=bool)
        self._may_empty = np.zeros_like(instance.energies, dtype=bool)
        self._known: dict[tuple[int, bytes, bytes, bytes], Floats] = {}

    def values(self, settings: Floats, charger: int, candidates: Floats) -> Floats:
        trial = settings.copy()
        trial[charger] = candidates.max()
        chargers, nodes = self._affected(trial, np.array([charger]))
        if len(chargers) > MAX_CHARGERS:
            apart = self._instance.spacings[charger, chargers] - trial[chargers]
            chargers = np.union1d(chargers[np.argsort(apart)[:MAX_CHARGERS]], [charger])
            nodes = nodes[self._links[chargers][:, nodes].any(axis=0)]
        key = (charger, chargers.tobytes(), trial[chargers].tobytes(), candidates.tobytes())
        if key not in self._known:
            self._known[key] = np.concatenate(
                [
                    self._with_each(candidates[first : first + BATCH], charger, chargers, nodes)
                    for first in range(0, len(candidates), BATCH)
                ]
            )
        return self._known[key]

    def gain(self, before: Floats, after: Floats) -> float:
        """How much more `after` delivers than `before`, exactly."""
        instance, changed = self._instance, np.flatnonzero(before != after)
        if not len(changed):
            return 0.0
        chargers, nodes = self._affected(np.maximum(before, after), changed)
        radii = np.stack([before[chargers], after[chargers]])
        rates = instance.power(radii[..., None], instance.distances[chargers][:, nodes])
        energy = (np.eye(2)[..., None] * instance.energies[chargers]).reshape(2, -1)
        old, new = delivered(np.concatenate(rates), energy, instance.capacities[nodes])
        return float(new - old)

    def _with_each(self, radii: Floats, charger: int, chargers: Ints, nodes: Ints) -> Floats:
        """Each radius is one more charger, which has energy only in its own case."""
        instance, others = self._instance, chargers[chargers != charger]
        own = instance.power(radii[:, None], instance.distances[charger, nodes])
        energy = np.empty((len(own), len(own) + len(others)))
        energy[:, : len(own)] = np.eye(len(own)) * instance.energies[charger]
        energy[:, len(own) :] = instance.energies[others]
        rates = np.concatenate([own, self._rates[others][:, nodes]])
        self.work += energy.size * len(nodes) * len(chargers)
        return delivered(rates, energy, instance.capacities[nodes])

    def _affected(self, radii: Floats, changed: Ints) -> tuple[Ints, Ints]:
        """The nodes whose energy may depend on the changed chargers, and all that feed them.

        A change spreads from node to node only through a charger that may run empty.
        """
        self._move_to(radii)
        nodes = np.zeros(len(self._instance.nodes), dtype=bool)
        followed = ~self._may_empty
        front = changed
        while True:
            followed[front] = True
            nodes |= self._links[front].any(axis=0)
            feeding = np.asarray(self._links[:, nodes].any(axis=1))
            front = (feeding & ~followed).nonzero()[0]
            if not len(front):
                feeding[changed] = True
                return feeding.nonzero()[0], nodes.nonzero()[0]

    def _move_to(self, radii: Floats) -> None:
        instance = self._instance
        moved = (radii != self._radii).nonzero()[0]
        self._radii = radii
        self._rates[moved] = rates = instance.power(radii[moved, None], instance.distances[moved])
        self._links[moved] = links = rates > 0
        self._may_empty[moved] = links @ instance.capacities > instance.energies[moved]
