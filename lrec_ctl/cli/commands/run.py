import os
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from lrec_ctl.cli.options import SiteFile, StateDir


def run(
    site_file: SiteFile,
    state_dir: StateDir = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Read and plan, but send only off.")
    ] = False,
    json_logs: Annotated[bool, typer.Option("--json-logs", help="Log as JSON Lines.")] = False,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Keep all device traffic, for `replay`.")
    ] = None,
) -> None:
    """Run the daemon. SIGTERM turns all off and ends it; SIGHUP reloads the site."""
    from lrec_ctl.daemon.logs import logging_to
    from lrec_ctl.daemon.planning_memory import load_site_to_run
    from lrec_ctl.daemon.state_dir import resolve_state_dir
    from lrec_ctl.daemon.state_files import refuse_daemon_file
    from lrec_ctl.gateway.push.pusher import Pusher
    from lrec_ctl.gateway.startup import open_gateway, run_until_signalled

    site, folder = load_site_to_run(site_file), resolve_state_dir(state_dir)
    if record is not None:
        refuse_daemon_file(record, folder, "--record")
    with (
        # Not through sys.stderr, whose lock a blocked write would hold at the exit.
        logging_to(lambda line: os.write(2, f"{line}\n".encode(errors="replace")), json_logs),
        open_gateway(site, folder, dry_run) as daemon,
        ExitStack() as stack,
    ):
        # Here alone, so that no demo, test bench or commissioning run sends a message.
        daemon.observers.append(stack.enter_context(closing(Pusher())))
        if record is not None:
            from lrec_ctl.gateway.recording.writer import RecordingWriter

            daemon.observers.append(stack.enter_context(closing(RecordingWriter(record))))
        run_until_signalled(daemon, site_file)


def register(app: typer.Typer) -> None:
    app.command()(run)
