"""`lrec-ctl conform`: checks a charger's firmware against the reference protocol."""

import json
from pathlib import Path
from typing import Annotated

import typer

from lrec_ctl.cli.options import StateDir
from lrec_ctl.cli.signals import end_like_ctrl_c


def conform(
    charger_id: Annotated[str, typer.Option("--id", help="The charger's id.")] = "c1",
    port: Annotated[str | None, typer.Option(help="A serial port or pyserial URL.")] = None,
    baud: Annotated[int | None, typer.Option(min=1, help="Default: the profile's.")] = None,
    topic: Annotated[str | None, typer.Option(help="Its MQTT topic, without /cmd.")] = None,
    broker: Annotated[str | None, typer.Option(help="mqtt://HOST:PORT or mqtts://...")] = None,
    username: Annotated[str | None, typer.Option(help="For the broker.")] = None,
    password_env: Annotated[str | None, typer.Option(help="The password's variable.")] = None,
    ca_file: Annotated[Path | None, typer.Option(help="The broker's authority.")] = None,
    profile: Annotated[str, typer.Option(help="Gives its levels.")] = "reference-charger",
    level: Annotated[float | None, typer.Option(help="EIRP in dBm. Default: the lowest.")] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Transmit without asking.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the verdicts as JSON.")] = False,
    state_dir: StateDir = None,
) -> None:
    """Check a reference-protocol charger's lease, refusals and off. It transmits."""
    from lrec_ctl.commissioning.conformance import target
    from lrec_ctl.commissioning.conformance.checks import CheckResult, run_checks
    from lrec_ctl.commissioning.conformance.line import open_line
    from lrec_ctl.commissioning.conformance.session import ConformanceSession
    from lrec_ctl.daemon.state_dir import refuse_if_in_charge, resolve_state_dir
    from lrec_ctl.errors import CommandError
    from lrec_profiles.errors import InputError

    device = target.reference_charger(profile)
    level_dbm = target.choose_level(device, level)
    if port and topic is None and broker is None:
        link = target.port_link(device, port, baud)
    elif port is None and topic is not None and broker is not None:
        link = target.topic_link(topic, broker, username, password_env, ca_file)
    else:
        raise InputError("give either --port, or --topic with --broker")
    refuse_if_in_charge(resolve_state_dir(state_dir))
    question = (
        f"{charger_id} will transmit at {level_dbm:g} dBm EIRP for about 5 s, and longer if its "
        "firmware is faulty. No exposure limit is checked: use a dummy load, or clear the room. "
        "Go on?"
    )
    if not yes and not typer.confirm(question, err=True):
        raise CommandError("nothing was sent")

    verdicts: list[CheckResult] = []

    def show(verdict: CheckResult) -> None:
        verdicts.append(verdict)
        if not as_json:
            failure = f": {verdict.failure}" if verdict.failure else ""
            print(f"{'FAIL' if failure else 'ok  '} {verdict.check}{failure}", flush=True)

    end_like_ctrl_c()
    with open_line(link, topic) as line:
        try:
            run_checks(ConformanceSession(line, charger_id, level_dbm), show)
        finally:
            if as_json:
                checks = [{"check": v.check, "failure": v.failure} for v in verdicts]
                print(json.dumps({"checks": checks}))
    if failed := sum(verdict.failure is not None for verdict in verdicts):
        raise CommandError(f"{failed} of {len(verdicts)} checks failed")
    if not as_json:
        print(f"All {len(verdicts)} checks passed. They rest on its reports: measure its RF too.")


def register(app: typer.Typer) -> None:
    app.command()(conform)
