"""Results as tidy rows, and as CSV."""

import csv
import io
from collections.abc import Iterable, Iterator, Sequence

from lrec_ctl.experiments.model import Result, Run
from lrec_ctl.reporting.spreadsheet import spreadsheet_safe

# None is what this kind of run cannot know.
Row = dict[str, str | float | None]

# Each column of the summary, and its title.
MEASURES = {
    "useful_energy_j": "Useful energy (J)",
    "energy_spent_j": "Energy spent (J)",
    "peak_exposure": "True peak exposure (share of the limit)",
    "over_limit_s": "Time over the limit (s)",
    "node_outage_s": "Node outage (node-seconds)",
    "jain_balance": "Jain's balance",
    "switchings": "Switchings",
    "refused_plans": "Refused plans",
    "trips": "Trips",
}
# Only an experiment with zones has these.
ZONE_MEASURES = {
    "site_peak_exposure": "True peak exposure (share of the site's own limit)",
    "zone_longest_over_s": "Longest spell over a zone's limit (s)",
}
REAL_MEASURES = {
    "estimated_useful_energy_j": "Estimated useful energy (J)",
    "estimated_energy_spent_j": "Estimated energy spent (J)",
    "estimated_node_outage_s": "Estimated node outage (node-seconds)",
    "peak_exposure_bound": "Highest certified bound (share of the limit)",
    "uncertified_s": "Time without a certificate (s)",
    "probe_peak_exposure": "Highest probe reading (share of the limit)",
}
MOMENTARY = ("time_s", "state", "exposure", "stored_j", "nodes_out")


def measures(*runs: Run) -> dict[str, str]:
    if runs[0].is_real:
        return MEASURES | REAL_MEASURES
    return MEASURES | ZONE_MEASURES if any(run.site.scene.zones for run in runs) else MEASURES


def summary_rows(runs: Sequence[Run], results: Sequence[Result]) -> list[Row]:
    names = measures(*runs)
    return [
        {
            **_identity(number, run),
            "duration_s": run.duration_s,
            "mode": run.mode,
            **{name: result.series[-1].get(name) for name in names},
        }
        for number, (run, result) in enumerate(zip(runs, results, strict=True), 1)
    ]


def series_rows(runs: Sequence[Run], results: Sequence[Result]) -> Iterator[Row]:
    names = (*MOMENTARY, *measures(*runs))
    for number, (run, result) in enumerate(zip(runs, results, strict=True), 1):
        identity = _identity(number, run)
        yield from (
            identity | {name: sample.get(name) for name in names} | {"mode": run.mode}
            for sample in result.series
        )


def csv_text(rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for index, row in enumerate(rows):
        if index == 0:
            writer.writerow(row)
        writer.writerow(map(_cell, row.values()))
    return text.getvalue()


def _identity(number: int, run: Run) -> Row:
    swept = {key: _number_or_text(text) for key, text in run.variant.items()}
    return {"run": number, "planner": run.planner.name, **swept, "seed": run.seed}


def _number_or_text(text: str) -> str | float:
    try:
        return int(text) if text.lstrip("-").isdigit() else float(text)
    except ValueError:
        return text


def _cell(value: str | float | None) -> object:
    return f"{value:.9g}" if isinstance(value, float) else spreadsheet_safe(value)
