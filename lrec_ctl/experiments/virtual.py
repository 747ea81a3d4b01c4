"""One run on virtual time, measured by the simulator's truth."""

from dataclasses import replace
from functools import partial

import numpy as np

from lrec_ctl.control.plan_scheduler import REFRESH_S
from lrec_ctl.control.signals import Request
from lrec_ctl.experiments.events import OPERATOR_EVENTS, SITE_EVENTS, site_after
from lrec_ctl.experiments.incidents import IncidentLog
from lrec_ctl.experiments.model import Result, Run, Sample, TimedEvent
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.simulation.room import room_spec, wire_privately
from lrec_sim.simulation import Simulation
from lrec_sim.truth import Truth

# What happens to the room itself, and not to a device or its link.
ROOM_EVENTS = ("background", "reflection", "node-energy", "node-drain", *SITE_EVENTS)


def run_virtually(run: Run) -> Result:
    rig = _Controlled(run) if run.planner.is_controlled else _Uncontrolled(run)
    series = []
    for at_s, event in run.timeline():
        # What is due at the start must precede the devices' first boot.
        if at_s > 0:
            rig.advance_to(at_s)
        if event is None:
            series.append(measure(rig.sim.truth()) | rig.facts())
        else:
            rig.apply(event)
    return Result(series, rig.notes, rig.failure)


def measure(truth: Truth) -> Sample:
    nodes = truth.nodes.values()
    delivered_j = np.array([node.delivered_j for node in nodes])
    sample: Sample = {
        "time_s": truth.now_s,
        "useful_energy_j": truth.delivered_j,
        "energy_spent_j": truth.spent_j,
        "exposure": truth.exposure,
        "peak_exposure": truth.peak_exposure,
        "over_limit_s": truth.over_limit_s,
        "node_outage_s": sum(node.outage_s for node in nodes),
        "nodes_out": sum(node.energy_j <= 0 for node in nodes),
        "stored_j": sum(node.energy_j for node in nodes),
        "switchings": truth.switchings,
    }
    if truth.zones:
        sample["site_peak_exposure"] = truth.site.peak_exposure
        sample["zone_longest_over_s"] = max(zone.longest_over_s for zone in truth.zones.values())
    if (squares := float(np.square(delivered_j).sum())) > 0:
        sample["jain_balance"] = float(delivered_j.sum()) ** 2 / (len(nodes) * squares)
    return sample


class _Controlled:
    def __init__(self, run: Run) -> None:
        self._run, self._site, self._incidents = run, run.site, IncidentLog()
        planner = run.planner.make(run.site.scene, run.seed)
        self._bench = VirtualBench(run.site, run.seed, run.room, planner)
        self._bench.listeners.append(self._incidents.stepped)
        self.sim, self.notes = self._bench.sim, self._incidents.notes

    @property
    def failure(self) -> str | None:
        return self._incidents.failure

    def advance_to(self, at_s: float) -> None:
        self._bench.advance(at_s - self.sim.now_s)

    def facts(self) -> Sample:
        incidents, state = self._incidents, self._bench.engine.state
        return {
            "state": str(state),
            "refused_plans": incidents.refused_plans,
            "trips": incidents.trips,
        }

    def apply(self, event: TimedEvent) -> None:
        if event.name in OPERATOR_EVENTS:
            action = Request("stop" if event.name == "stop" else "resume", "the experiment")
            self._bench.request(action)
        elif event.name != "zone-limit":
            self.sim.schedule(event.faults, self.sim.now_s, event.duration_s)
        if event.name in SITE_EVENTS:
            self._site = site_after(self._site, event)
            planner = self._run.planner.make(self._site.scene, self._run.seed)
            self._bench.reload(self._site, planner, partial(self._reloaded, event))

    def _reloaded(self, event: TimedEvent) -> None:
        """A new limit counts from when the controller has it."""
        if event.name == "zone-limit":
            self.sim.schedule(event.faults, self.sim.now_s)


class _Uncontrolled:
    """The planner's levels go straight to the simulated room, and no device is spoken to."""

    failure = None  # These planners are our own, so an error in one is raised.

    def __init__(self, run: Run) -> None:
        self._run, self._site = run, run.site
        self._planner = run.planner.make(run.site.scene, run.seed)
        self._plan_s = 0.0
        probes = [device for device in wire_privately(run.site).devices if device.role == "probe"]
        # A disturbance may be placed at a probe, which the simulator must then know.
        named = {fault.device for event in run.events for fault in event.faults}
        needed = [probe for probe in probes if probe.id in named]
        self.sim = Simulation(room_spec(run.site), needed, run.seed, run.room)
        missed = sorted({event.name for event in run.events}.difference(ROOM_EVENTS))
        self.notes = [f"with no controller, {', '.join(missed)} had no effect"] if missed else []

    def advance_to(self, at_s: float) -> None:
        while self._plan_s < at_s:
            self.sim.advance(self._plan_s)
            self._plan()
            self._plan_s += REFRESH_S
        self.sim.advance(at_s)

    def facts(self) -> Sample:
        return {}

    def apply(self, event: TimedEvent) -> None:
        if event.name in ROOM_EVENTS:
            self.sim.schedule(event.faults, self.sim.now_s, event.duration_s)
        if event.name in SITE_EVENTS:
            self._site = site_after(self._site, event)
            self._planner = self._run.planner.make(self._site.scene, self._run.seed)
            self._plan_s = self.sim.now_s

    def _plan(self) -> None:
        scene, control, room = self._site.scene, self._site.control, self.sim.room
        truth = room.truth()
        left_j = [np.inf if c.energy_j is None else c.energy_j for c in truth.chargers.values()]
        request = replace(
            PlanRequest.initial(scene, control.horizon_s, control.objective),
            node_energy_j=np.array([node.energy_j for node in truth.nodes.values()], dtype=float),
            charger_energy_j=np.array(left_j, dtype=float),
        )
        for charger, level in zip(room.spec.chargers, self._planner.plan(request), strict=True):
            eirp_dbm = charger.levels_dbm[level - 1] if level else None
            room.emit(charger.id, eirp_dbm)
            if charger.interlock:
                room.emit(charger.interlock, eirp_dbm)
