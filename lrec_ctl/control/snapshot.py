"""The controller at one instant, for other threads to read at their leisure."""

import math
from dataclasses import dataclass, field

import numpy as np

from lrec_ctl.arrays import Bools, Floats
from lrec_ctl.control.controller import Controller
from lrec_ctl.control.probe_records import Tally
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.safety.chargers.lease_test import LeaseTest
from lrec_ctl.safety.kernel import Kernel
from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.states import Latch, State
from lrec_ctl.site.model import Site
from lrec_profiles.power import to_dbm


@dataclass(frozen=True, slots=True)
class ChargerView:
    """Powers are EIRP, and None is off."""

    id: str
    # What it was last told, and the radius of that.
    eirp_dbm: float | None
    radius_m: float
    reported_dbm: float | None
    may_emit_dbm: float | None
    planned_dbm: float | None
    reason: str
    in_touch: bool
    # What is wrong with the charger itself.
    trouble: str | None
    unleased: bool
    energy_j: float | None
    identity: str | None
    in_service: bool = True
    # How often it has been switched on since this site was loaded.
    switch_ons: int = 0


@dataclass(frozen=True, slots=True)
class ProbeView:
    id: str
    w_m2: float | None
    age_s: float | None
    predicted_w_m2: float
    limit_w_m2: float
    background_w_m2: float
    peak_w_m2: float
    average_6min_w_m2: float | None
    average_30min_w_m2: float | None
    trouble: str | None
    identity: str | None
    # It has answered a rise of power, and nothing since says that it has died.
    trusted: bool = False
    # None until it has been estimated.
    noise_db: float | None = None
    # How many times the prediction it has read.
    excess: float = 1.0
    # Where it trips on a mean: over how long, and that mean.
    average_s: float = 0.0
    mean_w_m2: float | None = None


@dataclass(frozen=True, slots=True)
class ZoneView:
    """A zone that has sensors."""

    name: str
    # While it is false, the zone's limit has lapsed.
    occupied: bool
    # How long until its limit lapses, while all its sensors say "empty".
    lapses_in_s: float | None


@dataclass(frozen=True, slots=True)
class SensorView:
    id: str
    # What it counts as: silence and garbage are "occupied" too.
    occupied: bool
    age_s: float | None
    trouble: str | None
    identity: str | None


@dataclass(frozen=True, slots=True)
class NodesView:
    """In the scene's order. A node never heard from has an infinite age."""

    energy_j: Floats
    # The model's estimate of what each has stored since this site was loaded.
    delivered_j: Floats
    age_s: Floats
    # NaN where the last report had none.
    input_dbm: Floats
    # Whether it reports its energy; the rest are estimated.
    is_measured: Bools
    is_silent: Bools


@dataclass(frozen=True, slots=True)
class Snapshot:
    """Exposures and the budget are shares of the limit."""

    site: Site
    now_s: float
    state: State
    reason: str
    latch: Latch | None
    dry_run: bool
    budget: float
    # The certified bound on all that may be on the air; None while no plan covers it.
    exposure_bound: float | None
    certificate: Certificate | None
    planner_trouble: str | None
    may_emit_w: Floats
    chargers: tuple[ChargerView, ...]
    probes: tuple[ProbeView, ...]
    nodes: NodesView
    # By probe.
    tallies: tuple[Tally, ...] = ()
    lease_test: LeaseTest | None = None
    # The chargers that no trusted probe guards and can see.
    unwatched: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    zones: tuple[ZoneView, ...] = ()
    sensors: tuple[SensorView, ...] = ()
    # What this run was handed by the one before.
    first_memory: Memory = field(default_factory=Memory)
    # By probe: its readings under each limit that has been in force, the latest last.
    tallies_by_limit: tuple[dict[float, Tally], ...] = ()
    # Nodes need power, and what the probes found leaves no charger a level.
    is_dark_by_probes: bool = False


def take_snapshot(controller: Controller, now_s: float) -> Snapshot:
    kernel, demand = controller.kernel, controller.demand
    fleet, plan = kernel.fleet, kernel.selector.plan(kernel.vacant)
    may_emit_w = np.array([bound.may_emit_w(now_s) for bound in fleet.bounds], dtype=float)
    plans = [p for p in kernel.selector.plans() if p.vacant <= kernel.vacant]
    bound = min((p.bound(may_emit_w) for p in plans), default=math.inf) if may_emit_w.any() else 0.0
    is_known = bound < math.inf and not fleet.former_chargers_on(now_s)
    return Snapshot(
        site=controller.site,
        now_s=now_s,
        state=controller.supervisor.state,
        reason=controller.supervisor.reason,
        latch=controller.supervisor.latch,
        dry_run=controller.dry_run,
        budget=kernel.probes.budget(kernel.vacant, now_s).share,
        exposure_bound=bound if is_known else None,
        certificate=None if plan is None else plan.certificate,
        planner_trouble=controller.scheduler.trouble,
        may_emit_w=may_emit_w,
        chargers=tuple(_charger(controller, index, now_s) for index in range(len(fleet.ids))),
        probes=tuple(_probe(controller, index, now_s) for index in range(len(controller.records))),
        nodes=NodesView(
            demand.energy_j.copy(),
            demand.delivered_j.copy(),
            now_s - demand.heard_s,
            demand.input_dbm.copy(),
            demand.is_measured.copy(),
            demand.is_silent.copy(),
        ),
        tallies=tuple(record.tally for record in controller.records),
        lease_test=fleet.lease_test,
        unwatched=tuple(fleet.ids[i] for i in np.flatnonzero(controller.explain.unwatched())),
        warnings=tuple(controller.explain.warnings(now_s)),
        zones=_zones(kernel, now_s),
        sensors=tuple(_sensor(controller, name, now_s) for name in kernel.occupancy.sensors),
        first_memory=controller.first_memory,
        is_dark_by_probes=controller.explain.is_dark_by_probes(),
        tallies_by_limit=tuple(record.by_limit for record in controller.records),
    )


def _charger(controller: Controller, index: int, now_s: float) -> ChargerView:
    kernel = controller.kernel
    fleet, plan = kernel.fleet, kernel.selector.plan(kernel.vacant)
    name, bound, level = fleet.ids[index], fleet.bounds[index], int(fleet.levels[index])
    energy_j = float(controller.demand.charger_energy_j[index])
    return ChargerView(
        id=name,
        eirp_dbm=fleet.table.dbm(index, level),
        radius_m=controller.site.scene.chargers[index].radii_m[level - 1] if level else 0.0,
        reported_dbm=bound.reported_dbm,
        may_emit_dbm=to_dbm(bound.may_emit_w(now_s)),
        planned_dbm=None if plan is None else fleet.table.dbm(index, plan.wanted[index]),
        reason=controller.explain.level(index, now_s),
        in_touch=bound.is_under_control(now_s),
        trouble=controller.explain.charger_trouble(index, now_s),
        unleased=not bound.rules.is_leased,
        energy_j=energy_j if energy_j < math.inf else None,
        identity=controller.journal.identities.get(name),
        in_service=fleet.in_service[index],
        switch_ons=fleet.relays[index].switch_ons,
    )


def _probe(controller: Controller, index: int, now_s: float) -> ProbeView:
    probes, explain, record = (
        controller.kernel.probes,
        controller.explain,
        controller.records[index],
    )
    monitor, limit_w_m2 = probes.monitors[index], explain.limit_w_m2(index)
    trouble = None if monitor.is_well(now_s) else explain.probe_trouble(index, now_s)
    noise_db = round(10 * monitor.noise.sigma / math.log(10), 2)
    return ProbeView(
        id=monitor.probe.id,
        w_m2=monitor.w_m2,
        age_s=None if monitor.w_m2 is None else now_s - monitor.read_s,
        predicted_w_m2=probes.emissions.latest.predicted[index],
        limit_w_m2=limit_w_m2,
        background_w_m2=monitor.background.w_m2,
        peak_w_m2=record.peak_w_m2,
        average_6min_w_m2=record.averages.over(360, now_s),
        average_30min_w_m2=record.averages.over(1800, now_s),
        trouble=trouble or explain.alarm(index),
        identity=controller.journal.identities.get(monitor.probe.id),
        trusted=monitor.is_trusted,
        noise_db=noise_db if monitor.noise.is_known else None,
        excess=monitor.excess.value,
        average_s=monitor.probe.average_s,
        mean_w_m2=None if monitor.mean_share is None else monitor.mean_share * limit_w_m2,
    )


def _zones(kernel: Kernel, now_s: float) -> tuple[ZoneView, ...]:
    views = []
    for zone in kernel.occupancy.zones:
        left_s = kernel.occupancy.vacant_from_s(zone, now_s) - now_s
        is_occupied = zone.name not in kernel.vacant
        is_waiting = is_occupied and left_s < math.inf
        views.append(ZoneView(zone.name, is_occupied, max(left_s, 0.0) if is_waiting else None))
    return tuple(views)


def _sensor(controller: Controller, name: str, now_s: float) -> SensorView:
    state, journal = controller.kernel.occupancy.sensors[name], controller.journal
    is_heard, is_fresh = state.read_s > -math.inf, now_s < state.stale_at_s
    trouble = None
    if not is_fresh:
        since, hint = (
            f"for {state.sensor.stale_s:g} s" if is_heard else "yet",
            journal.hint_for(name, now_s),
        )
        trouble = f"sensor {name} has not reported {since}, so it counts as occupied"
        trouble += f" ({hint})" if hint else ""
    return SensorView(
        id=name,
        occupied=not is_fresh or state.empty_since_s == math.inf,
        age_s=now_s - state.read_s if is_heard else None,
        trouble=trouble,
        identity=journal.identities.get(name),
    )
