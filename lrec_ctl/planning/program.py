"""Planning as a linear program, or as an integer program where chargers have few levels.

Columns: each charger's power as a share of its top, each step of each node's demand, and a
switch for each level of a coarse charger. The model is kept, so HiGHS starts from its last basis.
"""

from typing import Any

import highspy
import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.planning.coupling import Coupling
from lrec_ctl.planning.headroom import Headroom
from lrec_ctl.planning.objective import UsefulEnergy
from lrec_ctl.planning.windows import Window

FEW_LEVELS = 4
# Work, never time, limits the solver, so that the same request gets the same plan.
OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "simplex_iteration_limit": 200_000,
    "mip_max_nodes": 50,
    "mip_rel_gap": 0.01,
    "mip_allow_restart": False,
    "mip_heuristic_run_feasibility_jump": False,
}
# Costs are scaled so that the energy at stake comes to this for each charger.
STAKE = 10.0
# What a charger's top power costs. It only breaks ties.
POWER_PRICE = 1e-4
# The least share of the target left to a window's rim, however loud the chargers beyond it.
RIM_ROOM = 0.3
# Indoors exposure is curved, and rows are its tangents. More are added, this often at most, where
# a solution passes the target by this share. Beyond so many for each point, all are forgotten.
TANGENT_ROUNDS = 3
TANGENT_EXCESS = 0.01
TANGENTS_A_POINT = 8


class Program:
    """With `optimistic`, no safe plan beats its optimum. Otherwise it aims to be realistic."""

    def __init__(self, objective: UsefulEnergy, window: Window, optimistic: bool = False) -> None:
        network = objective.network
        self._window, self._optimistic, self._table = window, optimistic, network.eirp_w
        self._free = free = np.flatnonzero(window.free)
        self._column_of = np.cumsum(window.free) - 1
        self._top_w = self._table.at(self._table.top)
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in OPTIONS.items():
            self._highs.setOptionValue(name, value)
        self._nodes = nodes = np.flatnonzero(window.free[_strongest(network.gains)])
        self._columns = len(free) + len(objective.demand.worth) * len(nodes)
        self._highs.addVars(self._columns, np.zeros(self._columns), np.ones(self._columns))
        self._add_nodes(objective)
        self._integer = False
        for charger in free[self._table.top[free] <= (0 if optimistic else FEW_LEVELS)].tolist():
            self._add_switches(charger)
        self._first_point = self._highs.getNumRow()
        self._points_seen: int
        self._forget_points()

    def pose(self, objective: UsefulEnergy, headroom: Headroom, around: Ints) -> None:
        """Set the request. `around` fixes chargers beyond the window, and harvesters' slopes."""
        self._around, self._headroom = around, headroom
        self._pose_demand(objective)
        self._pose_exposure()
        highest = headroom.highest
        if not self._optimistic:
            # Once a battery is all radiated within the horizon, more power brings no more energy.
            radiated_j = self._table.values * objective.lasts_s
            enough = radiated_j >= radiated_j.max(axis=1, keepdims=True) * (1 - 1e-9)
            highest = np.minimum(highest, enough.argmax(axis=1))
        self._most = (self._table.at(highest) / self._top_w * objective.counted)[self._free]
        self._limit_columns(0, self._most)

    def solve(self) -> tuple[Floats, float]:
        """Each charger's power and the objective's value: `around` and NaN if HiGHS fails."""
        powers_w = self._table.at(self._around)
        self._highs.run()
        solution = self._highs.getSolution()
        solved = self._highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
        if not solution.value_valid or not (solved or self._integer):
            self._highs.clearSolver()
            return powers_w, float("nan")
        shares = np.clip(solution.col_value[: len(self._free)], 0, self._most)
        powers_w[self._free] = shares * self._top_w[self._free]
        return powers_w, float(-self._highs.getObjectiveValue() * self._joules_per_unit)

    def rounded(self) -> Ints:
        """Levels near the optimum. Chargers under their lowest level go off, the weakest first."""
        most = self._most.copy()
        for _ in range(0 if self._headroom.watched.fading is None else TANGENT_ROUNDS):
            if not self.add_tangents(self.solve()[0], TANGENT_EXCESS):
                break
        while True:
            powers_w = self.solve()[0] * (1 + 1e-5)
            share = (powers_w / self._table.values[:, 1])[self._free]
            under = np.flatnonzero((share > 1e-4) & (share < 1) & (most > 0))
            # One charger in twenty is not worth another solve.
            if self._window.core[self._free[under]].sum() <= len(most) // 20:
                return self._table.rounded_down(powers_w)
            most[under[np.argsort(share[under])[: len(under) // 2 + 1]]] = 0.0
            self._limit_columns(0, most)

    def add_tangents(self, powers_w: Floats, excess: float) -> bool:
        """Cut a solution off at each point where it passes the target by that share, if any."""
        headroom, points = self._headroom, np.unique(self._points[~self._rim])
        powers_w = np.maximum(powers_w, self._table.at(headroom.lowest))
        load = headroom.watched.near(powers_w, points) + headroom.far[points]
        over = points[load > headroom.target * (1 + excess)]
        if len(over):
            self._add_points(over, powers_w)
            self._limit_points()
        return bool(len(over))

    def _add_nodes(self, objective: UsefulEnergy) -> None:
        """A node takes no more than its input, in units of that with every charger at its top."""
        network, nodes = objective.network, self._nodes
        per_w = network.harvest.squared_radii_m2.values[:, 1:] / self._table.values[:, 1:]
        inputs_w = network.gains.terms(per_w.max(axis=1) * self._top_w * self._window.free, nodes)
        self._unit_w = np.maximum(inputs_w.sum(axis=1), 1e-30)
        steps = np.arange(len(self._free), self._columns).reshape(len(objective.demand.worth), -1).T
        self._add_rows(
            np.hstack([self._column_of[network.gains.index[nodes]], steps]),
            np.hstack([-inputs_w / self._unit_w[:, None], np.ones(steps.shape)]),
        )

    def _pose_demand(self, objective: UsefulEnergy) -> None:
        network, nodes = objective.network, self._nodes
        up_to_j, worth = objective.demand.up_to_j[:, nodes], objective.demand.worth[:, nodes]
        squared_m2 = network.harvest.squared_radii_m2.at(self._around) * objective.counted
        far_w = objective.far_w[nodes]
        efficiency = network.harvest.best_efficiency[nodes]
        if not self._optimistic:
            input_w = np.maximum(network.gains.times(squared_m2, nodes) + far_w, 1e-30)
            likely = network.harvest.converted_w(input_w, nodes) / input_w
            efficiency = np.maximum(likely, efficiency / 4)
        fixed = (network.gains.times(squared_m2 * ~self._window.free, nodes) + far_w) / self._unit_w
        self._limit_rows(0, fixed)
        unit_j = np.maximum(self._unit_w * efficiency * objective.horizon_s, 1e-30)
        widths = np.minimum(np.diff(up_to_j, axis=0, prepend=0) / unit_j, 1 + fixed)
        self._limit_columns(len(self._free), widths.ravel())
        at_stake = max(worth[-1] @ np.minimum(up_to_j[-1], unit_j), 1e-30)
        self._joules_per_unit = at_stake / (STAKE * len(self._free))
        slopes = np.cumsum(worth[::-1], axis=0)[::-1] * unit_j * (widths > 0)
        prices = POWER_PRICE * self._top_w[self._free] / self._top_w.mean() * (not self._optimistic)
        costs = np.concatenate([prices, -slopes.ravel() / self._joules_per_unit])
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), np.maximum(costs, -1e12))

    def _pose_exposure(self) -> None:
        gains, window = self._headroom.watched.gains, self._window
        if len(self._points) > TANGENTS_A_POINT * len(np.unique(self._points)):
            rows = self._first_point + np.arange(len(self._points))
            self._highs.deleteRows(len(rows), rows)
            self._forget_points()
        if self._points_seen < len(gains):
            self._strongest = _strongest(gains)
            new = np.flatnonzero(window.free[self._strongest[self._points_seen :]])
            # A charger that is off would seem to have no fading at all.
            powers_w = self._table.at(np.maximum(self._around, 1))
            self._add_points(self._points_seen + new, powers_w)
            self._points_seen = len(gains)
        self._limit_points()

    def _forget_points(self) -> None:
        self._points: Ints = np.zeros(0, dtype=np.intp)
        self._points_seen = 0
        self._rim = np.zeros(0, dtype=bool)
        self._slopes: list[Floats] = []

    def _limit_points(self) -> None:
        headroom, watched = self._headroom, self._headroom.watched
        fixed = np.where(self._window.free, headroom.lowest, self._around)
        room = -headroom.excess(fixed)[self._points]
        if watched.fading is not None and fixed.any() and self._slopes:
            # The fixed chargers count by each row's tangent, as the free ones do.
            fixed_w = self._table.at(fixed)
            spared = watched.gains.value[self._points] - np.vstack(self._slopes)
            room += (spared * fixed_w[watched.gains.index[self._points]]).sum(axis=1)
            room += (watched.near(fixed_w) - watched.summed(fixed_w))[self._points]
        self._limit_rows(
            self._first_point, np.maximum(room, self._rim * RIM_ROOM * headroom.target)
        )

    def _add_points(self, new: Ints, powers_w: Floats) -> None:
        watched, window = self._headroom.watched, self._window
        self._points = np.concatenate([self._points, new])
        self._rim = ~window.core[self._strongest[self._points]]
        field, index, slopes = (
            watched.field,
            watched.gains.index[new],
            watched.slopes(powers_w, new),
        )
        if watched.fading is not None:
            self._slopes.append(slopes)
        terms = slopes * (self._top_w * window.free)[index]
        # A tangent to the square of a sum of amplitudes never lies below it.
        for group in range(0 if self._optimistic else len(field.groups)):
            amplitudes = np.sqrt(terms) * (field.group[index] == group)
            terms = np.where(amplitudes > 0, amplitudes * amplitudes.sum(axis=1)[:, None], terms)
        self._add_rows(self._column_of[index], np.minimum(terms, 1e9))

    def _add_switches(self, charger: int) -> None:
        self._integer, count = True, self._table.top[charger]
        switches = self._highs.getNumCol() + np.arange(count)
        self._highs.addVars(count, np.zeros(count), np.ones(count))
        self._highs.changeColsIntegrality(count, switches, np.ones(count, dtype=np.uint8))
        self._highs.addRow(0.0, 1.0, count, switches, np.ones(count))
        shares = self._table.values[charger, 1 : count + 1] / self._top_w[charger]
        columns = np.append(switches, self._column_of[charger])
        self._highs.addRow(0.0, 0.0, count + 1, columns, np.append(shares, -1.0))

    def _add_rows(self, columns: Ints, values: Floats) -> None:
        kept, rows = values != 0, len(values)
        starts = np.cumsum(kept.sum(axis=1)) - kept.sum(axis=1)
        limits = np.full(rows, -np.inf), np.zeros(rows)
        self._highs.addRows(rows, *limits, kept.sum(), starts, columns[kept], values[kept])

    def _limit_rows(self, first: int, upper: Floats) -> None:
        rows = first + np.arange(len(upper))
        self._highs.changeRowsBounds(len(rows), rows, np.full(len(rows), -np.inf), upper)

    def _limit_columns(self, first: int, upper: Floats) -> None:
        columns = first + np.arange(len(upper))
        self._highs.changeColsBounds(len(upper), columns, np.zeros(len(upper)), upper)


def _strongest(gains: Coupling) -> Ints:
    """The charger with the highest gain in each row."""
    return np.asarray(gains.index[np.arange(len(gains)), gains.value.argmax(axis=1)])
