"""Every planner by name, and the answer that each gives."""

import zlib
from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lrec_ctl.arrays import Floats
from lrec_ctl.errors import CommandError
from lrec_ctl.paper.charging import Charging, Phase, replay
from lrec_ctl.paper.exhaustive import exhaustive
from lrec_ctl.paper.field import RadiationField
from lrec_ctl.paper.flow import max_flow
from lrec_ctl.paper.iterative import as_printed, certified
from lrec_ctl.paper.lrdc import charging_oriented, lrdc
from lrec_ctl.paper.model import Instance
from lrec_ctl.paper.phased import phased
from lrec_ctl.paper.radiation import Peak, Radiation, highest_among, random_points
from lrec_ctl.user_code import constructed, explained, loading_planner
from lrec_profiles.errors import InputError
from lrec_profiles.files import did_you_mean, quoted

PLANNERS = (
    "iterative",
    "phased",
    "paper",
    "charging-oriented",
    "lrdc-lp",
    "lrdc-ip",
    "exhaustive",
    "given",
)


@dataclass(frozen=True, slots=True)
class Options:
    """The paper's parameters, the random seed, and a radiation formula in place of the paper's."""

    seed: int = 0
    points: int = 1000  # K
    steps: int = 100  # l
    iterations: int = 100  # K'
    group_size: int | None = None  # c; by default all chargers if that is feasible, else 2
    radiation: Radiation | None = None

    def __post_init__(self) -> None:
        least = {"seed": 0, "points": 1, "steps": 1, "iterations": 0, "group_size": 1}
        for name, lowest in least.items():
            if (value := getattr(self, name)) is not None and value < lowest:
                raise InputError(f"{name}: must be {lowest} or more, not {value}")


DEFAULTS = Options()


@dataclass(frozen=True, slots=True, eq=False)
class Answer:
    """A plan, what it delivers, and its highest radiation. Fixed radii are a single phase."""

    phases: tuple[Phase, ...]
    charging: Charging
    peak: Peak
    safe: bool  # certified to be at most rho

    @property
    def objective(self) -> float:
        return self.charging.objective

    @property
    def radii(self) -> Floats:
        if len(self.phases) > 1:
            raise ValueError("the radii of this plan change over time; read its phases")
        return self.phases[0].radii


def find_planner(name: str) -> str | Callable[..., Any]:
    """The name if it is one of ours, or the class that `module:Class` names."""
    if ":" in name:
        with loading_planner(name) as factory:
            return factory
    if name not in PLANNERS:
        hint = did_you_mean(name, [*PLANNERS, "your_module:YourPlanner"])
        raise InputError(f"unknown planner {quoted(name)}{hint}")
    return name


def solve(
    instance: Instance,
    planner: str | Callable[..., Any] = "iterative",
    options: Options = DEFAULTS,
    radii: ArrayLike | None = None,
) -> Answer:
    """Plan with one of PLANNERS. `radii` is for `given`, which only evaluates them.

    A class, or its `module:Class`, is made with the instance, and its `plan(options)` gives radii.
    """
    planner = find_planner(planner) if isinstance(planner, str) else planner
    if not isinstance(planner, str):
        radii = _own_radii(planner, instance, options)
        planner = "given"
    field, rng = _prepare(instance, options)
    if planner == "phased":
        phases, peak = phased(field, rng)
    elif planner == "iterative":
        chosen, peak = certified(field, rng)
        phases = [Phase(0.0, chosen)]
    else:
        chosen = _baseline(field, planner, options, radii, rng)
        phases, peak = [Phase(0.0, chosen)], field.peak(chosen)
    safe = peak.certified and field.allows(peak)
    return Answer(tuple(phases), replay(instance, phases), peak, safe)


def max_radiation(instance: Instance, radii: ArrayLike, options: Options = DEFAULTS) -> Peak:
    """The certified maximum over the area; sampled only if a plugged formula allows no proof."""
    return _prepare(instance, options)[0].peak(instance.checked_radii(radii))


def sampled_radiation(instance: Instance, radii: ArrayLike, options: Options = DEFAULTS) -> Peak:
    """The paper's estimate: the maximum at K random points, the same that `paper` plans with."""
    samples = _prepare(instance, options)[0].samples
    return highest_among(instance, instance.checked_radii(radii), samples, options.radiation)


def upper_bound(instance: Instance, options: Options = DEFAULTS) -> float:
    """The max-flow bound on the objective of every safe plan, phased ones included."""
    return max_flow(_prepare(instance, options)[0])


def _own_radii(factory: Callable[..., Any], instance: Instance, options: Options) -> Floats:
    """The planner gets a copy, so that it cannot change the instance by which it is judged."""
    name = getattr(factory, "__name__", "that was given")
    plan = constructed(name, factory, deepcopy(instance), options.seed)
    try:
        radii = plan(options)
    except (Exception, SystemExit) as error:
        raise CommandError(f"the planner raised {explained(error)}") from error
    try:
        return instance.checked_radii(radii)
    except (TypeError, ValueError) as error:
        raise CommandError(f"the planner's answer is no plan: {error}") from error


def _prepare(instance: Instance, options: Options) -> tuple[RadiationField, np.random.Generator]:
    instance.check_size(options.points, options.steps)
    # Mixed with the deployment, so that a batch does not share one lucky or unlucky draw.
    deployment = zlib.crc32(instance.chargers.astype("<f8").tobytes())
    rng = np.random.default_rng([options.seed, deployment])
    return RadiationField(
        instance, options.radiation, random_points(instance, options.points, rng)
    ), rng


def _baseline(
    field: RadiationField,
    planner: str,
    options: Options,
    radii: ArrayLike | None,
    rng: np.random.Generator,
) -> Floats:
    match planner:
        case "paper":
            return as_printed(field, options.steps, options.iterations, rng)
        case "charging-oriented":
            return charging_oriented(field)
        case "lrdc-lp" | "lrdc-ip":
            return lrdc(field, integral=planner == "lrdc-ip")
        case "exhaustive":
            return exhaustive(field, options.steps, options.iterations, options.group_size, rng)
    if radii is None:
        raise InputError("radii: missing; the planner given needs one radius for each charger")
    return field.instance.checked_radii(radii)
