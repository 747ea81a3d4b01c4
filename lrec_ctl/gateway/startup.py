"""Puts the daemon together with its state folder and its surfaces."""

import gc
import logging
import signal
import threading
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, cast, get_args

from lrec_ctl.daemon import control_socket
from lrec_ctl.daemon.daemon import Action, Daemon
from lrec_ctl.daemon.latch_store import LatchStore
from lrec_ctl.daemon.planner_process import PlannerFactory
from lrec_ctl.daemon.planning_memory import load_site_to_run
from lrec_ctl.daemon.state_dir import locked
from lrec_ctl.gateway.history.real_runs import refuse_if_real
from lrec_ctl.gateway.history.recorder import Recorder
from lrec_ctl.gateway.integrations.mqtt_status import MqttStatus
from lrec_ctl.gateway.integrations.systemd import Notifier
from lrec_ctl.planning.advice import site_warnings
from lrec_ctl.site.model import Site
from lrec_ctl.site.tightening import tightened
from lrec_profiles.errors import InputError

log = logging.getLogger(__name__)


@contextmanager
def open_gateway(
    site: Site, state_dir: Path, dry_run: bool = False, planner: PlannerFactory | None = None
) -> Iterator[Daemon]:
    """A daemon that is ready to `run`."""
    with ExitStack() as stack:
        stack.enter_context(locked(state_dir))
        if site.simulated:
            refuse_if_real(state_dir)
        latches = stack.enter_context(closing(LatchStore(state_dir)))
        _warn_of(site)
        if (latch := latches.state.latch) is not None:
            log.warning("still %s: %s", latch.state, latch.reason)
        web = None
        if site.http is not None:
            from lrec_ctl.gateway.web.server import WebServer  # Slow to import, and large.

            web = stack.enter_context(closing(WebServer(site.http, state_dir)))
        daemon = Daemon(site, latches, dry_run, planner)
        stack.callback(daemon.close)
        daemon.observers.append(stack.enter_context(closing(Recorder(state_dir, latches))))
        daemon.observers.append(stack.enter_context(closing(Notifier())))
        daemon.observers.append(stack.enter_context(closing(MqttStatus(daemon))))
        stack.enter_context(control_socket.serving(state_dir, partial(_answer, daemon)))
        if web is not None:
            web.serve(daemon)
        yield daemon


def run_until_signalled(daemon: Daemon, site_file: Path | None = None) -> None:
    """SIGTERM and SIGINT end it. SIGHUP reloads `site_file`, or ends it where there is none."""
    for ending in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(ending, lambda *_: daemon.end())
    if site_file is not None:
        reload = partial(_reload, daemon, site_file, threading.Lock())
        signal.signal(
            signal.SIGHUP, lambda *_: threading.Thread(target=reload, daemon=True).start()
        )
    # What is loaded by now stays, and need not lengthen the collector's pauses.
    gc.freeze()
    daemon.run()


def _reload(daemon: Daemon, site_file: Path, one_at_a_time: threading.Lock) -> None:
    with one_at_a_time:
        try:
            site = load_site_to_run(site_file)
        except InputError as error:
            for problem in error.problems:
                log.error("%s", problem)
            log.error("reload refused; the old site runs on")
            daemon.refusal = f"reload refused; the old site runs on: {error.problems[0]}"
            old = daemon.next_site
            if (scene := tightened(old.scene, site_file)) != old.scene:
                log.warning("the refused file's stricter limits bind all the same")
                daemon.reload(replace(old, scene=scene))
            return
        daemon.refusal = None
        _warn_of(site)
        if site.http != daemon.snapshot.site.http:
            log.warning("the change to [http] takes effect only at a restart")
        daemon.reload(site)


def _warn_of(site: Site) -> None:
    for warning in (*site.warnings, *site_warnings(site.scene)):
        log.warning("%s", warning)


def _answer(daemon: Daemon, command: str, charger: str = "") -> dict[str, Any]:
    refusal = None
    if command in get_args(Action):
        refusal = daemon.ask(cast(Action, command), "the command line", charger)
    elif command != "status":
        raise ValueError(command)
    status = daemon.status()
    return {"error": refusal, "status": status, "stored": daemon.latches.wait_until_stored(0)}
