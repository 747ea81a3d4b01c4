"""One seeded sequence of faults on a site drawn at random, judged by the simulator's truth."""

from dataclasses import replace
from functools import cache
from random import Random

import numpy as np

from lrec_ctl.control.signals import Request
from tests.control.remembered import RememberingBench
from tests.control.test_hardware_faults import INSTRUMENTS, PLUGS, hardware_data
from tests.control.test_presence import office_data
from tests.disturbances import PLAIN
from tests.rooms import Bench, favour, room_data, site_of

STEPS = 8
DELAYS_S = [0.1, 0.3, 0.7, 1.4, 2.9, 5.0]
PAUSES_S = [0.0, 0.01, 0.13, 0.5, 1.1, 2.6]
# Mostly the slowest that the reference protocol allows, which tells the kernel least.
PROBE_PERIODS_S = [0.5, 0.2, 0.5, 0.5, 0.5]
# An excess is relearnt from 30 readings, and a test of it may have to be repeated.
RECOVERY_READINGS = 200
SITES = [
    "levels",
    "levels",
    "levels",
    "strict",
    "guarded",
    "blind",
    "office",
    "indoors",
    "hardware",
]
# A sensor is stale after 3 s; a charger that does not hear of it then keeps its lease of 3 s.
ENTRY_S = 3.0 + 3.0 + 0.2


class Reckless:
    def plan(self, request):
        return request.highest


@cache
def data_and_site(kind, variant):
    data = room_data()
    if kind == "guarded":
        data["probe"][0]["guards"] = ["c1"]
    elif kind == "strict":
        cot = [[5, 0], [6, 0], [6, 1], [5, 1]]
        data["zone"] = [{"name": "cot", "area": cot, "limit": "0.04 W/m2"}]
    elif kind == "blind":
        del data["probe"]
    elif kind == "office":
        data = office_data(vacant_after_s=1)
    elif kind == "indoors":
        del data["exposure"]["reflection"]
    elif kind == "hardware":
        rng = Random(variant)
        data = hardware_data(rng.choices([*INSTRUMENTS, None], k=3), rng.choices(PLUGS, k=3))
    return data, site_of(data)


def draw_site(rng):
    kind = rng.choice(SITES)
    return kind, rng.randrange(8) if kind == "hardware" else 0


class Sequence:
    def __init__(self, seed):
        self.rng = rng = Random(seed)
        self.kind, variant = draw_site(rng)
        _, self.site = data_and_site(self.kind, variant)
        # Only adjustable chargers under every probe's guard can be kept within a stronger room.
        self.room = (
            rng.choice(["model", "stronger", "background"]) if self.kind == "levels" else "model"
        )
        extra_db = rng.choice([1.5, 3.0]) if self.room == "stronger" else 0.0
        background_w_m2 = rng.choice([0.1, 0.2]) if self.room == "background" else 0.0
        if self.kind == "strict":
            self.room, background_w_m2 = "background", 0.015
        settings = replace(PLAIN, extra_db=extra_db, background_w_m2=background_w_m2, furniture=0)
        self.bench = RememberingBench(self.site, seed=seed, settings=settings)
        # A trial may spend half of the margin on a background, and a stronger room all of it.
        self.most = {"model": 10**-0.1 + 1e-6, "background": 0.9, "stronger": 1.0}[self.room]
        devices = self.bench.site.devices
        self.chargers = [d.id for d in devices if d.role in ("charger", "interlock")]
        self.probes = [d.id for d in devices if d.role == "probe"]
        self.sensors = [d.id for d in devices if d.role == "presence"]
        self.told = [f"seed {seed}: {self.kind}, {self.room}"]
        self.probe_period_s = PROBE_PERIODS_S[seed % len(PROBE_PERIODS_S)]
        self.pace_probes()

    def pace_probes(self):
        if self.probes:
            self.inject("probe-slow", None, period_s=self.probe_period_s)

    def run(self):
        if self.room == "stronger" and self.rng.random() < 0.3:
            self.inject(self.rng.choice(["probe-deaf", "probe-stuck-low"]), None)
        if self.room == "background":
            self.advance(2.5)  # A probe that is dead from the start cannot know of it.
            self.advance(2)
            self.expect(self.bench.peak <= 0.81, "the background is not out of the budget")
        self.advance(self.rng.choice([0, 1.7, 2.1, 5, 5]))
        strikes = [self.move_demand, self.mangle, self.strike_charger, self.halt, self.reload]
        strikes += [self.change_planner, self.operate, self.repair, self.strike_site]
        strikes += [self.strike_probe] * 2 * bool(self.probes) + [self.people] * 4 * bool(
            self.sensors
        )
        for _ in range(STEPS):
            self.rng.choice(strikes)()
            self.advance(self.rng.choice(PAUSES_S))
        if self.kind == "levels" and self.room == "model":
            self.recover()
            self.face_a_change()
        elif self.kind == "office":
            self.recover()
            self.face_an_entry()

    def advance(self, duration_s):
        self.bench.advance(duration_s)
        truth = self.bench.sim.truth()
        peak = truth.site.peak_exposure if self.sensors else truth.peak_exposure
        self.expect(peak <= self.most, f"peak {peak:.3f}")
        for name, zone in truth.zones.items():
            self.expect(zone.longest_over_s <= ENTRY_S, f"{name} was over for too long")

    def expect(self, holds, text):
        assert holds, "\n".join([text, *self.told, *self.bench.log[-25:]])

    def tell(self, *what):
        self.told.append(f"{self.bench.now_s:.2f} s: {what}")

    def inject(self, fault, device, **params):
        self.tell(fault, device, params)
        self.bench.sim.inject(fault, device, **params)

    def move_demand(self):
        self.tell("demand", node := self.rng.choice(["n1", "n3", "n5", None]))
        favour(self.bench, node)
        self.advance(1)

    def mangle(self):
        rng = self.rng
        # Plugs and instruments count on the order that one connection gives.
        ways = ["delayed", "dropped"] + ["duplicated", "reordered"] * (self.kind != "hardware")
        how, what = rng.choice(ways), rng.choice(["commands", "reports"])
        # The ramp counts on a reading being no later than its probe's lag and the way to us.
        devices = self.chargers + self.probes * (self.room == "model" or how == "dropped")
        params = {"share": 0.5} if how == "dropped" else {"delay_s": rng.choice(DELAYS_S)}
        self.inject(f"{what}-{how}", rng.choice(devices), **params)

    def strike_charger(self):
        faults = ["charger-deaf", "charger-mute", "reboot", "cable-pulled", "device-missing"]
        faults += ["charger-late", "commands-replayed", "clock-drift"] * (self.kind != "hardware")
        self.inject(self.rng.choice(faults), self.rng.choice(self.chargers))

    def strike_probe(self):
        faults = ["silent", "nan", "garbage", "frozen", "deaf", "stuck-low", "reads"]
        fault, device = self.rng.choice(faults), self.rng.choice([*self.probes, None])
        if fault != "reads":
            self.inject(f"probe-{fault}", device)
            return
        self.inject("probe-reads", device, w_m2=self.rng.choice([0.0, 0.39, 2.0]))
        self.advance(0.5)
        self.bench.sim.repair("probe-reads")

    def strike_site(self):
        self.inject(self.rng.choice(["broker-lost", "node-silent"]), None)

    def people(self):
        move = self.rng.choice(["enters", "enters", "leaves", "silent", "garbage"])
        if move == "enters":
            self.inject("person-enters", None, zone=self.rng.choice(["west", "east"]))
            self.advance(self.rng.choice([0, ENTRY_S + 1]))
        elif move == "leaves":
            self.inject("person-leaves", None)
            self.advance(2.5)
        else:
            self.inject(f"presence-{move}", self.rng.choice(self.sensors))

    def halt(self):
        halt, for_s = self.rng.choice([Bench.kill, Bench.freeze]), self.rng.choice(PAUSES_S)
        self.tell(halt.__name__, for_s)
        halt(self.bench)
        self.advance(for_s)
        self.bench.revive()

    def reload(self):
        site = self.site
        if self.kind in ("levels", "blind") and self.rng.random() < 0.5:
            site = without_c1(self.kind)
        self.tell("reload", len(site.scene.chargers))
        self.bench.reload(site)

    def change_planner(self):
        is_reckless, plan_s = self.rng.random() < 0.5, self.rng.choice([0.0, 0.1, 2.0, 1e6])
        self.tell("planner", is_reckless, plan_s)
        self.bench.planner = Reckless() if is_reckless else self.bench.planner
        self.bench.plan_s = plan_s

    def operate(self):
        self.tell(action := self.rng.choice(["stop", "resume", "resume", "take-out", "put-back"]))
        self.bench.request(Request(action, charger="c2"))

    def repair(self):
        self.tell("repair")
        self.bench.sim.repair()
        self.pace_probes()
        self.advance(2)

    def recover(self):
        """With all mended, the power comes back."""
        bench = self.bench
        self.repair()
        self.advance(max(DELAYS_S) - 2)  # A reading still on its way would pass for a background.
        if self.sensors:
            self.inject("person-leaves", None)
        bench.plan_s = 0.1
        favour(bench, "n4")
        bench.reload(self.site)
        self.advance(1)
        bench.request(Request("put-back", charger="c2"))
        self.expect(bench.resume() is None, "resume was refused")
        within_s = RECOVERY_READINGS * self.probe_period_s
        took_s = bench.advance_until(lambda: bench.sim.room.probe_exposure("p1") > 0.6, within_s)
        self.expect(took_s is not None, "the power did not come back")
        self.advance(2)

    def face_an_entry(self):
        if self.rng.random() < 0.5:
            self.inject("presence-silent", "r1")
        self.inject("person-enters", None, zone="west")
        self.bench.advance(3.1)
        is_down = self.bench.sim.truth().zones["west"].exposure <= self.most
        self.expect(is_down and self.bench.latch is None, "the entry was not met")

    def face_a_change(self):
        bench = self.bench
        if self.rng.random() < 0.5:
            self.inject("reflection", None, extra_db=6)
            # Not the latch itself: a measurement of the background may have come first.
            took_s = bench.advance_until(lambda: not bench.on(), self.probe_period_s + 0.05)
            self.expect(took_s is not None, "no trip")
        else:
            self.inject("reflection", None, extra_db=0.9)
            bench.advance(6)
            shares = np.array([bench.sim.room.probe_exposure(name) for name in self.probes])
            self.expect(shares.max() < 0.87, f"the budget did not shrink: {shares}")


@cache
def without_c1(kind):
    data = data_and_site(kind, 0)[0]
    return site_of(data | {"charger": data["charger"][1:]})
