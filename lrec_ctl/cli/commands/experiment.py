import sys
from pathlib import Path
from typing import Annotated

import typer

from lrec_ctl.cli.options import StateDir
from lrec_ctl.cli.signals import end_like_ctrl_c
from lrec_profiles.printing import printable


def experiment(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The experiment file.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="The folder for the results.")],
    jobs: Annotated[int | None, typer.Option(min=1, help="Processes. Default: one a core.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    replace: Annotated[
        bool, typer.Option("--replace", help="Delete results that the file no longer gives.")
    ] = False,
    real: Annotated[
        bool, typer.Option("--real", help="Transmit with the site's real devices, on real time.")
    ] = False,
    yes: Annotated[bool, typer.Option("--yes", help="With --real, do not ask first.")] = False,
    state_dir: StateDir = None,
) -> None:
    """Compare planners over parameters and seeds. Run it again to carry on after a break."""
    from lrec_ctl.errors import CommandError
    from lrec_ctl.experiments.console import progress_bar, show_results
    from lrec_ctl.experiments.load import load_experiment
    from lrec_ctl.experiments.runner import complete, real_devices, simulator
    from lrec_profiles.errors import InputError

    if real + (jobs is not None) + (scheduler is not None) > 1:
        raise InputError("give only one of --jobs, --scheduler and --real")
    loaded = load_experiment(file, is_real=real)
    question = (
        f"The site's real chargers will transmit for up to {len(loaded.runs)} runs, "
        f"{sum(run.duration_s for run in loaded.runs):,.0f} s in all. Go on?"
    )
    if real and not yes and not typer.confirm(question, err=True):
        raise CommandError("nothing was sent")
    engine = real_devices(state_dir) if real else simulator(jobs, scheduler)
    end_like_ctrl_c()
    try:
        with progress_bar(len(loaded.runs)) as progress:
            results = complete(loaded, out, engine, replace, progress)
    except KeyboardInterrupt:
        print("Interrupted. The same command carries on from the finished runs.", file=sys.stderr)
        raise typer.Exit(1) from None
    show_results(loaded, results)
    print(f"Wrote {out / 'summary.csv'} and {out / 'report.html'}")
    failed = [(run, r.failure) for run, r in zip(loaded.runs, results, strict=True) if r.failure]
    if failed:
        run, why = failed[0]
        raise CommandError(
            printable(f"{len(failed)} of {len(results)} runs never got a plan; {run.label}: {why}")
        )


def register(app: typer.Typer) -> None:
    app.command()(experiment)
