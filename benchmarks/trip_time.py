"""From a probe's line over the limit until the last off command is written, on the real daemon.

The daemon logs only once all commands are written, so its first line of the trip gives that time.
The time until the last charger is dark also has the broker and the simulated devices in it.
"""

import argparse
import contextlib
import json
import os
import re
import subprocess
import sys
import tempfile
import termios
import time
import tty
from datetime import datetime
from pathlib import Path
from random import Random

import numpy as np
import psutil

from lrec_ctl.daemon.control_socket import call
from lrec_sim.broker import free_port
from tests.live import LREC_CTL, Gateway, wait_for
from tests.rooms import hall_data

# The daemon with a second planner and verifier, which get a new job at every answer. A process that
# only spins takes the core that they leave.
ALWAYS_PLANNING = """
import dataclasses, functools, random, sys
from lrec_ctl import PlanRequest, load_site
from lrec_ctl.cli.app import main
from lrec_ctl.control.signals import PlanJob
from lrec_ctl.daemon.planner_process import PlannerProcess, by_name
from lrec_ctl.daemon.planning import Planning
scene = load_site(sys.argv[2]).scene
first = PlanRequest.initial(scene)
def ask(answer=None):
    request = dataclasses.replace(first, budget=random.uniform(0.2, 0.8))
    planning.submit(PlanJob(0, request))
planning = Planning(scene, PlannerProcess(scene, functools.partial(by_name, "iterative")), ask)
ask()
main()
"""
SPINNER = "import os\nos.nice(2)\nwhile True: pass"
HTTP_CLIENTS = """
import http.client, itertools, sys, threading
def hammer():
    connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]))
    for path in itertools.cycle(["/api/status", "/metrics", "/api/map", "/", "/api/events"]):
        connection.request("GET", path)
        connection.getresponse().read()
for _ in range(8):
    threading.Thread(target=hammer).start()
"""


def own_port(stack):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    for descriptor in (ours, theirs):
        stack.callback(os.close, descriptor)
    return ours, theirs


def helper(stack, *args):
    process = stack.enter_context(subprocess.Popen([sys.executable, "-c", *map(str, args)]))
    stack.callback(process.kill)


def measure(folder, size, loads, trips):
    data, port, rng = hall_data(*size), free_port(), Random(0)
    with contextlib.ExitStack() as stack:
        gateway = stack.enter_context(Gateway(folder, data, f"127.0.0.1:{port}"))
        # A third probe is ours, so that we know when its line was written. It sees no charger.
        probe, probe_port = own_port(stack)
        text = gateway.site_file.read_text() + (
            '[[probe]]\nid = "ours"\nprofile = "reference-probe"\nposition = [0, 0, -900]\n'
            f'port = "{os.ttyname(probe_port)}"\n'
        )
        if "a blocked port" in loads:
            _, blocked = own_port(stack)
            termios.tcflow(blocked, termios.TCOOFF)
            first = re.escape(gateway.served.site.devices[0].port)
            text = re.sub(f'"{first}"', f'"{os.ttyname(blocked)}"', text)
        gateway.site_file.write_text(text)

        def say(w_m2):
            os.write(probe, b'{"type": "probe", "id": "ours", "w_m2": %f}\n' % w_m2)

        def is_charging():
            say(0)
            time.sleep(0.2)
            return len(gateway.on()) > 0.8 * len(data["charger"])

        busy = "a busy planner" in loads
        launcher = [sys.executable, "-c", ALWAYS_PLANNING] if busy else LREC_CTL
        gateway.start("--json-logs", launcher=launcher)
        wait_for(is_charging)
        if busy:
            helper(stack, SPINNER)
        if "HTTP load" in loads:
            helper(stack, HTTP_CLIENTS, port)
        if "a flood" in loads:
            gateway.served.inject("flood", "p2", per_s=10_000)
        memory, times_ms = psutil.Process(gateway.process.pid).memory_info, []
        before_mb = memory().rss / 1e6
        for _ in range(trips):
            wait_for(is_charging)
            on = gateway.on()
            time.sleep(rng.uniform(0, 0.5))
            logged = len(gateway.log)
            said_s, said_at = time.monotonic() - gateway.served.server.started_s, time.time()
            say(1)
            time.sleep(0.3)  # Asking the simulator sooner would slow it.
            wait_for(lambda: not gateway.on())
            chargers = gateway.served.truth().chargers
            dark_s = max(chargers[name].changed_s for name in on) - said_s
            line = next(
                line for line in gateway.log[logged:].splitlines() if "probe ours read" in line
            )
            # The log's times are rounded down to the millisecond.
            written_at = datetime.fromisoformat(json.loads(line)["time"]).timestamp() + 0.001
            times_ms.append((1000 * (written_at - said_at), 1000 * dark_s))
            wait_for(lambda: is_charging() or not call(gateway.state_dir, "resume")["error"])
        assert np.min(times_ms) > 0, "chargers went off before the trip"
        return times_ms, memory().rss / 1e6 - before_mb


CASES = {
    "quiet": ((5, 2), ()),
    "flood": ((5, 2), ("a flood",)),
    "http": ((10, 10), ("HTTP load",)),
    "busy": ((10, 10), ("a busy planner", "a blocked port")),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--trips", type=int, default=100)
    parser.add_argument("--case", choices=CASES, action="append")
    args = parser.parse_args()
    for size, loads in map(CASES.get, args.case or CASES):
        with tempfile.TemporaryDirectory() as folder:
            times_ms, grown_mb = measure(Path(folder), size, loads, args.trips)
        print(
            f"{size[0] * size[1]} chargers, {' and '.join(loads) or 'no load'}: {grown_mb:+.1f} MB"
        )
        for name, times in zip(("written", "dark"), np.transpose(times_ms), strict=True):
            median, p99, worst = np.percentile(times, [50, 99, 100])
            print(f"  {name}: median {median:.0f}, 99th percentile {p99:.0f}, worst {worst:.0f} ms")


if __name__ == "__main__":
    main()
