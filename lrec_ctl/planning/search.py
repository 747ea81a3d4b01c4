"""IterativeLREC: one charger at a time takes its best safe setting, the others fixed.

It knows the formula of neither the objective nor the constraint. A setting is a radius in the
paper's model and a power in the physical one; 0 is off.
"""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from lrec_ctl.arrays import Floats

# Values closer than this, relative to the best, are equal.
TIE = 1e-9


class Objective(Protocol):
    def values(self, settings: Floats, charger: int, candidates: Floats) -> Floats:
        """The objective with each candidate as `charger`'s setting, up to a common constant."""
        ...


class Constraint(Protocol):
    def safe_settings(self, settings: Floats, charger: int) -> Floats:
        """The rising settings worth trying for `charger` that keep exposure in bounds."""
        ...


def iterative_lrec(
    start: Floats, objective: Objective, constraint: Constraint, order: Iterable[int]
) -> Floats:
    """Improve the chargers in `order`. Of equal settings the lowest wins."""
    settings = start.copy()
    for charger in order:
        candidates = constraint.safe_settings(settings, charger)
        if len(candidates) > 1:
            values = objective.values(settings, charger, candidates)
            best = values.max()
            settings[charger] = candidates[np.argmax(values >= best - TIE * abs(best))]
        else:
            settings[charger] = candidates[0] if len(candidates) else 0.0
    return settings


def converge(
    start: Floats,
    objective: Objective,
    constraint: Constraint,
    order: Iterable[int],
    max_rounds: int = 10,
) -> Floats:
    """Repeat IterativeLREC over the chargers in `order` until none of them moves."""
    chargers = list(order)
    settings = start
    for _ in range(max_rounds):
        improved = iterative_lrec(settings, objective, constraint, chargers)
        if np.array_equal(improved, settings):
            return improved
        settings = improved
    return settings
