"""Runs the evaluation and writes its files."""

import csv
from collections.abc import Sequence
from pathlib import Path

from rich.console import Console
from rich.progress import track

from lrec_ctl.paper.reproduce import figures
from lrec_ctl.paper.reproduce.runs import run_deployments
from lrec_ctl.paper.reproduce.table import Row, markdown, run_rows, summary_rows
from lrec_ctl.reporting.figure_file import is_unmarked_png, save_figure
from lrec_ctl.storage.outputs import OutputFile, make_folder
from lrec_ctl.storage.unmarked import csv_table, starts_with

FORMAT_VERSION = 1
DPI = 130
FIGURES = ("snapshot", "energy-over-time", "maximum-radiation", "energy-balance")
_is_own_csv = csv_table(
    "seed,method,objective,upper_bound,max_radiation,over_rho,finish_time,seconds,version\r\n",
    "method,deployments,objective_mean,objective_q1,objective_median,objective_q3,",
    first_cell=r"[\w -]+",
)
_is_own_markdown = starts_with("| Method            | Energy | ")


def write_report(out: Path, seeds: range, jobs: int | None, force: bool = False) -> str:
    """Write the tables and figures into `out`, and return the summary as Markdown."""
    make_folder(out)
    runs_csv, table_csv = (
        OutputFile(out / name, "reproduce", [".csv"], force=force, is_unmarked_own=_is_own_csv)
        for name in ("runs.csv", "table.csv")
    )
    table_md = OutputFile(
        out / "table.md", "reproduce", [".md"], force=force, is_unmarked_own=_is_own_markdown
    )
    pictures = [
        OutputFile(
            out / f"{name}.png", "reproduce", [".png"], force=force, is_unmarked_own=_is_own_figure
        )
        for name in FIGURES
    ]
    runs = run_deployments(seeds, jobs)
    deployments = list(track(runs, "Deployments", len(seeds), console=Console(stderr=True)))
    summary = summary_rows(deployments)
    _write_csv(runs_csv, run_rows(deployments))
    _write_csv(table_csv, summary)
    table_md.write(table := markdown(summary))
    drawn = (
        figures.snapshot(seeds[0]),
        figures.energy_over_time(deployments),
        figures.maximum_radiation(deployments),
        figures.energy_balance(deployments),
    )
    for figure, picture in zip(drawn, pictures, strict=True):
        save_figure(figure, picture, DPI)
    return table


def _is_own_figure(path: Path) -> bool:
    return is_unmarked_png(path, DPI, widths_px=(1105, 1560))


def _write_csv(out: OutputFile, rows: Sequence[Row]) -> None:
    with out.open_text() as file:
        writer = csv.DictWriter(file, [*rows[0], "version"])
        writer.writeheader()
        writer.writerows(row | {"version": FORMAT_VERSION} for row in rows)
