"""Each node's energy between its reports."""

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.control.demand.rates import ENERGY_SD_SHARE, Rates
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.site.model import Site
from lrec_profiles.power import dbm_to_w

# Learning is done in batches, which keeps it off most cycles; at a change of power, sooner.
LEARN_EVERY_S, LEARN_AT_MOST_EVERY_S = 10.0, 5.0
# An input power that is reported this soon after a change may have been measured before it.
SETTLE_S = 2.0


class Estimates:
    def __init__(self, site: Site, harvest: Harvest, can_report: Bools, now_s: float) -> None:
        nodes, self._harvest, self._can_report = site.scene.nodes, harvest, can_report
        self._cycle_s = site.control.cycle_s
        self.capacity_j = np.array([node.capacity_j for node in nodes], dtype=float)
        drain_w = np.array([node.drain_w for node in nodes], dtype=float)
        # A small store could run flat while it waits for a relay.
        only_on_off = (harvest.squared_radii_m2.top == 1).astype(np.intp)
        self.rates = Rates(self.capacity_j, drain_w, may_forget=harvest.stored_w(only_on_off) == 0)
        # The best estimate, and the same if the rates are worse by one standard deviation.
        self._both_j = np.array([[node.initial_j for node in nodes]] * 2, dtype=float)
        self.energy_j: Floats = self._both_j[0]
        self.low_j: Floats = self._both_j[1]
        self.delivered_j, self.model_w = np.zeros((2, len(nodes)))
        self.input_dbm = np.full(len(nodes), np.nan)
        self.is_measured: Bools = np.zeros(len(nodes), dtype=bool)
        # What has been reported since the last batch, and not yet learnt from.
        self._has_energy, self._has_input = np.zeros((2, len(nodes)), dtype=bool)
        self._changed_s = self._advanced_s = self._learnt_s = now_s
        self._set_rates()

    def advance(self, elapsed_s: float) -> None:
        both_j, stored_j = self._both_j, self.stored_w * elapsed_s
        both_j += stored_j - self._drains_w * elapsed_s
        self.delivered_j += stored_j
        if (is_over := both_j > self.capacity_j).any():
            self.delivered_j -= (self.energy_j - self.capacity_j) * is_over[0]
            np.minimum(both_j, self.capacity_j, out=both_j)
        both_j[both_j < 0] = 0.0

    def net_w(self) -> Floats:
        return np.asarray(self.stored_w - self._drains_w[0])

    def may_run_flat(self, within_s: float) -> Bools:
        """At the present power. One that is empty to within a report's error counts too."""
        left_j = self.low_j + np.minimum(self.stored_w - self._drains_w[1], 0) * within_s
        return np.asarray(left_j < ENERGY_SD_SHARE * self.capacity_j)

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
        self.rates.advance(self.model_w, now_s - self._advanced_s)
        self._advanced_s = now_s
        if is_due:
            self._learn(now_s)
        if model_w is not None:
            self.rates.change_power(np.abs(model_w - self.model_w) * self._cycle_s)
            self.model_w, self._changed_s = model_w, now_s
        self._has_input[:] = False
        self._set_rates()

    def _learn(self, now_s: float) -> None:
        has_input = self._has_input & (self.model_w > 0) & ~np.isnan(self.input_dbm)
        if has_input.any():
            factor = self._from_input_w(slice(None)) / np.where(has_input, self.model_w, 1.0)
            self.rates.learn_factor(has_input, np.where(has_input, factor, 0.0))
        # The estimate is the report, carried on for the few seconds since.
        if self._has_energy.any():
            self.rates.learn_energy(self._has_energy, self.energy_j)
        self._has_energy[:], self._learnt_s = False, now_s

    def _from_input_w(self, rows: Ints | slice) -> Floats:
        # Bounded, since a node can send any number.
        input_w = dbm_to_w(np.minimum(self.input_dbm[rows], 60.0))
        return self._harvest.converted_w(input_w, rows)

    def _set_rates(self) -> None:
        rates = self.rates
        self.stored_w = rates.factor * self.model_w
        # No report will ever settle the doubt about a node without a link: the file is all we have.
        doubt_w = rates.doubt_w(self.model_w) * self._can_report
        self._drains_w = np.array([rates.drain_w, rates.drain_w + doubt_w])
        self.planned_drain_w = rates.drain_for_plans_w()
