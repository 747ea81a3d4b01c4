"""Planning as a linear program, or as an integer program where chargers have few levels.

Columns: each charger's power as a share of its top, each step of each node's demand, and a
switch for each level of a coarse charger. The model is kept, so HiGHS starts from its last basis.
"""

import highspy
import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.planning.headroom import Headroom
from lrec_ctl.planning.objective import UsefulEnergy

FEW_LEVELS = 4
# Work, never time, limits the solver, so that the same request gets the same plan.
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_max_nodes": 100,
    "mip_rel_gap": 0.005,
    "mip_allow_restart": False,
    "simplex_iteration_limit": 200_000,
}
# Of the value at stake, what all chargers at their top cost: it only breaks ties.
POWER_PRICE = 1e-5


class Program:
    """With `optimistic`, no safe plan beats its optimum. Otherwise it aims to be realistic."""

    def __init__(self, objective: UsefulEnergy, optimistic: bool = False) -> None:
        network = objective.network
        self._optimistic = optimistic
        self._table = table = network.eirp_w
        self._top_w = table.at(table.top)
        self._highs = highspy.Highs()
        for name, value in OPTIONS.items():
            self._highs.setOptionValue(name, value)
        squared_m2 = network.harvest.squared_radii_m2.values[:, 1:]
        per_w = squared_m2 / table.values[:, 1:]
        inputs_w = network.gains.terms(per_w.max(axis=1) * self._top_w)
        # A node's row is in units of its input with every charger at its top.
        self._unit_w = np.maximum(inputs_w.sum(axis=1), 1e-30)
        self._chargers, self._nodes = len(self._top_w), len(inputs_w)
        self._steps = len(objective.demand.worth)
        self._columns = self._chargers + self._steps * self._nodes
        self._highs.addVars(self._columns, np.zeros(self._columns), np.ones(self._columns))
        steps = np.arange(self._chargers, self._columns).reshape(self._steps, -1).T
        self._add_rows(
            np.hstack([network.gains.index, steps]),
            np.hstack([-inputs_w / self._unit_w[:, None], np.ones(steps.shape)]),
        )
        coarse = table.top <= (FEW_LEVELS if network.gains.complete and not optimistic else 0)
        for charger in np.flatnonzero(coarse):
            self._add_switches(charger)
        self._first_point = self._highs.getNumRow()
        self._joules_per_unit = 1.0

    def pose(self, objective: UsefulEnergy, headroom: Headroom, around: Ints) -> None:
        """Set the request. Harvester curves count as straight lines through the plan `around`."""
        self._pose_demand(objective, around)
        self._pose_exposure(headroom)
        highest = headroom.highest
        if not self._optimistic:
            # Power beyond what a battery can keep up brings no more energy.
            lasting = (objective.lasts_s[:, 1:] >= objective.horizon_s).sum(axis=1)
            highest = np.minimum(highest, np.maximum(lasting, 1))
        self._most = self._table.at(highest) / self._top_w * objective.counted
        self._limit_powers(self._most)

    def solve(self) -> tuple[Floats, float]:
        """Each charger's power, and the objective's value. All off if HiGHS finds nothing."""
        self._highs.run()
        solution = self._highs.getSolution()
        if not solution.value_valid:
            return np.zeros(self._chargers), float("nan")
        shares = np.clip(solution.col_value[: self._chargers], 0, self._most)
        return shares * self._top_w, -self._highs.getObjectiveValue() * self._joules_per_unit

    def rounded(self) -> Ints:
        """Levels near the optimum. Chargers under their lowest level go off, the weakest first."""
        most = self._most.copy()
        while True:
            powers_w = self.solve()[0] * (1 + 1e-5)
            share = powers_w / self._table.values[:, 1]
            under = np.flatnonzero((share > 1e-4) & (share < 1) & (most > 0))
            if not len(under):
                return self._table.rounded_down(powers_w)
            most[under[np.argsort(share[under])[: len(under) // 2 + 1]]] = 0.0
            self._limit_powers(most)

    def _pose_demand(self, objective: UsefulEnergy, around: Ints) -> None:
        network, demand = objective.network, objective.demand
        efficiency = network.harvest.best_efficiency
        if not self._optimistic:
            input_w = network.gains.times(network.harvest.squared_radii_m2.at(around))
            input_w = np.maximum(input_w + objective.far_w, 1e-30)
            likely = network.harvest.converted_w(input_w) / input_w
            efficiency = np.maximum(likely, efficiency / 4)
        unit_j = np.maximum(self._unit_w * efficiency * objective.horizon_s, 1e-30)
        far = objective.far_w / self._unit_w
        widths = np.minimum(np.diff(demand.up_to_j, axis=0, prepend=0) / unit_j, 1 + far)
        worth = np.cumsum(demand.worth[::-1], axis=0)[::-1] * unit_j
        at_stake = demand.worth[-1] @ np.minimum(demand.up_to_j[-1], unit_j)
        self._joules_per_unit = max(at_stake, 1e-30) / (10 * self._chargers)
        price = 0.0 if self._optimistic else 10 * POWER_PRICE * self._top_w / self._top_w.mean()
        costs = np.r_[price + np.zeros(self._chargers), -worth.ravel() / self._joules_per_unit]
        columns = np.arange(self._columns, dtype=np.int32)
        self._highs.changeColsCost(len(columns), columns, costs)
        steps = columns[self._chargers :]
        self._highs.changeColsBounds(len(steps), steps, np.zeros(len(steps)), widths.ravel())
        self._limit_rows(0, far)

    def _pose_exposure(self, headroom: Headroom) -> None:
        watched, field = headroom.watched, headroom.watched.field
        new = slice(self._highs.getNumRow() - self._first_point, None)
        index, terms = watched.gains.index[new], watched.gains.terms(self._top_w, new)
        # A tangent to the square of a sum of amplitudes never lies below it.
        for group in range(0 if self._optimistic else len(field.groups)):
            amplitudes = np.sqrt(terms) * (field.group[index] == group)
            terms = np.where(amplitudes > 0, amplitudes * amplitudes.sum(axis=1)[:, None], terms)
        self._add_rows(index, np.minimum(terms, 1e9))
        self._limit_rows(self._first_point, np.maximum(-headroom.excess(headroom.lowest), 0))

    def _add_switches(self, charger: int) -> None:
        count = self._table.top[charger]
        switches = self._highs.getNumCol() + np.arange(count, dtype=np.int32)
        self._highs.addVars(count, np.zeros(count), np.ones(count))
        self._highs.changeColsIntegrality(count, switches, np.ones(count, dtype=np.uint8))
        self._highs.addRow(0.0, 1.0, count, switches, np.ones(count))
        shares = self._table.values[charger, 1 : count + 1] / self._top_w[charger]
        self._highs.addRow(0.0, 0.0, count + 1, np.r_[switches, charger], np.r_[shares, -1.0])

    def _add_rows(self, index: Ints, values: Floats) -> None:
        rows, width = index.shape
        if rows:
            lower, upper = np.full(rows, -highspy.kHighsInf), np.zeros(rows)
            starts = np.arange(rows) * width
            self._highs.addRows(
                rows, lower, upper, index.size, starts, index.ravel(), values.ravel()
            )

    def _limit_rows(self, first: int, upper: Floats) -> None:
        rows = first + np.arange(len(upper), dtype=np.int32)
        self._highs.changeRowsBounds(len(rows), rows, np.full(len(rows), -np.inf), upper)

    def _limit_powers(self, most: Floats) -> None:
        columns = np.arange(self._chargers, dtype=np.int32)
        self._highs.changeColsBounds(len(most), columns, np.zeros(len(most)), most)
