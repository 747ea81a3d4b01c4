"""`status`, `stop`, `resume`, `take-out` and `put-back`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from lrec_ctl.cli.options import AsJson, StateDir
from lrec_ctl.errors import CommandError

Charger = Annotated[str, typer.Argument(metavar="CHARGER", help="Its id.")]


def status(state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Show the daemon's state, and why each charger is at its level."""
    _call("status", state_dir, as_json)


def stop(state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Turn every charger off, and keep it off until `resume`."""
    from lrec_ctl.cli.status_text import headline
    from lrec_ctl.cli.stopping import stop_all

    show = json.dumps if as_json else headline
    stop_all(state_dir, lambda status: print(show(status), flush=True))


def resume(state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Go on after a stop or a trip. Refused while the cause lasts."""
    _call("resume", state_dir, as_json)


def take_out(charger: Charger, state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Turn one charger off, and keep it off until `put-back`. The others go on."""
    from lrec_ctl.cli.service import set_service

    set_service(charger, False, state_dir, as_json)


def put_back(charger: Charger, state_dir: StateDir = None, as_json: AsJson = False) -> None:
    """Return a charger to service. This ends no stop and no trip."""
    from lrec_ctl.cli.service import set_service

    set_service(charger, True, state_dir, as_json)


def _call(command: str, state_dir: Path | None, as_json: bool) -> None:
    from lrec_ctl.cli.status_text import headline, status_text
    from lrec_ctl.cli.stopping import elsewhere
    from lrec_ctl.daemon.control_socket import NoDaemonError, call
    from lrec_ctl.daemon.state_dir import resolve_state_dir

    folder = resolve_state_dir(state_dir)
    try:
        answer = call(folder, command)
    except NoDaemonError as error:
        raise CommandError(f"{error}{elsewhere(folder)}") from None
    if answer["error"]:
        raise CommandError(answer["error"])
    show = json.dumps if as_json else status_text if command == "status" else headline
    print(show(answer["status"]))


def register(app: typer.Typer) -> None:
    for command in (status, stop, resume, take_out, put_back):
        app.command()(command)
