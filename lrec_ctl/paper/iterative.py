"""IterativeLREC in the paper's model: as printed, and certified."""

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.paper.constraints import RimConstraint, SampledConstraint, search_constraint
from lrec_ctl.paper.field import RadiationField
from lrec_ctl.paper.model import Instance
from lrec_ctl.paper.objective import DeliveredEnergy
from lrec_ctl.paper.radiation import Peak
from lrec_ctl.planning.search import Constraint, converge, iterative_lrec

PERTURBATIONS_PER_CHARGER = 5
WORK_PER_CHARGER = 100_000_000  # ends the perturbations early in very dense networks
REPAIRS_PER_CHARGER = 3
MAX_SEARCHES = 4
COSTLY = 0.005  # as a share of the objective


def radius_grids(field: RadiationField, steps: int) -> list[Floats]:
    """The paper's candidates for each charger: i / l of r_max."""
    return [
        np.array([field.snapped(charger, r) for r in np.linspace(0, farthest, steps + 1)])
        for charger, farthest in enumerate(field.instance.farthest)
    ]


def as_printed(
    field: RadiationField, steps: int, iterations: int, rng: np.random.Generator
) -> Floats:
    """Algorithm 2. Its K points miss peaks, so the result is often over rho."""
    instance = field.instance
    off = np.zeros_like(instance.energies)
    constraint = SampledConstraint(field, radius_grids(field, steps), field.samples)
    order = rng.integers(len(off), size=iterations).tolist() if len(off) else []
    return iterative_lrec(off, DeliveredEnergy(instance), constraint, order)


def certified(field: RadiationField, rng: np.random.Generator) -> tuple[Floats, Peak]:
    """Search, then certify. If a missed peak cost much to repair, search again knowing of it."""
    objective, constraint = DeliveredEnergy(field.instance), search_constraint(field)
    off = np.zeros_like(field.instance.energies)
    plans, radii = [], off
    for _ in range(MAX_SEARCHES):
        hoped = _searched(field.instance, radii, objective, constraint, rng)
        radii, peak = _repaired(field, hoped, objective, constraint)
        plans.append((radii, peak))
        if radii is hoped or objective.gain(radii, hoped) <= COSTLY * objective.gain(off, hoped):
            break
    return max(plans, key=lambda plan: objective.gain(plans[0][0], plan[0]))


def _searched(
    instance: Instance,
    start: Floats,
    objective: DeliveredEnergy,
    constraint: Constraint,
    rng: np.random.Generator,
) -> Floats:
    """Climb to a local optimum, and restart a few neighbours at random many times."""
    count = len(start)
    radii = converge(start, objective, constraint, rng.permutation(count).tolist(), 2)
    rounds = np.tile(np.arange(count), (PERTURBATIONS_PER_CHARGER if count > 1 else 0, 1))
    for charger in rng.permuted(rounds, axis=1).ravel():
        if objective.work > WORK_PER_CHARGER * count:
            break
        nearest = np.argsort(instance.spacings[charger], kind="stable")
        group = rng.permutation(nearest[: rng.integers(2, 5)]).tolist()
        trial = iterative_lrec(
            _perturbed(radii, group, constraint, rng), objective, constraint, group
        )
        if objective.gain(radii, trial) >= -objective.negligible:
            radii = trial
    trial = converge(radii, objective, constraint, range(count), 2)
    return trial if objective.gain(radii, trial) >= -objective.negligible else radii


def _perturbed(
    radii: Floats, group: list[int], constraint: Constraint, rng: np.random.Generator
) -> Floats:
    """The group off, save its last charger, which claims room before the others regrow."""
    perturbed = radii.copy()
    perturbed[group] = 0
    choices = constraint.safe_settings(perturbed, group[-1])
    lowest = len(choices) - 1 if rng.random() < 0.5 else len(choices) // 2
    perturbed[group[-1]] = choices[rng.integers(lowest, len(choices))]
    return perturbed


def _repaired(
    field: RadiationField,
    radii: Floats,
    objective: DeliveredEnergy,
    constraint: RimConstraint | SampledConstraint,
) -> tuple[Floats, Peak]:
    """Teach the constraint each peak that it missed; failing that, shrink until certified."""
    instance = field.instance
    repairs, shrink = REPAIRS_PER_CHARGER * len(radii), 1e-6
    while not field.allows(peak := field.peak(radii)) and radii.any():
        point, repairs = complex(*peak.at), repairs - 1
        to_blame = np.abs(instance.centres - point) <= radii * 1.001
        if field.radiation is not None:
            to_blame = radii > 0
        before = radii
        if repairs >= 0:
            constraint.add_point(point)
            radii = iterative_lrec(radii, objective, constraint, np.flatnonzero(to_blame).tolist())
        if np.array_equal(radii, before):
            # An undecided certificate may be stuck elsewhere than at the highest point found.
            shrinking = to_blame if peak.found > instance.rho and shrink < 0.5 else radii > 0
            radii = np.where(shrinking, radii * max(1 - shrink, 0), radii)
            shrink *= 2
    return radii, peak
