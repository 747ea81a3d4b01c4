"""`lrec-ctl place`: where the chargers go."""

import json
import sys
import time
from pathlib import Path
from typing import Annotated, Any

import typer

from lrec_ctl.cli.options import AsJson, Force, SiteFile
from lrec_ctl.cli.stdout import claim_stdout

PROFILE_HELP = "The charger to buy: a built-in name, or a profile's path."
HEIGHT_HELP = 'Such as 2.7 or "9 ft". Default: 0.3 m under the ceiling.'
MARGIN_HELP = "Received power that each node has in hand, against fades. Default: 2."
COUNT_HELP = "Add this many: feed the most nodes, then widen their margin."
SET_HELP = "A further key for each new charger, such as keep_out_m=0.5."


def place(
    site_file: SiteFile,
    profile: Annotated[str, typer.Option(metavar="NAME", help=PROFILE_HELP)],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The new site file.")],
    control: Annotated[
        str | None, typer.Option(metavar="NAME", help="The plug or generator that sets its power.")
    ] = None,
    height_m: Annotated[str | None, typer.Option(metavar="Z", help=HEIGHT_HELP)] = None,
    margin_db: Annotated[float | None, typer.Option(metavar="DB", help=MARGIN_HELP)] = None,
    count: Annotated[int | None, typer.Option(metavar="N", help=COUNT_HELP)] = None,
    on_walls: Annotated[
        bool, typer.Option("--on-walls", help="Mount on walls only, and the site's [[mount]]s.")
    ] = False,
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help=SET_HELP)
    ] = None,
    probe_profile: Annotated[
        str, typer.Option(metavar="NAME", help='For the probes that it proposes; "none" for none.')
    ] = "reference-probe",
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="Seeds the search.")] = 0,
    as_json: AsJson = False,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw the result to a .png, .svg or .pdf.")
    ] = None,
    force: Force = False,
) -> None:
    """Choose the fewest chargers that feed every node within the limit, and write the site."""
    from lrec_ctl.commissioning.placing import summary
    from lrec_ctl.commissioning.placing.place import DEFAULT_MARGIN_DB, place_chargers
    from lrec_ctl.reporting.figure_file import figure_file, save_figure
    from lrec_ctl.storage.outputs import OutputFile

    answers = claim_stdout()
    site_out = OutputFile(out, "place", [".toml"], force=force, inputs=[site_file])
    if plot:
        from lrec_ctl.reporting.plots.floor import draw_floor

        plot_out = figure_file(plot, "place", force=force, inputs=[site_file])
    started_s = time.perf_counter()
    placement = place_chargers(
        site_file,
        profile,
        control=control,
        height_m=_metres(height_m),
        margin_db=DEFAULT_MARGIN_DB if margin_db is None else margin_db,
        count=count,
        on_walls=on_walls,
        keys=dict(map(_key_and_value, settings or ())),
        probe_profile=None if probe_profile == "none" else probe_profile,
        seed=seed,
        out=out,
        progress=_show_progress,
    )
    seconds, site, report = time.perf_counter() - started_s, placement.site, placement.report
    if plot and site.floor_plan:
        plot_out = figure_file(plot, "place", force=force, inputs=[site.floor_plan.path])
    site_out.write(f"{placement.text.rstrip()}\n\n# {site_out.mark}\n")
    for warning in (*site.warnings, *report.warnings):
        print(f"warning: {warning}", file=sys.stderr)
    if as_json:
        print(json.dumps(summary.as_json(placement, out, seconds)), file=answers, flush=True)
    else:
        print(summary.as_text(placement, out, seconds), file=answers, flush=True)
    if plot:
        save_figure(draw_floor(report, site.name, site.floor_plan), plot_out, dpi=140)


def _show_progress(done: int, rounds: int, chargers: int, short: int) -> None:
    line = f"round {done}/{rounds}: {chargers} chargers, {short} nodes short"
    if sys.stderr.isatty():
        print(f"\r\x1b[K{line if done < rounds else ''}", end="", file=sys.stderr, flush=True)
    else:
        print(line, file=sys.stderr, flush=True)


def _metres(text: str | None) -> float | None:
    from lrec_profiles.errors import InputError
    from lrec_profiles.quantities import parse_quantity

    try:
        return None if text is None else float(text)
    except ValueError:
        try:
            return round(parse_quantity(text or "", "m"), 6)
        except ValueError as error:
            raise InputError(f"--height-m: {error}") from None


def _key_and_value(setting: str) -> tuple[str, Any]:
    """The value is TOML, or else plain text."""
    import tomllib

    from lrec_profiles.errors import InputError
    from lrec_profiles.files import quoted

    key, _, value = (part.strip() for part in setting.partition("="))
    if not key or not value:
        raise InputError(f"--set {quoted(setting)}: write it like keep_out_m=0.5")
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key, value


def register(app: typer.Typer) -> None:
    app.command()(place)
