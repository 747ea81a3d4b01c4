"""Serves a site's simulated devices until told to stop, and sums up the truth."""

import math
import signal
import sys
import time
from contextlib import ExitStack
from pathlib import Path
from shlex import quote

from lrec_ctl.simulation.served import ServedSite
from lrec_ctl.site.load import load_site
from lrec_profiles.errors import InputError
from lrec_sim.broker import HOST, free_port
from lrec_sim.scenario import Scenario
from lrec_sim.truth import Truth

CHECK_EVERY_S = 0.05


def serve(
    path: Path,
    out: Path | None,
    scenario: Path | None,
    seed: int,
    duration_s: float | None,
    quiet_stdout: bool,
    force: bool = False,
) -> Truth:
    if duration_s is not None and not duration_s >= 0:
        raise InputError("--duration should be a number of seconds, 0 or more")
    signals: list[int] = []
    with ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            # What is ignored stays so, as under nohup.
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:
                old = signal.signal(number, lambda caught, _: signals.append(caught))
                stack.callback(signal.signal, number, old)
        site = load_site(path)
        served = ServedSite(site, seed, scenario=Scenario(scenario) if scenario else None)
        folder = stack.enter_context(served).server.folder
        listen = f"{HOST}:{free_port()}" if site.http else None
        written = served.write_site(out or folder / "site.toml", listen, force)
        print(
            f"Simulating {len(served.site.devices)} devices; Ctrl-C ends it. Run the daemon with:\n"
            f"  lrec-ctl run {quote(str(written))} --state-dir {quote(str(folder / 'state'))}",
            file=sys.stderr if quiet_stdout else sys.stdout,
            flush=True,
        )
        end_s = served.server.started_s + (math.inf if duration_s is None else duration_s)
        while not signals and (left_s := end_s - time.monotonic()) > 0:
            time.sleep(min(left_s, CHECK_EVERY_S))
            served.server.check()
    return served.truth()


def summary(truth: Truth) -> str:
    peak = f"{truth.peak_exposure:.1%} of the limit"
    if truth.peak_at is not None:
        x, y, z = truth.peak_at
        peak += f", at ({x:.2f}, {y:.2f}, {z:.2f}) after {truth.peak_s:.1f} s"
    flat = sum(node.energy_j <= 0 for node in truth.nodes.values())
    return (
        f"Simulated       {truth.now_s:.1f} s\n"
        f"Peak exposure   {peak}\n"
        f"Over the limit  {truth.over_limit_s:.3f} s\n"
        f"Delivered       {truth.delivered_j:.4g} J; {flat} of {len(truth.nodes)} nodes are flat\n"
        f"Chargers spent  {truth.spent_j:.4g} J, in {truth.switchings} changes of output"
    )
