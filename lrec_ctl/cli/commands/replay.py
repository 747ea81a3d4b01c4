import json
from pathlib import Path
from typing import Annotated, Any

import typer

from lrec_ctl.cli.options import AsJson
from lrec_profiles.printing import printable


def replay(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Made by `run --record`.")],
    site_file: Annotated[
        Path | None,
        typer.Option("--site", metavar="SITE", help="Use this site in place of the recorded one."),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Feed a recording to the controller. Exit 1 where its decisions differ."""
    from lrec_ctl.gateway.recording.replay import replay as run_replay
    from lrec_ctl.site.load import load_site

    outcome = run_replay(file, load_site(site_file) if site_file else None)
    if as_json:
        print(json.dumps(outcome.as_json()))
        raise typer.Exit(bool(outcome.differences))
    print(
        f"Replayed {outcome.inputs} inputs over {outcome.duration_s:.1f} s. Decisions: "
        f"{outcome.decisions}; trips: {outcome.trips}; last state: {outcome.final_state}."
    )
    if outcome.simulated:
        print("It was recorded with simulated devices.")
    for change in outcome.occupancy:
        words = "At {at_s:.2f} s zone {zone} counts as {0}; the limit in force is {limit}."
        print(printable(words.format("occupied" if change["occupied"] else "empty", **change)))
    for line in outcome.cuts:
        print(f"Line {line} was cut off; all before it was replayed.")
    if not outcome.differences:
        print("Every decision is the same as the recorded one.")
        return
    for difference in outcome.differences:
        print(f"\n{file}:{difference.line}: at {difference.at_s:.2f} s")
        for side, own, other in (
            ("recorded", difference.recorded, difference.replayed),
            ("replayed", difference.replayed, difference.recorded),
        ):
            for words in [_words(d) for d in own if d not in other] or ["nothing more"]:
                print(f"  {side}: {words}")
    print(
        f"\nDifferences: {outcome.difference_count}. The first matters most: "
        "the recorded devices did not hear the new commands."
    )
    raise typer.Exit(1)


def _words(decision: dict[str, Any]) -> str:
    eirp_dbm = decision.get("eirp_dbm")
    level = "off" if eirp_dbm is None else f"to {eirp_dbm} dBm"
    what = decision.get("state") or f"{decision.get('charger')} {level}"
    return printable(f"{what} ({decision.get('why')})")


def register(app: typer.Typer) -> None:
    app.command()(replay)
