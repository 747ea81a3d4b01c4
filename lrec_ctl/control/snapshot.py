"""The controller at one instant, for other threads to read at their leisure."""

import math
from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Bools, Floats
from lrec_ctl.control.controller import Controller
from lrec_ctl.control.tally import Tally
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.safety.lease_test import LeaseTest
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
    lapse: LeaseTest | None = None


def take_snapshot(controller: Controller, now_s: float) -> Snapshot:
    fleet, demand, plan = controller.fleet, controller.demand, controller.desk.plan
    may_emit_w = np.array([ledger.may_emit_w(now_s) for ledger in fleet.ledgers], dtype=float)
    plans = (plan, controller.steering.covering_plan)
    bound = min((p.bound(may_emit_w) for p in plans if p is not None), default=math.inf)
    return Snapshot(
        site=controller.site,
        now_s=now_s,
        state=controller.supervisor.state,
        reason=controller.supervisor.reason,
        latch=controller.supervisor.latch,
        dry_run=controller.dry_run,
        budget=controller.probes.budget.share,
        exposure_bound=0.0 if not may_emit_w.any() else bound if bound < math.inf else None,
        certificate=None if plan is None else plan.certificate,
        planner_trouble=controller.desk.trouble,
        may_emit_w=may_emit_w,
        chargers=tuple(_charger(controller, index, now_s) for index in range(len(fleet.ids))),
        probes=tuple(_probe(controller, i, now_s) for i in range(len(controller.probes.watches))),
        nodes=NodesView(
            demand.energy_j.copy(),
            demand.delivered_j.copy(),
            now_s - demand.heard_s,
            demand.input_dbm.copy(),
            demand.is_measured.copy(),
            demand.is_silent.copy(),
        ),
        tallies=tuple(watch.tally for watch in controller.probes.watches),
        lapse=fleet.lapse,
    )


def _charger(controller: Controller, index: int, now_s: float) -> ChargerView:
    fleet, plan, journal = controller.fleet, controller.desk.plan, controller.journal
    name, ledger, level = fleet.ids[index], fleet.ledgers[index], int(fleet.levels[index])
    energy_j = float(controller.demand.charger_energy_j[index])
    return ChargerView(
        id=name,
        eirp_dbm=fleet.table.dbm(index, level),
        radius_m=controller.site.scene.chargers[index].radii_m[level - 1] if level else 0.0,
        reported_dbm=ledger.reported_dbm,
        may_emit_dbm=to_dbm(ledger.may_emit_w(now_s)),
        planned_dbm=None if plan is None else fleet.table.dbm(index, plan.wanted[index]),
        reason=controller.why(index, now_s),
        in_touch=ledger.obeys(now_s),
        trouble=fleet.trouble(index, now_s, journal.hint_for(name, now_s)),
        unleased=not fleet.switching[index].leased,
        energy_j=energy_j if energy_j < math.inf else None,
        identity=journal.identities.get(name),
    )


def _probe(controller: Controller, index: int, now_s: float) -> ProbeView:
    probes, journal = controller.probes, controller.journal
    watch = probes.watches[index]
    name = watch.probe.id
    return ProbeView(
        id=name,
        w_m2=watch.w_m2,
        age_s=None if watch.w_m2 is None else now_s - watch.read_s,
        predicted_w_m2=probes.emissions.latest.predicted[index],
        limit_w_m2=watch.limit_w_m2,
        background_w_m2=probes.budget.background_at(index) * watch.limit_w_m2,
        peak_w_m2=watch.peak_w_m2,
        average_6min_w_m2=watch.averages.over(360, now_s),
        average_30min_w_m2=watch.averages.over(1800, now_s),
        trouble=watch.trouble(now_s, journal.hint_for(name, now_s)),
        identity=journal.identities.get(name),
    )
