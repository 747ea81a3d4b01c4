"""Runs grouped over their seeds, with confidence intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lrec_ctl.experiments.model import Result, Run, Sample
from lrec_ctl.experiments.student_t import critical_t


@dataclass(frozen=True, slots=True)
class Estimate:
    """`margin` is half the 95% interval of the mean, by Student's t. One value gives none."""

    mean: float
    margin: float | None
    highest: float

    def __str__(self) -> str:
        return _short(self.mean, 4) + (f" ± {_short(self.margin, 2)}" if self.margin else "")


@dataclass(frozen=True, slots=True)
class RunGroup:
    """The runs of one planner at one point of the sweep. `run` is the first of them."""

    run: Run
    series: list[list[Sample]]

    @property
    def variant(self) -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.run.variant.items())

    @property
    def planner(self) -> str:
        planner = self.run.planner
        return planner.name if planner.is_controlled else f"{planner.name} (no controller)"

    def estimate(self, name: str, sample: int = -1) -> Estimate | None:
        return _estimate([float(one[sample][name]) for one in self.series if name in one[sample]])

    def less(self, other: "RunGroup", name: str) -> Estimate | None:
        """The difference seed by seed, in which the luck of a floor cancels."""
        pairs = [(a[-1], b[-1]) for a, b in zip(self.series, other.series, strict=True)]
        return _estimate(
            [float(a[name]) - float(b[name]) for a, b in pairs if name in a and name in b]
        )


def by_variant(runs: Sequence[Run], results: Sequence[Result]) -> dict[str, list[RunGroup]]:
    found: dict[str, dict[str, RunGroup]] = {}
    for run, result in zip(runs, results, strict=True):
        new = RunGroup(run, [])
        group = found.setdefault(new.variant, {}).setdefault(run.planner.name, new)
        group.series.append(result.series)
    return {variant: list(groups.values()) for variant, groups in found.items()}


def notes(runs: Sequence[Run], results: Sequence[Result]) -> list[str]:
    """What a reader should know of single runs. A note that several seeds share stands once."""
    seeds: dict[tuple[str, str], list[str]] = {}
    for run, result in zip(runs, results, strict=True):
        for note in result.notes:
            seeds.setdefault((run.label.rpartition(",")[0], note), []).append(str(run.seed))
    return [
        f"{label}, {'seed' if len(some) == 1 else 'seeds'} {' '.join(some)}: {note}"
        for (label, note), some in seeds.items()
    ]


def _estimate(values: list[float]) -> Estimate | None:
    if (count := len(values)) < 2:
        return Estimate(values[0], None, values[0]) if values else None
    is_rounding = math.isclose(min(values), max(values))
    spread = 0.0 if is_rounding else float(np.std(values, ddof=1))
    margin = critical_t(count - 1) * spread / math.sqrt(count)
    return Estimate(float(np.mean(values)), margin, max(values))


def _short(value: float, digits: int) -> str:
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"
