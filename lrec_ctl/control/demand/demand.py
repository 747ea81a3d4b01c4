"""What the nodes need and the chargers have left: reported, or else estimated."""

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.control import wording
from lrec_ctl.control.demand.estimates import Estimates
from lrec_ctl.control.demand.pace import Pace
from lrec_ctl.control.demand.reserve import LOW_WEIGHT, Reserve
from lrec_ctl.control.demand.turns import Claims, SwitchPace
from lrec_ctl.control.demand.waking import Waking
from lrec_ctl.control.signals import Event
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.site.model import Site
from lrec_drivers.messages import NodeReport

FULL_SHARE = 0.995
# Wake-ups and turns last minutes, so they need no look in every cycle.
WEIGH_EVERY_S = 2.0


class Demand:
    def __init__(self, site: Site, table: PowerLevels, now_s: float) -> None:
        nodes, chargers = site.scene.nodes, site.scene.chargers
        self._settings, self._table = site.control, table
        self.harvest = Harvest(site.scene)
        self._ids = [node.id for node in nodes]
        self._index = {name: index for index, name in enumerate(self._ids)}
        wired = {d.id for d in site.devices if d.role == "node" and (d.port or d.topic)}
        self._can_report = np.array([node.id in wired for node in nodes], dtype=bool)
        self._reports: dict[str, NodeReport] = {}
        self.pace = Pace(self._can_report, site.control.silent_s, now_s)
        self.nodes = Estimates(site, self.harvest, self._can_report, now_s)
        self.waking = Waking(site, self.nodes, self.pace, now_s)
        self._reserve = Reserve(self.nodes, site.control.horizon_s)
        # These are only ever changed in place.
        self.capacity_j, self.heard_s = self.nodes.capacity_j, self.pace.heard_s
        self.input_dbm, self.is_measured = self.nodes.input_dbm, self.nodes.is_measured
        self._full_j = FULL_SHARE * self.capacity_j
        self.is_silent: Bools = np.zeros(len(nodes), dtype=bool)
        self._counts_as_flat: Bools = np.zeros(len(nodes), dtype=bool)
        self._told_unresponsive: Bools = np.zeros(len(nodes), dtype=bool)
        self.weight = np.ones(len(nodes))
        self.horizon_s = site.control.horizon_s
        # The energy that plans assume: on the low side, since a flat node costs more than a spill.
        self.planned_j = self.nodes.low_j.copy()

        self.charger_energy_j = np.array(
            [np.inf if c.energy_j is None else c.energy_j for c in chargers], dtype=float
        )
        self._supply_w = np.array([(c.supply_w, c.supply_w_per_eirp_w) for c in chargers])
        self._levels: Ints = np.zeros(len(chargers), dtype=np.intp)
        self._spending_w = np.zeros(len(chargers))
        self._updated_s = self._weighed_s = now_s

        is_on_off = table.top == 1
        self.switching = SwitchPace(site, is_on_off)
        self._claims: Claims | None = None
        if is_on_off.any():
            cycle_s = float(self.switching.cycle_s.max())
            self._claims = Claims(site, self.harvest, is_on_off, cycle_s, now_s)

    @property
    def energy_j(self) -> Floats:
        return self.nodes.energy_j

    @property
    def delivered_j(self) -> Floats:
        return self.nodes.delivered_j

    def add(self, report: NodeReport) -> None:
        """Cheap, since there may be thousands a second; `update` takes them in."""
        self._reports[report.device_id] = report

    def wanted_j(self) -> Floats:
        """The most that each node can use over the horizon."""
        wanted_j = self.capacity_j - self.planned_j + self.nodes.planned_drain_w * self.horizon_s
        return np.where(self.weight > 0, wanted_j, 0.0)

    def has_heard_all(self) -> bool:
        return bool((np.isfinite(self.pace.heard_s) | ~self._can_report).all())

    def warnings(self) -> list[str]:
        return (
            [self._unresponsive(self._told_unresponsive)] if self._told_unresponsive.any() else []
        )

    def update(self, emitting_w: Floats, now_s: float) -> list[Event]:
        elapsed_s, self._updated_s = now_s - self._updated_s, now_s
        self.nodes.advance(elapsed_s)
        self.charger_energy_j = np.maximum(self.charger_energy_j - self._spending_w * elapsed_s, 0)
        self._take_reports(now_s)
        self._follow(self._table.rounded_down(emitting_w), now_s)
        self.is_silent = self.pace.silent_at_s < now_s
        low_j = self.nodes.low_j
        self.planned_j = np.where(low_j >= self._full_j, self.capacity_j, low_j)
        events = self._weigh(now_s) if now_s - self._weighed_s >= WEIGH_EVERY_S else []
        if not self.waking.is_idle:
            self.planned_j[self._counts_as_flat & self.is_silent] = 0.0
        return events

    def _take_reports(self, now_s: float) -> None:
        reports, self._reports = self._reports, {}
        if not reports:
            return
        rows = np.fromiter(map(self._index.__getitem__, reports), np.intp, len(reports))
        # None becomes NaN.
        energy_j = np.array([report.energy_j for report in reports.values()], dtype=float)
        input_dbm = np.array([report.input_dbm for report in reports.values()], dtype=float)
        self.pace.hear(rows, now_s)
        self.nodes.hear(rows, energy_j, input_dbm, now_s)

    def _follow(self, levels: Ints, now_s: float) -> None:
        model_w = None
        if (levels != self._levels).any():
            self._levels, model_w = levels, self.harvest.stored_w(levels)
            fixed_w, per_eirp_w = self._supply_w.T
            self._spending_w = (fixed_w + per_eirp_w * self._table.at(levels)) * (levels > 0)
        self.nodes.follow(model_w, now_s)

    def _weigh(self, now_s: float) -> list[Event]:
        elapsed_s, self._weighed_s = now_s - self._weighed_s, now_s
        settings, waking = self._settings, self.waking
        were_alike = self._all_count_alike()
        self._reserve.review()
        waking.review(self.is_silent, self.harvest.reachable, elapsed_s, now_s)
        if were_alike and self._all_count_alike():
            return []
        # Of a node that has never spoken we have only the site file's guess.
        self._counts_as_flat = waking.may_be_flat | (self.is_silent & np.isinf(self.pace.heard_s))
        self.weight = np.ones(len(self._ids))
        if self._claims is not None:
            energy_j, is_any_on = self.planned_j * ~self._counts_as_flat, bool(self._levels.any())
            self.weight = self._claims.weights(self.nodes, energy_j, is_any_on, elapsed_s, now_s)
        self.weight[self._reserve.is_low] *= LOW_WEIGHT
        waking.weigh(self.weight)
        # A short horizon makes the plan charge them now, not evenly over minutes.
        is_urgent = waking.is_waking.any()
        self.horizon_s = min(settings.horizon_s, settings.wake_s if is_urgent else np.inf)
        return self._news()

    def _all_count_alike(self) -> bool:
        return self._claims is None and self.waking.is_idle and not self._reserve.is_low.any()

    def _news(self) -> list[Event]:
        before, now = self._told_unresponsive, self.waking.is_unresponsive.copy()
        self._told_unresponsive, events = now, []
        if (lost := now & ~before).any():
            events.append(Event("device", self._unresponsive(lost), "warning", self._only(lost)))
        if (back := before & ~now).any():
            text = f"heard again: {self._names(back)}"
            events.append(Event("device", text, "info", self._only(back)))
        return events

    def _unresponsive(self, nodes: Bools) -> str:
        return (
            f"silent after ample charge: {self._names(nodes)}. Check the node, its link and its "
            "position; until it speaks it gets power only in retries, at growing intervals"
        )

    def _names(self, nodes: Bools) -> str:
        return wording.names([self._ids[row] for row in np.flatnonzero(nodes)])

    def _only(self, nodes: Bools) -> str | None:
        return self._ids[int(nodes.argmax())] if nodes.sum() == 1 else None
