"""Runs the evaluation and writes its files."""

import csv
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryFile

from rich.console import Console
from rich.progress import track

from lrec_ctl.paper.reproduce import figures
from lrec_ctl.paper.reproduce.runs import run_deployments
from lrec_ctl.paper.reproduce.table import Row, markdown, run_rows, summary_rows
from lrec_profiles.errors import InputError

FORMAT_VERSION = 1


def write_report(out: Path, seeds: range, jobs: int | None) -> str:
    """Write the tables and figures into `out`, and return the summary as Markdown."""
    try:  # before the long part
        out.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=out).close()
    except OSError as error:
        raise InputError(f"{out}: {error.strerror}; give --out a folder to write in") from None
    runs = run_deployments(seeds, jobs)
    deployments = list(track(runs, "Deployments", len(seeds), console=Console(stderr=True)))
    summary = summary_rows(deployments)
    _write_csv(out / "runs.csv", run_rows(deployments))
    _write_csv(out / "table.csv", summary)
    (out / "table.md").write_text(table := markdown(summary), encoding="utf-8")
    for name, figure in (
        ("snapshot", figures.snapshot(seeds[0])),
        ("energy-over-time", figures.energy_over_time(deployments)),
        ("maximum-radiation", figures.maximum_radiation(deployments)),
        ("energy-balance", figures.energy_balance(deployments)),
    ):
        figure.savefig(out / f"{name}.png", dpi=130)
    return table


def _write_csv(path: Path, rows: Sequence[Row]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, [*rows[0], "version"])
        writer.writeheader()
        writer.writerows(row | {"version": FORMAT_VERSION} for row in rows)
