"""`lrec-ctl profiles`: the built-in device profiles, or one in full."""

import json
from typing import Annotated

import typer


def profiles(
    name: Annotated[str | None, typer.Argument(help="A built-in name, or a profile file.")] = None,
    radius_m: Annotated[
        float | None,
        typer.Option("--radius", metavar="M", help="Show only the highest level within it."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """List device profiles, or show one with its power-to-radius table and evidence."""
    from lrec_ctl.site import profile_facts

    if name is None:
        rows = profile_facts.listing()
        print(json.dumps(rows) if as_json else profile_facts.listing_text(rows))
    else:
        facts = profile_facts.details(name, radius_m)
        print(json.dumps(facts) if as_json else profile_facts.details_text(facts))


def register(app: typer.Typer) -> None:
    app.command()(profiles)
