"""Small rooms, and a host that speaks the reference protocol by hand."""

import json
import math
import time

from lrec_profiles.device import Device
from lrec_sim.simulation import MQTT, Message, Simulation
from lrec_sim.spec import ChargerSpec, NodeSpec, ProbeSpec, RegionSpec, RoomSettings, RoomSpec

EXACT = RoomSettings.exact()
FLOOR = ((0, 0), (8, 0), (8, 6), (0, 6))
# One watt of EIRP at one metre, in W/m2.
UNIT = 1 / (4 * math.pi)


def charger(name="c1", position=(2, 3, 3), **changes):
    return ChargerSpec(name, position, 915e6, (20.0, 30.0), (4.0, 10.0), 1e-5, **changes)


def node(name="n1", position=(2, 3, 1), **changes):
    facts = {"gain_dbi": 0, "sensitivity_dbm": -20, "efficiency": ((-20, 0.5),), "capacity_j": 1}
    return NodeSpec(name, position, **facts | changes)


def room_spec(*chargers, limit=1.0, area=FLOOR, **changes):
    floor = RegionSpec("floor", area, (limit,) * len(chargers))
    return RoomSpec(floor, chargers, **{"reflection": 1.0} | changes)


def two_chargers(settings=EXACT, seed=0, real_broker=False, **links):
    """c1 and c2 on ports, n1 and p1 on topics. A link with a slash but no colon is a topic."""
    spec = room_spec(
        charger(),
        charger("c2", (6, 3, 3)),
        nodes=(node(initial_j=0.5),),
        probes=(ProbeSpec("p1", (2, 3, 2), top_w_m2=5.0),),
        zones=(RegionSpec("desks", ((0, 0), (3, 0), (3, 6), (0, 6)), (1.0, 1.0)),),
    )
    roles = {"c": "charger", "n": "node", "p": "probe"}
    devices = [
        Device(
            name,
            roles[name[0]],
            "reference",
            levels_dbm=(20.0, 30.0),
            **{"topic" if "/" in link and ":" not in link else "port": link},
        )
        for name, link in ({"c1": "A", "c2": "B", "n1": "lab/n1", "p1": "lab/p1"} | links).items()
    ]
    return Simulation(spec, devices, seed, settings, real_broker=real_broker), devices


class Host:
    def __init__(self, **options):
        self.sim, devices = two_chargers(**options)
        self.devices = {device.id: device for device in devices}
        self.seq = 0
        self.wait(0)
        self.boots = {name: self.ask(name, cmd="get")[0]["boot"] for name in ("c1", "c2")}

    def wait(self, seconds, name=None):
        """The reports of that time; `deliveries` keeps all that came."""
        self.deliveries = self.sim.advance(self.sim.now_s + seconds)
        payloads = [m.payload for _, m in self.deliveries if not isinstance(m, bool)]
        reports = [json.loads(payload) for payload in payloads if payload.startswith(b"{")]
        return [report for report in reports if name in (None, report["id"])]

    def ask(self, name, **fields):
        device, line = self.devices[name], json.dumps({"id": name} | fields).encode() + b"\n"
        self.sim.send(device.port or MQTT, Message(line, device.topic and f"{device.topic}/cmd"))
        return self.wait(0, name)

    def set(self, name, eirp_dbm, **changes):
        self.seq += 1
        until_ms = round(self.sim.now_s * 1000) + 3000
        fields = {"cmd": "set", "boot": self.boots[name], "seq": self.seq, "until_ms": until_ms}
        return self.ask(name, eirp_dbm=eirp_dbm, **fields | changes)

    def output(self, name="c1"):
        return self.sim.room.eirp_dbm(name)

    def link_changes(self):
        return [delivery for delivery in self.deliveries if isinstance(delivery[1], bool)]


def wait_for(condition, timeout_s=30):
    deadline_s = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline_s, "timed out"
        time.sleep(0.01)
    return result
