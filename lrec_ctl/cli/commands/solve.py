"""`lrec-ctl solve`: the paper's model, from JSON Lines to JSON Lines."""

from typing import Annotated

import typer

from lrec_ctl.cli.stdout import claim_stdout

PLANNER_HELP = (
    "iterative, phased, paper, charging-oriented, lrdc-lp, lrdc-ip, exhaustive, given, "
    "or your own as module:Class."
)


def solve(
    file: Annotated[str, typer.Argument(metavar="FILE", help="One instance a line; - for stdin.")],
    planner: Annotated[str, typer.Option(metavar="NAME", help=PLANNER_HELP)] = "iterative",
    seed: Annotated[int, typer.Option(min=0, help="Seeds the random choices.")] = 0,
    points: Annotated[
        int, typer.Option("--points", "-K", min=1, max=10**6, help="The paper's K: sample points.")
    ] = 1000,
    steps: Annotated[
        int, typer.Option("--steps", "-l", min=1, max=10**4, help="The paper's l: radii tried.")
    ] = 100,
    iterations: Annotated[int, typer.Option(min=0, max=10**6, help="The paper's K'.")] = 100,
    group_size: Annotated[
        int | None,
        typer.Option("--group-size", "-c", min=1, help="For exhaustive: chargers at once."),
    ] = None,
    radiation: Annotated[
        str | None, typer.Option(metavar="MODULE:NAME", help="Your own radiation formula.")
    ] = None,
    details: Annotated[
        bool, typer.Option("--details", help="Add each node's energy, the curve and the bounds.")
    ] = False,
) -> None:
    """Plan charging radii in the paper's model, one JSON answer for each instance."""
    from lrec_ctl.paper import Options
    from lrec_ctl.paper.reproduce.batch import load_radiation, solve_lines

    answers = claim_stdout()
    formula = load_radiation(radiation) if radiation else None
    options = Options(seed, points, steps, iterations, group_size, formula)
    solve_lines(file, planner, options, details, answers)


def register(app: typer.Typer) -> None:
    app.command()(solve)
