"""From a probe's line over the limit until the off reaches a charger, on each kind of link.

The real daemon reads a probe that has been talking at 100 lines a second. The probe and the charger
are both played here, so one clock takes both times. The links through ser2net use the real program.
"""

import argparse
import json
import select
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path
from random import Random

import numpy as np
import tomlkit

from lrec_ctl.daemon.control_socket import call
from lrec_profiles.power import to_watts
from tests.drivers.link_ends import KINDS, device_end
from tests.live import LREC_CTL

LINE_EVERY_S = 0.01
GIVE_UP_S = 120


class Room:
    """A reference charger on a pty, and a probe on the link under test that sees its field."""

    def __init__(self, charger, probe):
        self.charger, self.probe, self.rng = charger, probe, Random(0)
        self.typed, self.seq, self.eirp_dbm = b"", 0, None
        self.over_limit, self.line_due_s = False, 0.0

    def run_until(self, condition, within_s=GIVE_UP_S):
        deadline_s = time.monotonic() + within_s
        while not condition() and (now_s := time.monotonic()) < deadline_s:
            if now_s >= self.line_due_s:
                self.line_due_s = now_s + LINE_EVERY_S
                self.say_reading()
            if select.select([self.charger.device], [], [], self.line_due_s - now_s)[0]:
                self.obey()
        return condition()

    def say_reading(self):
        # Free space at 2 m, with a little noise, so that the probe passes as alive.
        eirp_w = to_watts(self.eirp_dbm)
        w_m2 = 9 if self.over_limit else (eirp_w / 50 + 1e-5) * self.rng.uniform(0.99, 1.01)
        self.probe.read()
        self.probe.write(b'{"type": "probe", "id": "p", "w_m2": %.6g}\n' % w_m2)

    def obey(self):
        *lines, self.typed = (self.typed + self.charger.read()).split(b"\n")
        for command in map(json.loads, lines):
            if command["cmd"] == "set":
                self.seq, self.eirp_dbm = command["seq"], command["eirp_dbm"]
            report = {"type": "charger", "id": "c", "boot": "b", "seq": self.seq}
            report |= {"uptime_ms": int(time.monotonic() * 1000), "eirp_dbm": self.eirp_dbm}
            self.charger.write(json.dumps(report).encode() + b"\n")


def site_text(charger, probe):
    def device(name, kind, z_m, **more):
        return [{"id": name, "profile": f"reference-{kind}", "position": [2, 2, z_m], **more}]

    wiring = {"topic": probe.topic} if probe.topic else {"port": probe.port}
    broker = {"mqtt": {"url": f"mqtt://127.0.0.1:{probe.broker.port}"}} if probe.topic else {}
    site = {
        "version": 1,
        "site": {"area": [[0, 0], [4, 0], [4, 4], [0, 4]]},
        "exposure": {"limit": "2 W/m2", "reflection": 2.56},
        "charger": device("c", "charger", 3.5, port=charger.port),
        "probe": device("p", "probe", 1.5, **wiring),
        "node": device("n", "node", 1, capacity_j=1000),
    }
    return tomlkit.dumps(site | broker)


def measure(kind, folder, traffic_s, trips):
    with ExitStack() as stack:
        for name in ("charger", "probe"):
            (folder / name).mkdir()
        charger = stack.enter_context(device_end("pty", folder / "charger"))
        probe = stack.enter_context(device_end(kind, folder / "probe"))
        (folder / "site.toml").write_text(site_text(charger, probe))
        command = [*LREC_CTL, "run", folder / "site.toml", "--state-dir", folder / "state"]
        log = stack.enter_context((folder / "log").open("w"))
        stack.callback(stack.enter_context(subprocess.Popen(command, stderr=log)).kill)
        room, times_ms = Room(charger, probe), []
        for trip in range(trips):
            assert room.run_until(lambda: room.eirp_dbm is not None), (folder / "log").read_text()
            room.run_until(lambda: False, room.rng.uniform(0.5, 1) if trip else traffic_s)
            assert room.run_until(lambda: room.eirp_dbm is not None)
            room.over_limit, said_s = True, time.monotonic()
            room.say_reading()
            assert room.run_until(lambda: room.eirp_dbm is None), "it never tripped"
            times_ms.append(1000 * (time.monotonic() - said_s))
            room.over_limit = False
            room.run_until(lambda: False, 1)
            assert call(folder / "state", "status")["status"]["state"] == "tripped"
            while call(folder / "state", "resume")["error"]:
                room.run_until(lambda: False, 0.5)
        return times_ms


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--traffic-s", type=float, default=60, help="before the first trip")
    parser.add_argument("--trips", type=int, default=10)
    parser.add_argument("--link", choices=KINDS, action="append")
    args = parser.parse_args()
    for kind in args.link or KINDS:
        with tempfile.TemporaryDirectory() as folder:
            times_ms = measure(kind, Path(folder), args.traffic_s, args.trips)
        print(
            f"{kind}: {times_ms[0]:.1f} ms after {args.traffic_s:g} s of traffic; of {args.trips} "
            f"trips, median {np.median(times_ms):.1f}, worst {max(times_ms):.1f} ms",
            flush=True,
        )


if __name__ == "__main__":
    main()
