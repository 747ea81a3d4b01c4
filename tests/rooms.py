"""A small site in which the limit binds, and ways to ask the simulator about it."""

from pathlib import Path
from random import Random

from lrec_ctl.control.signals import Request
from lrec_ctl.daemon.logs import as_event
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.site.load import site_from_data
from lrec_ctl.site.model import Site

CHARGERS = ("c1", "c2", "c3")


def room_data():
    """Three chargers so close that each takes headroom from the others; c3 and p2 are on MQTT."""

    def device(name, profile, position, **more):
        return {"id": name, "profile": f"reference-{profile}", "position": position, **more}

    return {
        "version": 1,
        "site": {"name": "Room", "area": [[0, 0], [6, 0], [6, 4], [0, 4]]},
        "exposure": {"limit": "0.4 W/m2", "reflection": 2.56},
        "control": {},
        "mqtt": {"url": "mqtt://127.0.0.1:1883"},
        "charger": [
            device("c1", "charger", [2.6, 1.8, 3.0], port="/dev/c1"),
            device("c2", "charger", [3.0, 2.5, 3.0], port="/dev/c2"),
            device("c3", "charger", [3.4, 1.8, 3.0], topic="room/c3"),
        ],
        "probe": [
            device("p1", "probe", [2.6, 1.8, 2.0], port="/dev/p1"),
            device("p2", "probe", [3.4, 1.8, 2.0], topic="room/p2"),
        ],
        "node": [
            device(f"n{i}", "node", [x, y, 1.5], topic=f"room/n{i}", capacity_j=50, initial_j=1)
            for i, (x, y) in enumerate([(1.8, 1.3), (3, 1), (3, 3.5), (3, 2), (4.2, 1.3)], 1)
        ],
    }


def hall_data(columns, rows):
    """A grid of chargers 4 m apart, every other one on MQTT, and ten nodes for each."""
    data, rng = room_data(), Random(0)
    data["site"]["area"] = [[0, 0], [4 * columns, 0], [4 * columns, 4 * rows], [0, 4 * rows]]
    data["charger"] = [
        {"id": f"c{i}", "profile": "reference-charger"}
        | {"position": [4 * (i % columns) + 2, 4 * (i // columns) + 2, 2.7]}
        | ({"topic": f"hall/c{i}"} if i % 2 else {"port": f"/dev/c{i}"})
        for i in range(columns * rows)
    ]
    data["node"] = [
        data["node"][0]
        | {"id": f"n{i}", "topic": f"hall/n{i}"}
        | {"position": [rng.uniform(0, 4 * columns), rng.uniform(0, 4 * rows), 0.8]}
        for i in range(10 * columns * rows)
    ]
    return data


def site_of(data=None):
    return site_from_data(data or room_data(), Path.cwd(), wired=True)


class Bench(VirtualBench):
    def __init__(self, data=None, **options):
        super().__init__(data if isinstance(data, Site) else site_of(data), **options)
        self.log = []
        self.listeners.append(self._note)

    def _note(self, given, now_s, outputs):
        self.log += [event.text for event in filter(None, map(as_event, outputs))]

    @property
    def state(self):
        return self.snapshot().state

    @property
    def peak(self):
        return self.sim.truth().peak_exposure

    def powers(self):
        """What each charger truly emits."""
        return {c.id: self.sim.room.eirp_dbm(c.id) for c in self.site.scene.chargers}

    def on(self):
        return {name for name, eirp_dbm in self.powers().items() if eirp_dbm is not None}

    def is_at_plan(self):
        planned = {c.id: c.planned_dbm for c in self.snapshot().chargers}
        return bool(self.on()) and planned == self.powers()

    def reason(self, charger_id):
        return next(c.reason for c in self.snapshot().chargers if c.id == charger_id)

    def wait(self, condition, within_s):
        took_s = self.advance_until(condition, within_s)
        assert took_s is not None, f"not within {within_s} s:\n" + "\n".join(self.log[-15:])
        return took_s

    def keeps(self, condition, for_s):
        broke_s = self.advance_until(lambda: not condition(), for_s)
        assert broke_s is None, f"broken after {broke_s} s:\n" + "\n".join(self.log[-15:])

    def resume(self):
        """Why it was refused, or None."""
        events = filter(None, map(as_event, self.request(Request("resume"))))
        return next((event.text for event in events if event.kind == "refused"), None)


def charging(data=None, **options):
    bench = Bench(data, **options)
    bench.wait(bench.is_at_plan, 7)
    bench.advance(1.13)
    return bench


def favour(bench, node_id):
    """Fill every node but one, so that the plan must move its power."""
    for node in bench.site.scene.nodes:
        energy_j = node.capacity_j / 50 if node.id == node_id else node.capacity_j
        bench.sim.inject("node-energy", node.id, energy_j=energy_j)
