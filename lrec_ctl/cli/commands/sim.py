"""`lrec-ctl sim`: a site's simulated devices, for a daemon that is run apart."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from lrec_ctl.cli.options import Force


def sim(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write the site that points at the simulator."),
    ] = None,
    scenario: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Timed faults and room settings.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Seeds the room and its noise.")] = 0,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="End after this many seconds.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")] = False,
    force: Force = False,
) -> None:
    """Serve a site's simulated devices on private ports and a private broker."""
    from lrec_ctl.simulation.standalone import serve, summary

    truth = serve(site, out, scenario, seed, duration, quiet_stdout=as_json, force=force)
    print(
        json.dumps({"version": 1, "simulated": True} | asdict(truth)) if as_json else summary(truth)
    )


def register(app: typer.Typer) -> None:
    app.command()(sim)
