"""The evaluation's numbers: each run, and each method's means and quartiles."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from lrec_ctl.paper.reproduce.runs import METHODS, Deployment

Row = dict[str, Any]

PUBLISHED_OBJECTIVE = {"charging-oriented": 80.91, "paper": 67.86, "lrdc-lp": 49.18}
BOUND = "max-flow bound"


def run_rows(deployments: Sequence[Deployment]) -> list[Row]:
    return [
        {
            "seed": deployment.seed,
            "method": method,
            "objective": answer.objective,
            "upper_bound": deployment.upper_bound,
            "max_radiation": answer.peak.bound,
            "over_rho": int(not answer.safe),
            "finish_time": answer.charging.finish_time,
            "seconds": deployment.seconds[method],
        }
        for deployment in deployments
        for method, answer in deployment.answers.items()
    ]


def summary_rows(deployments: Sequence[Deployment]) -> list[Row]:
    """A row for each method, and a last one for the bound."""
    rows, all_runs = [], run_rows(deployments)
    for method in METHODS:
        runs = [run for run in all_runs if run["method"] == method]
        row: Row = {"method": method, "deployments": len(runs)}
        for measure in ("objective", "max_radiation", "finish_time"):
            row |= _spread(measure, [run[measure] for run in runs])
        row["over_rho"] = sum(run["over_rho"] for run in runs)
        row["seconds_mean"] = float(np.mean([run["seconds"] for run in runs]))
        row["published_objective"] = PUBLISHED_OBJECTIVE.get(method)
        rows.append(row)
    bounds = _spread("objective", [deployment.upper_bound for deployment in deployments])
    return [*rows, {"method": BOUND, "deployments": len(deployments)} | bounds]


def _spread(measure: str, values: list[float]) -> Row:
    figures = [np.mean(values), *np.percentile(values, [25, 50, 75])]
    names = ("mean", "q1", "median", "q3")
    return {f"{measure}_{name}": float(x) for name, x in zip(names, figures, strict=True)}


def markdown(summary: Sequence[Row]) -> str:
    columns = {
        "Method": ("method", ""),
        "Energy": ("objective_mean", ".2f"),
        "Q1": ("objective_q1", ".1f"),
        "Median": ("objective_median", ".1f"),
        "Q3": ("objective_q3", ".1f"),
        "Published": ("published_objective", ".2f"),
        "Radiation": ("max_radiation_mean", ".3f"),
        "Over rho": ("over_rho", "d"),
        "Finish": ("finish_time_mean", ".1f"),
    }
    cells = [list(columns)] + [
        ["" if row.get(key) is None else format(row[key], form) for key, form in columns.values()]
        for row in summary
    ]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    lines = (
        " | ".join([first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])])
        for first, *rest in cells
    )
    return "".join(f"| {line} |\n" for line in lines)
