"""From a sensor's "occupied", or its death, until power is down, on the real daemon.

The daemon logs only once all commands are written, so its line about the zone gives that time.
"""

import argparse
import contextlib
import json
import os
import sys
import tempfile
import threading
import time
from datetime import datetime
from pathlib import Path
from random import Random

import numpy as np
import tomlkit

from benchmarks.trip_time import ALWAYS_PLANNING, SPINNER, helper, own_port
from tests.live import LREC_CTL, Gateway, wait_for
from tests.rooms import hall_data

SENSOR_PERIOD_S = 0.2


class Sensor:
    """Ours, so that we know when each line was written. With `occupied` None it is dead."""

    def __init__(self, stack):
        self._port, theirs = own_port(stack)
        self.port_name, self.occupied, self.said_s = os.ttyname(theirs), False, 0.0
        self._lock, ended = threading.Lock(), threading.Event()

        def stream():
            while not ended.wait(SENSOR_PERIOD_S):
                with self._lock:
                    self._write()

        (thread := threading.Thread(target=stream)).start()
        stack.callback(thread.join)
        stack.callback(ended.set)

    def say(self, occupied):
        with self._lock:
            self.occupied = occupied
            self._write()

    def _write(self):
        if self.occupied is not None:
            line = json.dumps({"type": "presence", "id": "r1", "occupied": self.occupied})
            self.said_s = time.monotonic()
            os.write(self._port, f"{line}\n".encode())


def office_hall(size):
    data = hall_data(*size)
    data["presence"] = [{"id": "r1", "profile": "reference-presence", "port": "/dev/r1"}]
    zone = {"name": "all", "area": data["site"]["area"], "limit": "0.1 W/m2"}
    data["zone"] = [zone | {"sensors": ["r1"], "vacant_after_s": 1}]
    return data


def lower(gateway, sensor, occupied, rng):
    """Seconds from the sensor's last line to the written commands, and to being under the limit."""

    def exposure():
        time.sleep(0.1)  # Asking the simulator more often would slow it.
        return gateway.served.truth().zones["all"].exposure

    sensor.say(False)
    wait_for(lambda: exposure() > 1.2 and gateway.is_at_plan(), 120)
    time.sleep(rng.uniform(0, 0.5))
    logged = len(gateway.log)
    gateway.served.inject("person-enters")  # From now on the truth counts time over the limit.
    before = gateway.served.truth()
    sensor.say(occupied)
    said_s = sensor.said_s
    said_at = said_s + time.time() - time.monotonic()
    time.sleep(0.3 if occupied else 3.2)
    wait_for(lambda: exposure() <= 1)
    time.sleep(0.5)  # So that a relapse would count too.
    over_s = gateway.served.truth().zones["all"].over_limit_s - before.zones["all"].over_limit_s
    gateway.served.inject("person-leaves")
    line = wait_for(
        lambda: next((x for x in gateway.log[logged:].splitlines() if "as occupied," in x), None)
    )
    # The log's times are rounded down to the millisecond.
    written_at = datetime.fromisoformat(json.loads(line)["time"]).timestamp() + 0.001
    status = gateway.status()
    why = status["reason"], {charger["reason"] for charger in status["chargers"]}
    assert status["state"] == "running" and gateway.on(), f"charging did not go on: {why}"
    return written_at - said_at, before.now_s + over_s + gateway.served.server.started_s - said_s


def measure(folder, size, is_busy, entries, deaths, nice):
    rng = Random(0)
    with contextlib.ExitStack() as stack:
        gateway = stack.enter_context(Gateway(folder, office_hall(size)))
        sensor, site = Sensor(stack), tomlkit.parse(gateway.site_file.read_text())
        site["presence"][0]["port"] = sensor.port_name
        gateway.site_file.write_text(tomlkit.dumps(site))
        launcher = [sys.executable, "-c", ALWAYS_PLANNING] if is_busy else LREC_CTL
        gateway.start("--json-logs", launcher=["nice", "-n", str(nice), *launcher]).charging()
        if is_busy:
            helper(stack, f"import os\nos.nice({nice})\n{SPINNER}")
        entered = [lower(gateway, sensor, True, rng) for _ in range(entries)]
        died = [lower(gateway, sensor, None, rng) for _ in range(deaths)]
        assert '"tripped:' not in gateway.log
        return 1000 * np.array(entered), np.array(died), gateway.served.truth().site.peak_exposure


CASES = {"quiet": ((5, 2), False), "busy": ((5, 2), True), "large": ((10, 10), True)}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--entries", type=int, default=100)
    parser.add_argument("--deaths", type=int, default=5)
    parser.add_argument("--nice", type=int, default=0, help="the service's is -5, which needs root")
    parser.add_argument("--case", choices=CASES, action="append")
    args = parser.parse_args()
    for size, is_busy in map(CASES.get, args.case or CASES):
        with tempfile.TemporaryDirectory() as folder:
            entered_ms, died_s, peak = measure(
                Path(folder), size, is_busy, args.entries, args.deaths, args.nice
            )
        load = "a busy planner" if is_busy else "no load"
        print(f"{size[0] * size[1]} chargers, {load}: no trip; {peak:.0%} of the site's limit")
        for name, times in zip(("written", "down"), entered_ms.T, strict=True):
            median, p99, worst = np.percentile(times, [50, 99, 100])
            print(f"  {name}: median {median:.0f}, 99th percentile {p99:.0f}, worst {worst:.0f} ms")
        print(f"  a dead sensor: down {died_s[:, 1].max():.2f} s after its last line, at worst")


if __name__ == "__main__":
    main()
