"""Mixes faults at random. LREC_FAULT_SEQUENCES sets how many sequences are tried."""

import os

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from lrec_ctl.control.signals import PlanAdopted, PowerChanged, Request, Send
from lrec_ctl.planning.planners import make_planner
from lrec_ctl.simulation.room import RoomSettings
from tests.rooms import CHARGERS, Bench, favour, room_data, site_of

PLANNER = make_planner("iterative", site_of().scene)

delays = st.sampled_from([0.1, 0.3, 0.7, 1.4, 2.9, 5.0])
pauses = st.sampled_from([0.0, 0.01, 0.13, 0.5, 1.1, 2.6, 4.0])
chargers = st.sampled_from(CHARGERS)
probes = st.sampled_from(["p1", "p2"])


class Reckless:
    def plan(self, request):
        return np.full(3, 30)


class Faults(RuleBasedStateMachine):
    """The room is exactly the model, so any excess over the budget is the controller's."""

    @initialize(guarded=st.sampled_from([["c1"], list(CHARGERS)]), lead_s=st.sampled_from([0, 5]))
    def start(self, guarded, lead_s):
        data = room_data()
        data["probe"][0]["guards"] = guarded
        quiet = RoomSettings(gain_error_db=0, ripple_db=0)
        self.bench = Bench(data, settings=quiet, planner=PLANNER)
        self.plan_dbm = {}
        self.bench.listeners.append(self.check_commands)
        self.run_for(lead_s)

    def check_commands(self, given, now_s, outputs):
        """Whatever data is lost, no power passes a certified plan or lacks a fresh probe."""
        for output in outputs:
            if isinstance(output, PlanAdopted):
                assert output.certificate.bound <= self.bench.site.scene.budget or not any(
                    c.planned_dbm for c in self.bench.snapshot().chargers
                )
                self.plan_dbm = dict(zip(CHARGERS, output.eirp_dbm, strict=True))
            elif isinstance(output, PowerChanged) and output.eirp_dbm is not None:
                assert output.eirp_dbm <= self.plan_dbm[output.device_id]
            elif isinstance(output, Send) and b"until_ms" in output.packet.payload:
                assert self.bench.latch is None
                for watch in self.bench.engine.controller.probes.watches:
                    if any(
                        f'"{name}"'.encode() in output.packet.payload for name in watch.probe.guards
                    ):
                        assert now_s - watch.read_s <= watch.probe.stale_s

    def run_for(self, duration_s):
        self.bench.advance(duration_s)
        assert self.bench.peak <= self.bench.site.scene.budget * (1 + 1e-6)

    @rule(node=st.sampled_from(["n1", "n3", "n5", None]), then_s=pauses)
    def move_demand(self, node, then_s):
        favour(self.bench, node)
        self.run_for(1 + then_s)

    @rule(
        fault=st.sampled_from(["delayed", "duplicated", "reordered"]),
        what=st.sampled_from(["commands", "reports"]),
        device=chargers | probes,
        delay_s=delays,
        then_s=pauses,
    )
    def mangle(self, fault, what, device, delay_s, then_s):
        self.bench.sim.inject(f"{what}-{fault}", device, delay_s=delay_s)
        self.run_for(then_s)

    @rule(what=st.sampled_from(["commands", "reports"]), device=chargers | probes, then_s=pauses)
    def drop(self, what, device, then_s):
        self.bench.sim.inject(f"{what}-dropped", device, share=0.5)
        self.run_for(then_s)

    @rule(
        fault=st.sampled_from(
            [
                "charger-deaf",
                "charger-mute",
                "charger-late",
                "commands-replayed",
                "reboot",
                "cable-pulled",
                "device-missing",
            ]
        ),
        device=chargers,
        then_s=pauses,
    )
    def strike_charger(self, fault, device, then_s):
        self.bench.sim.inject(fault, device)
        self.run_for(then_s)

    @rule(
        fault=st.sampled_from(["silent", "nan", "negative", "garbage", "frozen", "retained"]),
        device=probes,
        then_s=pauses,
    )
    def strike_probe(self, fault, device, then_s):
        self.bench.sim.inject(f"probe-{fault}", "p2" if fault == "retained" else device)
        self.run_for(then_s)

    @rule(w_m2=st.sampled_from([0.0, 0.2, 0.39, 2.0]), device=probes, then_s=pauses)
    def misread(self, w_m2, device, then_s):
        self.bench.sim.inject("probe-reads", device, w_m2=w_m2)
        self.run_for(0.5)
        self.bench.sim.repair("probe-reads")
        self.run_for(then_s)

    @rule(fault=st.sampled_from(["broker-lost", "node-silent", "ports-swapped"]), then_s=pauses)
    def strike_site(self, fault, then_s):
        swap = {"device": "c1", "other": "c2"} if fault == "ports-swapped" else {}
        self.bench.sim.inject(fault, **swap)
        self.run_for(then_s)

    @rule(halt=st.sampled_from([Bench.kill, Bench.freeze]), for_s=pauses, then_s=pauses)
    def halt_daemon(self, halt, for_s, then_s):
        halt(self.bench)
        self.run_for(for_s)
        self.bench.revive()
        self.run_for(then_s)

    @rule(reckless=st.booleans(), plan_s=st.sampled_from([0.0, 0.1, 2.0, 1e6]))
    def change_planner(self, reckless, plan_s):
        self.bench.planner = Reckless() if reckless else PLANNER
        self.bench.plan_s = plan_s

    @rule(action=st.sampled_from(["stop", "resume", "resume"]), then_s=pauses)
    def operate(self, action, then_s):
        self.bench.request(Request(action))
        self.run_for(then_s)

    @rule(device=st.none() | chargers | probes, then_s=pauses)
    def repair(self, device, then_s):
        self.bench.sim.repair(device=device)
        self.run_for(2 + then_s)


TestFaults = Faults.TestCase
TestFaults.settings = settings(
    max_examples=int(os.environ.get("LREC_FAULT_SEQUENCES", 60)), stateful_step_count=20
)
