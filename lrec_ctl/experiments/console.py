"""What the experiment command shows while it runs, and after."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from lrec_ctl.experiments.comparison import by_variant, notes
from lrec_ctl.experiments.model import Experiment, Result
from lrec_profiles.printing import printable

SHOWN_NOTES = 5
_SIMULATED = {
    "useful_energy_j": "useful J",
    "energy_spent_j": "spent J",
    "node_outage_s": "outage s",
    "peak_exposure": "peak exposure",
}
_ZONES = {
    "site_peak_exposure": "of the site's limit",
    "zone_longest_over_s": "longest over a zone's, s",
}
_REAL = {
    "estimated_useful_energy_j": "useful J, estimated",
    "estimated_energy_spent_j": "spent J, estimated",
    "probe_peak_exposure": "peak at a probe",
}


@contextmanager
def progress_bar(total: int) -> Iterator[Callable[[int], None]]:
    """On standard error. Where that is no terminal, a line for each tenth."""
    console = Console(stderr=True)
    columns = ("runs", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn())
    bar = Progress(*columns, console=console, redirect_stdout=False, transient=True)
    task, counts = bar.add_task("", total=total), list[int]()

    def show(done: int) -> None:
        if not counts and done:
            print(f"{done} of {total} runs were done before", file=sys.stderr)
        elif counts and not console.is_terminal and done * 10 // total > counts[-1] * 10 // total:
            print(f"{done} of {total} runs done", file=sys.stderr)
        counts.append(done)
        bar.update(task, completed=done)
        if console.is_terminal:
            bar.start()

    try:
        yield show
    finally:
        if console.is_terminal:
            bar.stop()


def show_results(experiment: Experiment, results: Sequence[Result]) -> None:
    console = Console(width=None if sys.stdout.isatty() else 200)
    columns = _REAL if experiment.runs[0].is_real else _SIMULATED
    if any(name in result.series[-1] for name in _ZONES for result in results):
        columns = columns | _ZONES
    print("On real devices:" if experiment.runs[0].is_real else "Simulated:")
    for variant, groups in by_variant(experiment.runs, results).items():
        table = Table(box=None, pad_edge=False)
        table.add_column("planner", overflow="fold")
        for title in columns.values():
            table.add_column(title, justify="right", overflow="fold")
        for group in groups:
            cells = [group.planner]
            for name in columns:
                found = group.estimate(name)
                # A mean would hide the one seed that passed the limit.
                worst = ".0%" if "peak" in name else ".2f" if "longest" in name else None
                cells.append(format(found.highest, worst) if found and worst else str(found or ""))
            table.add_row(*(Text(printable(cell)) for cell in cells))
        if variant:
            console.print(Text(printable(variant), style="bold"))
        console.print(table, "")
    found_notes = notes(experiment.runs, results)
    for note in found_notes[:SHOWN_NOTES]:
        print(printable(note))
    if len(found_notes) > SHOWN_NOTES:
        print(f"The report has {len(found_notes) - SHOWN_NOTES} more such notes.")
