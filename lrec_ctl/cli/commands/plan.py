"""`lrec-ctl plan`: one plan, offline."""

import json
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

PLANNER_HELP = (
    "iterative, from-zero or equal-power, which are certified; "
    "paper, charging-oriented or always-on, which may be unsafe."
)


def plan(
    site_file: Annotated[Path, typer.Argument(metavar="SITE", help="The site file.")],
    planner: Annotated[str, typer.Option(metavar="NAME", help=PLANNER_HELP)] = "iterative",
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seeds the search.")] = 0,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON alone.")] = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the floor to a .png, .svg or .pdf.")
    ] = None,
) -> None:
    """Plan each charger's power for a site, and certify the exposure. Needs no device."""
    from lrec_ctl.planning.planners import make_planner
    from lrec_ctl.planning.report import PlanReport
    from lrec_ctl.planning.request import PlanRequest
    from lrec_ctl.site.load import load_site

    site = load_site(site_file)
    if plot:
        from lrec_ctl.reporting.plots import floor

        floor.check_destination(plot)
    request = PlanRequest.initial(site.scene, site.control.horizon_s, site.control.objective)
    started_s = time.perf_counter()
    levels = make_planner(planner, site.scene, seed).plan(request)
    seconds = time.perf_counter() - started_s
    report = PlanReport.of(site.scene, request, planner, levels)
    print(json.dumps(report.as_json(seconds)) if as_json else report.as_text(seconds), flush=True)
    for warning in (*site.warnings, *report.warnings):
        print(f"warning: {warning}", file=sys.stderr)
    if as_json and not report.safe:
        print(report.verdict(), file=sys.stderr)
    if plot:
        floor.save_floor(report, site.name, plot)


def register(app: typer.Typer) -> None:
    app.command()(plan)
