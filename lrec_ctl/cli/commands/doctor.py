"""`lrec-ctl doctor`: reach every device, and prove each lease."""

import json
import math
from functools import partial
from typing import Annotated

import typer

from lrec_ctl.cli.options import AsJson, SiteFile, StateDir


def doctor(
    site_file: SiteFile,
    yes: Annotated[
        bool, typer.Option("--yes", "-y", help="Transmit to prove the leases, without asking.")
    ] = False,
    no_transmit: Annotated[
        bool, typer.Option("--no-transmit", help="Leave the leases unproven, without asking.")
    ] = False,
    wait: Annotated[
        float, typer.Option(min=1, max=86400, metavar="S", help="How long to wait for a device.")
    ] = 10.0,
    state_dir: StateDir = None,
    as_json: AsJson = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show the controller's log.")] = False,
    walk: Annotated[
        bool, typer.Option("--walk", help="Test the presence sensors on foot. Nothing transmits.")
    ] = False,
    still: Annotated[
        float, typer.Option(min=1, max=86400, metavar="S", help="How long the walker sits still.")
    ] = 60.0,
) -> None:
    """Reach every device, say what to mend, and prove each lease by letting it run out."""
    from lrec_ctl.commissioning.doctor import findings
    from lrec_ctl.commissioning.doctor.broker import broker_findings
    from lrec_ctl.commissioning.doctor.diagnosis import diagnose
    from lrec_ctl.commissioning.doctor.examination import examine
    from lrec_ctl.commissioning.procedure import live
    from lrec_ctl.commissioning.serial_ports import find_ports
    from lrec_ctl.daemon.state_dir import resolve_state_dir
    from lrec_ctl.site.load import load_site
    from lrec_profiles.errors import InputError

    if yes and (no_transmit or walk):
        other = "--walk" if walk else "--no-transmit"
        raise InputError(f"--yes and {other} contradict each other; give one")
    if math.isnan(wait + still):
        raise InputError(
            f"{'--wait' if math.isnan(wait) else '--still'} should be a number of seconds"
        )
    site, folder = load_site(site_file, wired=True), resolve_state_dir(state_dir)
    if walk and not any(zone.sensors for zone in site.scene.zones):
        raise InputError('--walk needs a zone with "sensors"; add them, or leave it out')
    may_transmit = live.latch_in(folder) is None and not (no_transmit or walk)
    question = "Prove the leases? Each charger will transmit for some seconds, within the limit."
    transmit = may_transmit and (yes or (live.can_ask() and live.ask(question)))
    because = None if transmit else "it needs consent to transmit; give --yes"
    because = "a walk test does not transmit" if walk else because
    procedure = partial(
        examine, wait_s=wait, no_proof_because=because, still_s=still if walk else None
    )
    examination, journal = live.run_live(
        site, folder, procedure, transmit=transmit, verbose=verbose
    )
    found = diagnose(examination, journal, find_ports()) + broker_findings(site)
    print(json.dumps(findings.as_json(site.name, found)) if as_json else findings.as_text(found))
    raise typer.Exit(0 if findings.is_well(found) else 1)


def register(app: typer.Typer) -> None:
    app.command()(doctor)
