"""A real daemon with its web server, on simulated devices."""

import json
import threading
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial

import httpx

from lrec_ctl.daemon.observer import Observer
from lrec_ctl.planning.occupancy import ByOccupancy
from lrec_ctl.planning.planners import make_planner
from lrec_ctl.simulation.served import ServedSite
from lrec_ctl.site.model import HttpSettings
from tests.live import daemon_in_thread, wait_for
from tests.rooms import room_data, site_of

PROXY_NAME = "gateway.example"
HTTP = HttpSettings(port=0, allowed_hosts=(PROXY_NAME,))
HOSTILE = ("<script>", "=1+1", "a/#", '<img src=x onerror="alert(1)">', 'q"\\n{x}')


def web_data():
    return room_data() | {"history": {"batch_s": 0.5}}


def hostile_data():
    data = web_data()
    devices = (*data["charger"][:2], data["probe"][0], *data["node"][:2])
    for device, name in zip(devices, HOSTILE, strict=True):
        device["id"] = name
    data["site"]["name"] = "</title><script>"
    data["zone"] = [{"name": "<script>", "area": [[0, 0], [1, 0], [1, 1]], "limit": "0.3 W/m2"}]
    return data


def in_thread(scene):
    """A planner that spares each test the start of a process."""
    return ByOccupancy(scene, partial(make_planner, "iterative"))


class _Brake(Observer):
    def __init__(self):
        self.is_off = threading.Event()
        self.is_off.set()

    def cycled(self, snapshot):
        self.is_off.wait()


class Rig:
    def __init__(self, served, daemon, state_dir):
        self.served, self.daemon, self.state_dir = served, daemon, state_dir
        self.token = (state_dir / "token").read_text().strip()
        self.bearer = {"Authorization": f"Bearer {self.token}"}
        self.http = httpx.Client(base_url=daemon.web_url, trust_env=False, timeout=30)
        self._brake = _Brake()
        daemon.observers.append(self._brake)

    @property
    def state(self):
        return self.daemon.snapshot.state

    def on(self):
        """The chargers that truly emit."""
        return {name for name, c in self.served.truth().chargers.items() if c.eirp_dbm is not None}

    def charging(self):
        """From whatever state the last test left."""
        self.served.repair()
        wait_for(lambda: not self.daemon.snapshot.latch or not self.daemon.ask("resume", "a test"))
        wait_for(
            lambda: self.state == "running" and self.on() and self.daemon.snapshot.may_emit_w.any()
        )
        return self

    def trip(self):
        self.served.inject("probe-reads", self.served.site.scene.probes[0].id, w_m2=0.6)
        wait_for(lambda: self.state == "tripped")

    @contextmanager
    def stalled(self):
        self._brake.is_off.clear()
        try:
            yield
        finally:
            self._brake.is_off.set()

    @contextmanager
    def events(self, path="/api/live"):
        """Pairs of name and data."""

        def read(lines):
            for line in lines:
                if line.startswith("event: "):
                    name = line.removeprefix("event: ")
                elif line.startswith("data: "):
                    yield name, json.loads(line.removeprefix("data: "))

        with self.http.stream("GET", path) as response:
            yield read(response.raise_for_status().iter_lines())


@contextmanager
def running(state_dir, data=None):
    with (
        ServedSite(site_of(data or web_data())) as served,
        daemon_in_thread(replace(served.site, http=HTTP), state_dir, planner=in_thread) as daemon,
    ):
        rig = Rig(served, daemon, state_dir)
        with closing(rig.http):
            yield rig
