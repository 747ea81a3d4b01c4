"""Each node's energy between its reports."""

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.control.demand.rates import Rates
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Scene

# Learning is done in batches, which keeps it off most cycles; at a change of power, sooner.
LEARN_EVERY_S, LEARN_AT_MOST_EVERY_S = 30.0, 5.0
# An input power that is reported this soon after a change may have been measured before it.
SETTLE_S = 2.0


class Estimates:
    def __init__(self, scene: Scene, harvest: Harvest, can_report: Bools, now_s: float) -> None:
        nodes, self._harvest, self._can_report = scene.nodes, harvest, can_report
        self.capacity_j = np.array([node.capacity_j for node in nodes], dtype=float)
        self.rates = Rates(self.capacity_j, np.array([node.drain_w for node in nodes], dtype=float))
        self.energy_j = np.array([node.initial_j for node in nodes], dtype=float)
        # The same if the rates are wrong by one standard deviation, for the worse.
        self.low_j = self.energy_j.copy()
        self.delivered_j, self.model_w = np.zeros((2, len(nodes)))
        self.input_dbm = np.full(len(nodes), np.nan)
        self.is_measured: Bools = np.zeros(len(nodes), dtype=bool)
        # What has been reported since the last batch, and not yet learnt from.
        self._has_energy, self._has_input = np.zeros((2, len(nodes)), dtype=bool)
        self._changed_s = self._advanced_s = self._learnt_s = now_s
        self._set_rates()

    def advance(self, elapsed_s: float) -> None:
        drained_j, stored_j = self._drain_w * elapsed_s, self.stored_w * elapsed_s
        left_j = self.energy_j - drained_j
        gained_j = np.minimum(stored_j, self.capacity_j - left_j)
        self.delivered_j += gained_j
        self.energy_j = np.maximum(left_j + gained_j, 0.0)
        low_j = self.low_j + stored_j - self._high_drain_w * elapsed_s
        self.low_j = np.minimum(np.maximum(low_j, 0.0), self.capacity_j)

    def net_w(self) -> Floats:
        return self.stored_w - self._drain_w

    def hear(self, rows: Ints, energy_j: Floats, input_dbm: Floats, now_s: float) -> None:
        """NaN is what a report leaves out."""
        self.input_dbm[rows] = input_dbm
        self.is_measured[rows] = measured = ~np.isnan(energy_j)
        self._has_energy[rows] |= measured
        self._has_input[rows] = now_s >= self._changed_s + SETTLE_S
        energy_j = np.minimum(np.maximum(energy_j, 0.0), self.capacity_j[rows])
        if not measured.all():
            energy_j = np.where(measured, energy_j, self.energy_j[rows])
            # Until the next batch or change of power, such a report stands in for the model.
            only_input = rows[~measured & ~np.isnan(input_dbm)]
            self.stored_w[only_input] = self._from_input_w(only_input)
        self.energy_j[rows] = self.low_j[rows] = energy_j

    def follow(self, model_w: Floats | None, now_s: float) -> None:
        """`model_w` is the model's new harvest, or None if power is unchanged."""
        is_change = model_w is not None
        every_s = LEARN_AT_MOST_EVERY_S if is_change else LEARN_EVERY_S
        is_due = now_s - self._learnt_s >= every_s
        if not (is_due or is_change):
            return
        self.rates.advance(self.model_w, now_s - self._advanced_s, is_change and not is_due)
        self._advanced_s = now_s
        if is_due:
            self._learn(now_s)
            if is_change:
                self.rates.advance(self.model_w, 0.0, then_changes=True)
        if model_w is not None:
            self.model_w, self._changed_s = model_w, now_s
        self._has_input[:] = False
        self._set_rates()

    def _learn(self, now_s: float) -> None:
        rows = np.flatnonzero(self._has_input & (self.model_w > 0) & ~np.isnan(self.input_dbm))
        self.rates.learn_factor(rows, self._from_input_w(rows) / self.model_w[rows])
        # The estimate is the report, carried on for the few seconds since.
        rows = np.flatnonzero(self._has_energy)
        self.rates.learn_energy(rows, self.energy_j[rows])
        self._has_energy[:], self._learnt_s = False, now_s

    def _from_input_w(self, rows: Ints) -> Floats:
        # Bounded, since a node can send any number.
        input_w = 1e-3 * 10 ** (np.minimum(self.input_dbm[rows], 60.0) / 10)
        return self._harvest.converted_w(input_w, rows)

    def _set_rates(self) -> None:
        rates = self.rates
        self.stored_w, self._drain_w = rates.factor * self.model_w, rates.drain_w
        # No report will ever settle the doubt about a node without a link: the file is all we have.
        self._high_drain_w = self._drain_w + rates.doubt_w(self.model_w) * self._can_report
        self.planned_drain_w = rates.drain_for_plans_w()
