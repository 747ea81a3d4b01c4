"""`lrec-ctl calibrate`: fit the model to a room, or to a table of readings."""

import math
from pathlib import Path
from typing import Annotated

import typer

from lrec_ctl.cli.options import AsJson, StateDir

SITE_ONLY = ("out", "levels", "dwell")
CSV_ONLY = ("group_by", "distance", "power", "sensitivity_dbm", "aim", "beam_width_deg")


def calibrate(
    context: typer.Context,
    site_file: Annotated[Path | None, typer.Argument(metavar="[SITE]", help="The site.")] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Default: SITE.calibration.toml.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Draw the residuals to a .png, .svg or .pdf."),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    yes: Annotated[bool, typer.Option("--yes", "-y", help="Transmit without asking.")] = False,
    levels: Annotated[int, typer.Option(min=1, max=100, metavar="N", help="Levels a charger.")] = 4,
    dwell: Annotated[
        float, typer.Option(min=3, max=86400, metavar="S", help="The longest wait at a level.")
    ] = 15.0,
    state_dir: StateDir = None,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show the controller's log.")] = False,
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Fit a table of distance and power instead.")
    ] = None,
    group_by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Fit each value apart; may be repeated, or `none`."),
    ] = None,
    distance: Annotated[str | None, typer.Option(metavar="COLUMN", help="Its title.")] = None,
    power: Annotated[str | None, typer.Option(metavar="COLUMN", help="Its title.")] = None,
    sensitivity_dbm: Annotated[
        float, typer.Option(min=-200, max=50, metavar="DBM", help="Defines the table's radius.")
    ] = -20.0,
    as_json: AsJson = False,
    aim: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="Of the table's transmitter. Default: down.")
    ] = None,
    beam_width_deg: Annotated[
        float | None, typer.Option(min=1, max=360, metavar="DEG", help="Its beam, if known.")
    ] = None,
) -> None:
    """Measure each charger at certified levels, and fit alpha, beta, link gains and radii."""
    from lrec_ctl.commissioning.calibration import jobs
    from lrec_ctl.daemon.state_dir import resolve_state_dir
    from lrec_profiles.errors import InputError

    if (site_file is None) == (csv is None):
        raise InputError("give either a SITE to measure, or --csv FILE")
    for name in SITE_ONLY if csv else CSV_ONLY:
        if (source := context.get_parameter_source(name)) and source.name == "COMMANDLINE":
            option, needs = name.replace("_", "-"), "a SITE" if csv else "--csv"
            raise InputError(f"--{option} goes only with {needs}; leave it out")
    if math.isnan(dwell + sensitivity_dbm + (beam_width_deg or 0)):
        raise InputError("--dwell, --sensitivity-dbm and --beam-width-deg should be numbers")
    output = jobs.OutputOptions(plot, force, as_json)
    if csv is not None:
        jobs.calibrate_table(
            csv,
            output,
            distance=distance,
            power=power,
            group_by=group_by or (),
            sensitivity_dbm=sensitivity_dbm,
            aim=aim,
            beam_width_deg=beam_width_deg,
        )
    elif site_file is not None and not jobs.calibrate_site(
        site_file,
        out,
        output,
        state_dir=resolve_state_dir(state_dir),
        levels=levels,
        dwell_s=dwell,
        yes=yes,
        verbose=verbose,
    ):
        raise typer.Exit(1)


def register(app: typer.Typer) -> None:
    app.command()(calibrate)
