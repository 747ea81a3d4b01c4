"""The paper's search over c chargers at once. Its cost is exponential in c."""

import math
from collections.abc import Iterator

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.paper.constraints import search_constraint
from lrec_ctl.paper.field import RadiationField
from lrec_ctl.paper.iterative import radius_grids
from lrec_ctl.paper.objective import DeliveredEnergy
from lrec_profiles.errors import InputError

MAX_COMBINATIONS = 2_000_000


def exhaustive(
    field: RadiationField,
    steps: int,
    iterations: int,
    group_size: int | None,
    rng: np.random.Generator,
) -> Floats:
    """Try every combination of radii for a random group, K' times; once if it is all chargers."""
    count = len(field.instance.energies)
    search = _GroupSearch(field, steps)
    if group_size is None:
        group_size = count if search.combinations(count) <= MAX_COMBINATIONS else 2
    group_size = min(group_size, count)
    if search.combinations(group_size) > MAX_COMBINATIONS:
        raise InputError(
            f"exhaustive: {group_size} chargers at once make over {MAX_COMBINATIONS:,} "
            "combinations of radii; lower c or l, or use the planner iterative"
        )
    radii = np.zeros(count)
    if group_size == count:
        return search.best(radii, list(range(count))) if count else radii
    for _ in range(iterations):
        radii = search.best(radii, rng.choice(count, group_size, replace=False).tolist())
    return radii


class _GroupSearch:
    def __init__(self, field: RadiationField, steps: int) -> None:
        self._field = field
        self._objective = DeliveredEnergy(field.instance)
        self._constraint = search_constraint(field, radius_grids(field, steps))

    def combinations(self, group_size: int) -> int:
        off = np.zeros_like(self._field.instance.energies)
        choices = [len(self._constraint.safe_settings(off, u)) for u in range(len(off))]
        return math.prod(sorted(choices, reverse=True)[:group_size])

    def best(self, radii: Floats, group: list[int]) -> Floats:
        """The best radii for the group that pass the certificate; `radii` if none is better."""
        off = radii.copy()
        off[group] = 0
        last = group[-1]
        choices, gains = [], []
        for partial in self._assignments(off, group[:-1]):
            candidates = self._constraint.safe_settings(partial, last)
            values = self._objective.values(partial, last, candidates)
            gains.append(self._objective.gain(radii, partial) + values - values[0])
            rows = np.tile(partial[group], (len(candidates), 1))
            rows[:, -1] = candidates
            choices.append(rows)
        all_choices, all_gains = np.concatenate(choices), np.concatenate(gains)
        for index in np.argsort(-all_gains, kind="stable"):
            if all_gains[index] <= self._objective.negligible:
                break
            trial = radii.copy()
            trial[group] = all_choices[index]
            if self._field.allows(self._field.peak(trial, verdict_only=True)):
                return trial
        return radii

    def _assignments(self, radii: Floats, group: list[int]) -> Iterator[Floats]:
        """A radius that is unsafe with the rest of the group off stays so, and is skipped."""
        if not group:
            yield radii
            return
        for radius in self._constraint.safe_settings(radii, group[0]):
            trial = radii.copy()
            trial[group[0]] = radius
            yield from self._assignments(trial, group[1:])
