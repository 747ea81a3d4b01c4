"""`lrec-ctl reproduce`: the paper's table and figures."""

from pathlib import Path
from typing import Annotated

import typer

from lrec_ctl.cli.options import Force
from lrec_ctl.cli.signals import end_like_ctrl_c


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for tables and figures.")],
    deployments: Annotated[
        int, typer.Option(min=1, max=100_000, help="How many random networks.")
    ] = 100,
    seed: Annotated[int, typer.Option(min=0, help="The first deployment's seed.")] = 0,
    jobs: Annotated[int | None, typer.Option(min=1, help="Processes. Default: one a core.")] = None,
    force: Force = False,
) -> None:
    """Repeat the paper's evaluation, with our planners beside its methods."""
    from lrec_ctl.paper.reproduce.report import write_report

    end_like_ctrl_c()
    print(write_report(out, range(seed, seed + deployments), jobs, force))
    print(f"Means over {deployments} deployments. Tables and figures are in {out}")


def register(app: typer.Typer) -> None:
    app.command()(reproduce)
