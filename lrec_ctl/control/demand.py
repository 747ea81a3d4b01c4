"""What the nodes need and the chargers have left: reported, or else estimated."""

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.site.model import Site
from lrec_drivers.messages import NodeReport
from lrec_profiles.power import to_watts

FULL_SHARE = 0.995
# A reported input power stands in for the model's for this long, while power is unchanged.
INPUT_VALID_S = 30.0
# In a wake-up, silent nodes outweigh the rest, and one of them in turn outweighs all.
WAKE_WEIGHT = 10.0
WAKE_FIRST_WEIGHT = 1000.0
MAX_TURNS_OWED = 100


class Demand:
    def __init__(self, site: Site, table: PowerLevels, now_s: float) -> None:
        nodes, chargers = site.scene.nodes, site.scene.chargers
        self._settings = site.control
        self._table = table
        self.harvest = Harvest(site.scene)
        self._index = {node.id: index for index, node in enumerate(nodes)}
        self.capacity_j = np.array([node.capacity_j for node in nodes], dtype=float)
        self._drain_w = np.array([node.drain_w for node in nodes], dtype=float)
        self.energy_j = np.array([node.initial_j for node in nodes], dtype=float)
        self.heard_s = np.full(len(nodes), -np.inf)
        self.input_dbm = np.full(len(nodes), np.nan)
        self.is_measured: Bools = np.zeros(len(nodes), dtype=bool)
        self.is_silent: Bools = np.zeros(len(nodes), dtype=bool)
        self.weight = np.ones(len(nodes))
        self.horizon_s = site.control.horizon_s
        # The model's estimate of what each node has stored since the start.
        self.delivered_j = np.zeros(len(nodes))
        wired = {d.id for d in site.devices if d.role == "node" and (d.port or d.topic)}
        self._can_report = np.array([node.id in wired for node in nodes], dtype=bool)
        self._reports: dict[int, NodeReport] = {}

        self.charger_energy_j = np.array(
            [np.inf if c.energy_j is None else c.energy_j for c in chargers], dtype=float
        )
        self._supply_w = np.array([(c.supply_w, c.supply_w_per_eirp_w) for c in chargers])
        self._levels: Ints = np.zeros(len(chargers), dtype=np.intp)
        self._spending_w = np.zeros(len(chargers))
        self._model_w = np.zeros(len(nodes))
        self._reported_w = np.zeros(len(nodes))
        self._reported_until_s = np.full(len(nodes), -np.inf)
        self._started_s = self._updated_s = now_s

        # Only on/off chargers take turns: adjustable ones can share the limit instead.
        on_off = np.where(table.top == 1, 1, 0)
        self._takes_turns = (self.harvest.stored_w(on_off) > 0) & (self._settings.turn_s > 0)
        self._has_turns = bool(self._takes_turns.any())
        self._owed_s = np.zeros(len(nodes))

    def add(self, report: NodeReport) -> None:
        """Cheap, since there may be thousands a second; `update` takes them in."""
        self._reports[self._index[report.device_id]] = report

    def wanted_j(self) -> Floats:
        """The most that each node can use over the horizon."""
        wanted_j = self.capacity_j - self.energy_j + self._drain_w * self.horizon_s
        return np.where(self.weight > 0, wanted_j, 0.0)

    def has_heard_all(self) -> bool:
        return bool((np.isfinite(self.heard_s) | ~self._can_report).all())

    def update(self, emitting_w: Floats, now_s: float) -> None:
        elapsed_s, self._updated_s = now_s - self._updated_s, now_s
        stored_w = np.where(self._reported_until_s > now_s, self._reported_w, self._model_w)
        drained_j = self.energy_j - self._drain_w * elapsed_s
        gained_j = np.minimum(stored_w * elapsed_s, self.capacity_j - drained_j)
        self.delivered_j += gained_j
        self.energy_j = np.maximum(drained_j + gained_j, 0.0)
        self.charger_energy_j = np.maximum(self.charger_energy_j - self._spending_w * elapsed_s, 0)
        self._take_reports(now_s)
        self._follow(self._table.rounded_down(emitting_w))
        self._weigh(elapsed_s, now_s)

    def _take_reports(self, now_s: float) -> None:
        reports, self._reports = self._reports, {}
        if not reports:
            return
        rows = np.fromiter(reports, np.intp)
        # None becomes NaN.
        energy_j = np.array([report.energy_j for report in reports.values()], dtype=float)
        self.input_dbm[rows] = np.array([r.input_dbm for r in reports.values()], dtype=float)
        self.heard_s[rows] = now_s
        self.is_measured[rows] = measured = ~np.isnan(energy_j)
        capacity_j = self.capacity_j[rows]
        energy_j = np.where(energy_j >= FULL_SHARE * capacity_j, capacity_j, energy_j)
        self.energy_j[rows[measured]] = np.maximum(energy_j[measured], 0.0)
        for row in rows[~measured].tolist():
            if (input_dbm := reports[row].input_dbm) is not None:
                self._reported_w[row] = self.harvest.stored_from_input_w(row, to_watts(input_dbm))
                self._reported_until_s[row] = now_s + INPUT_VALID_S

    def _follow(self, levels: Ints) -> None:
        if not np.array_equal(levels, self._levels):
            self._levels = levels
            self._model_w = self.harvest.stored_w(levels)
            self._reported_until_s[:] = -np.inf
            fixed_w, per_eirp_w = self._supply_w.T
            self._spending_w = (fixed_w + per_eirp_w * self._table.at(levels)) * (levels > 0)

    def _weigh(self, elapsed_s: float, now_s: float) -> None:
        settings = self._settings
        silent_for_s = now_s - np.maximum(self.heard_s, self._started_s)
        self.is_silent = self._can_report & (silent_for_s > settings.silent_s)
        weight = np.ones(len(self.energy_j))
        if self._has_turns:
            unfed = self._takes_turns & (self._model_w == 0) & (self.wanted_j() > 0)
            owed_s = self._owed_s + np.where(unfed & self._levels.any(), elapsed_s, -elapsed_s)
            self._owed_s = np.clip(owed_s, 0, MAX_TURNS_OWED * settings.turn_s)
            weight += self._owed_s // settings.turn_s
        self.horizon_s = settings.horizon_s
        if self.is_silent.any():
            weight[self.is_silent] = 0.0
            wake_round, into_s = divmod(now_s - self._started_s, settings.wake_every_s)
            waking = np.flatnonzero(self.is_silent & self.harvest.reachable)
            if into_s >= settings.wake_every_s - settings.wake_s and len(waking):
                self.energy_j[waking] = 0.0  # Silent may mean flat.
                self.horizon_s = min(settings.horizon_s, settings.wake_s)  # It must charge now.
                weight[waking] = WAKE_WEIGHT
                weight[waking[int(wake_round) % len(waking)]] = WAKE_FIRST_WEIGHT
        self.weight = weight
