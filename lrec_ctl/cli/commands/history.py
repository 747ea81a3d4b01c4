"""`export` and `report`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lrec_ctl.cli.options import Force, StateDir

From = Annotated[
    str | None,
    typer.Option("--from", metavar="TIME", help='As 2025-03-31 or "2025-03-31 14:00", local time.'),
]
To = Annotated[
    str | None, typer.Option("--to", metavar="TIME", help="A date alone includes that day.")
]
Last = Annotated[
    str | None, typer.Option(metavar="LENGTH", help="As 30min, 24h or 7d. Default: everything.")
]
STDOUT = Path("-")


class TableName(StrEnum):
    READINGS = "readings"
    EXPOSURE = "exposure"
    NODES = "nodes"
    PLANS = "plans"
    COMMANDS = "commands"
    EVENTS = "events"
    TRIPS = "trips"
    GAPS = "gaps"


def export(
    table: Annotated[
        TableName | None, typer.Argument(help="Default: readings, or every table into a folder.")
    ] = None,
    state_dir: StateDir = None,
    since: From = None,
    until: To = None,
    last: Last = None,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A .csv file, a folder, or - for standard output.")
    ] = STDOUT,
    force: Force = False,
) -> None:
    """Write the history as CSV."""
    from lrec_ctl.gateway.history import period, publish

    files: list[tuple[str, Path | None]]
    if out != STDOUT and (out.is_dir() or not (out.suffix or out.exists())):
        files = [(name, out / f"{name}.csv") for name in ([table] if table else TableName)]
    else:
        files = [(table or TableName.READINGS, None if out == STDOUT else out)]
    publish.export(
        publish.history_folder(state_dir), period.parse_ends(since, until, last), files, force
    )


def report(
    state_dir: StateDir = None,
    since: From = None,
    until: To = None,
    last: Last = None,
    out: Annotated[
        Path,
        typer.Option(metavar="PATH", help="An .html file, a folder, or - for standard output."),
    ] = Path("report.html"),
    force: Force = False,
) -> None:
    """Write an exposure report for a period, as one HTML file."""
    from lrec_ctl.gateway.history import period, publish

    path = None if out == STDOUT else out / "report.html" if out.is_dir() else out
    publish.report(
        publish.history_folder(state_dir), period.parse_ends(since, until, last), path, force
    )


def register(app: typer.Typer) -> None:
    app.command()(export)
    app.command()(report)
