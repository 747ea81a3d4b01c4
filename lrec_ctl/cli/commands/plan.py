"""`lrec-ctl plan`: one plan, offline."""

import json
import sys
import time
from pathlib import Path
from typing import Annotated

import typer

from lrec_ctl.cli.options import AsJson, Force, SiteFile
from lrec_ctl.cli.stdout import claim_stdout

PLANNER_HELP = (
    "iterative, from-zero or equal-power, which are certified; "
    "paper, charging-oriented or always-on, which may be unsafe; or your own, as module:Class. "
    "Default: the site's."
)
PLOT_HELP = "Draw exposure and coverage to a .png, .svg or .pdf."


def plan(
    site_file: SiteFile,
    planner: Annotated[str | None, typer.Option(metavar="NAME", help=PLANNER_HELP)] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seeds the search.")] = 0,
    as_json: AsJson = False,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help=PLOT_HELP)] = None,
    coverage_for: Annotated[
        str | None, typer.Option(metavar="NODE", help="Plot coverage for a node like this one.")
    ] = None,
    empty_share: Annotated[
        float,
        typer.Option(metavar="SHARE", help="Of the day, 0 to 1, in which sensed zones are empty."),
    ] = 0.0,
    all_nodes: Annotated[bool, typer.Option("--all-nodes", help="Cut no list short.")] = False,
    force: Force = False,
) -> None:
    """Plan each charger's power, bound the exposure, and say which nodes live. Needs no device."""
    from lrec_ctl.daemon.planning_memory import require_memory_to_plan
    from lrec_ctl.physics.scene import Scene
    from lrec_ctl.planning.budgets.coverage import node_kind
    from lrec_ctl.planning.planners import make_planner
    from lrec_ctl.planning.report import PlanReport
    from lrec_ctl.planning.request import PlanRequest
    from lrec_ctl.reporting.figure_file import figure_file, is_unmarked_plan_plot, save_figure
    from lrec_ctl.site.load import load_site
    from lrec_ctl.user_code import located
    from lrec_profiles.errors import InputError

    answers = claim_stdout()
    site = load_site(site_file)
    scene, control = site.scene, site.control
    full_name = located(planner, Path.cwd(), site_file.parent) if planner else control.planner
    name = planner or Path(full_name).name
    require_memory_to_plan(scene, full_name)
    sensed = [zone.name for zone in scene.zones if zone.sensors]
    if not 0 <= empty_share <= 1:
        raise InputError(f"--empty-share {empty_share:g}: give a share of the day, such as 0.6")
    if empty_share and not sensed:
        raise InputError("--empty-share: no zone has sensors, so none is ever empty; leave it out")
    if coverage_for is not None:
        node_kind(scene, coverage_for)
    if plot:
        from lrec_ctl.reporting.plots.floor import draw_floor

        inputs = [site_file, site.floor_plan.path if site.floor_plan else None]
        out = figure_file(
            plot, "plan", force=force, inputs=inputs, is_unmarked_own=is_unmarked_plan_plot
        )

    def planned(case: Scene, empty: PlanReport | None = None) -> tuple[PlanReport, float]:
        request = PlanRequest.initial(case, control.horizon_s, control.objective)
        started_s = time.perf_counter()
        levels = make_planner(full_name, case, seed).plan(request)
        seconds = time.perf_counter() - started_s
        return PlanReport.of(
            case, request, name, levels, empty, empty_share if empty else 0
        ), seconds

    report, seconds = planned(scene, planned(scene.with_vacant(sensed))[0] if sensed else None)
    text = json.dumps(report.as_json(seconds)) if as_json else report.as_text(seconds, all_nodes)
    print(text, file=answers, flush=True)
    for warning in (*site.warnings, *report.warnings):
        print(f"warning: {warning}", file=sys.stderr)
    if as_json and not report.verdict().startswith("Safe:"):
        print(report.verdict(), file=sys.stderr)
    if plot:
        save_figure(draw_floor(report, site.name, site.floor_plan, coverage_for), out, dpi=140)


def register(app: typer.Typer) -> None:
    app.command()(plan)
