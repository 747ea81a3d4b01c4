import json
from pathlib import Path
from typing import Annotated, Any

import typer

from lrec_ctl.cli.options import AsJson


def demo(
    site_file: Annotated[
        Path | None, typer.Argument(metavar="[SITE]", help="Default: a built-in workshop.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="End after this many seconds.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the room and its noise.")] = 0,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Timed faults and room settings.")
    ] = None,
    state_dir: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the state and the history here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Run the daemon against simulated devices. No real port or broker is touched."""
    from lrec_ctl.simulation.demo import run_demo

    summary = run_demo(site_file, duration, seed, scenario, state_dir, as_json)
    print(json.dumps(summary) if as_json else in_words(summary))


def in_words(summary: dict[str, Any]) -> str:
    words = (
        "Delivered {delivered_j:.3g} J to {nodes} simulated node{s} in {duration_s:.0f} s. "
        "True exposure peaked at {peak_exposure:.0%} of the limit."
    )
    if summary["peak_exposure"] > 1:
        words += " It was over for {over_limit_s:.2f} s."
        if summary["site_peak_exposure"] <= 1:
            words += " That limit was a zone's; of the site's it reached {site_peak_exposure:.0%}."
    return words.format(**summary, s="s" * (summary["nodes"] != 1))


def register(app: typer.Typer) -> None:
    app.command()(demo)
