"""The daemon against simulated devices, with a live view."""

import math
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.live import Live

from lrec_ctl.daemon.daemon import Daemon
from lrec_ctl.daemon.logs import logging_to
from lrec_ctl.daemon.state_dir import SERVICE_DIR
from lrec_ctl.gateway.startup import open_gateway, run_until_signalled
from lrec_ctl.planning.advice import unwatched_chargers
from lrec_ctl.simulation.demo_view import render
from lrec_ctl.simulation.served import ServedSite
from lrec_ctl.site.load import load_site
from lrec_ctl.site.model import HttpSettings, Site
from lrec_profiles.errors import InputError
from lrec_sim.broker import find_mosquitto
from lrec_sim.scenario import Scenario

BUILT_IN_SITE = Path(__file__).with_name("demo.toml")
REFRESH_S = 0.5
LOG_LINES_SHOWN = 4
# Roughly what the waves of one charger take to set up on a large site.
WAVES_S = 0.4
LONG_WAIT_S = 10


def run_demo(
    site_file: Path | None,
    duration_s: float | None,
    seed: int,
    scenario_file: Path | None,
    state_dir: Path | None,
    as_json: bool,
) -> dict[str, Any]:
    """Returns the summary. Only the live view goes to standard output, and not with `as_json`."""
    if duration_s is not None and not 0 < duration_s < math.inf:
        raise InputError(f"--duration should be a number of seconds above 0, not {duration_s}")
    if state_dir is not None and state_dir.resolve() == SERVICE_DIR.resolve():
        raise InputError(f"--state-dir {state_dir} is the real service's folder; name another")
    site = load_site(site_file or BUILT_IN_SITE)
    scenario = Scenario(scenario_file) if scenario_file else None
    console = Console(stderr=as_json, highlight=False, markup=False, emoji=False)
    is_live = console.is_terminal and not as_json
    lines: deque[str] = deque(maxlen=LOG_LINES_SHOWN)
    with ExitStack() as stack:
        stack.enter_context(logging_to(lines.append if is_live else Console(stderr=True).out))
        folder = state_dir or Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lrec-")))
        if not (find_mosquitto() or find_spec("amqtt")):
            console.print('With neither Mosquitto nor the "sim" extra, ports stand in for MQTT.')
            site = _without_broker(site)
        if site.scene.building:
            count = len(site.scene.chargers)
            wait = f", about {count * WAVES_S:.0f} s" if count * WAVES_S >= LONG_WAIT_S else ""
            console.print(f"Tracing the simulated room's waves for each charger{wait}...")
        served = stack.enter_context(ServedSite(site, seed, scenario=scenario))
        private = replace(served.site, http=HttpSettings(port=0))
        daemon = stack.enter_context(open_gateway(private, folder))
        console.print(f"Dashboard: {daemon.web_url_with_token}", soft_wrap=True)
        console.print(f"Also try: lrec-ctl status --state-dir {folder}", soft_wrap=True)
        live = stack.enter_context(Live(console=console, auto_refresh=False)) if is_live else None

        def show() -> None:
            if live is not None:
                view = render(daemon.snapshot, served.truth(), list(lines), console.size.height)
                live.update(view, refresh=True)

        started_s = time.monotonic()
        _run_for(daemon, duration_s, show)
        truth, snapshot = served.truth(), daemon.snapshot
    return {
        "site": site.name,
        "simulated": True,
        "unwatched": unwatched_chargers(site.scene),
        "duration_s": round(time.monotonic() - started_s, 2),
        "state": snapshot.state.value,
        "reason": snapshot.reason,
        "chargers": len(truth.chargers),
        "nodes": len(truth.nodes),
        "delivered_j": truth.delivered_j,
        "spent_j": truth.spent_j,
        "peak_exposure": truth.peak_exposure,
        "site_peak_exposure": truth.site.peak_exposure,
        "over_limit_s": truth.over_limit_s,
    }


def _without_broker(site: Site) -> Site:
    """Reference devices speak alike on a port. Any other on a topic still needs the broker."""
    devices = tuple(
        replace(device, topic=None, port=f"shared by each {device.role}")
        if device.protocol == "reference" and not device.port
        else device
        for device in site.devices
    )
    return replace(site, devices=devices, mqtt=None)


def _run_for(daemon: Daemon, duration_s: float | None, show: Callable[[], None]) -> None:
    ended = threading.Event()
    end_s = time.monotonic() + (duration_s or math.inf)

    def watch() -> None:
        try:
            while not ended.wait(min(REFRESH_S, end_s - time.monotonic())):
                if time.monotonic() >= end_s:
                    break
                show()
        finally:
            daemon.end()

    watcher = threading.Thread(target=watch, name="view", daemon=True)
    watcher.start()
    try:
        run_until_signalled(daemon)
    finally:
        ended.set()
        watcher.join(1.0)
