"""`lrec-ctl check`: every error and warning in a site file."""

import json
import sys
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated

import typer


def check(
    site: Annotated[Path, typer.Argument(help="The site file.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the findings as JSON.")] = False,
    for_run: Annotated[
        bool, typer.Option("--for-run", help="Also refuse all that `run` or a reload would.")
    ] = False,
) -> None:
    """Report every mistake in a site file and the files that it names."""
    from lrec_ctl.daemon.planning_memory import load_site_to_run
    from lrec_ctl.physics.assumptions import assumed_sentence
    from lrec_ctl.planning.advice import site_advice
    from lrec_ctl.site.load import check_site
    from lrec_profiles.errors import InputError

    try:
        if for_run:
            load_site_to_run(site)
        loaded = check_site(site, site_advice)
    except InputError as error:
        if as_json:
            errors = [asdict(problem) for problem in error.problems]
            print(json.dumps({"ok": False, "errors": errors, "warnings": []}))
        raise

    scene, warnings = loaded.scene, loaded.warnings
    assumed = assumed_sentence(scene)
    if as_json:
        listed = [asdict(warning) for warning in warnings]
        print(json.dumps({"ok": True, "errors": [], "warnings": listed, "assumed": assumed}))
        return
    for warning in warnings:
        print(replace(warning, message=f"warning: {warning.message}"), file=sys.stderr)
    parts = {
        "charger": scene.chargers,
        "node": scene.nodes,
        "probe": scene.probes,
        **({"presence sensor": scene.presence} if scene.presence else {}),
        "zone": scene.zones,
        "warning": warnings,
    }
    counts = (f"{len(found)} {noun}{'s' * (len(found) != 1)}" for noun, found in parts.items())
    print(f"{site} is valid: limit {scene.limit.label}, {', '.join(counts)}")
    if assumed:
        print(assumed)


def register(app: typer.Typer) -> None:
    app.command()(check)
