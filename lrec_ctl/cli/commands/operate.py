"""`status`, `stop` and `resume`."""

import json
from pathlib import Path

import typer

from lrec_ctl.cli.options import AsJson, StateDir
from lrec_ctl.errors import CommandError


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
    for command in (status, stop, resume):
        app.command()(command)
