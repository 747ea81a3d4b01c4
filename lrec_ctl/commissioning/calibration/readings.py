"""What nodes and probes report while the field holds still."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Bools, Floats
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.safety.timing import TRANSIT_S

ENOUGH_NODE_REPORTS, ENOUGH_PROBE_READINGS = 3, 5
# A slope needs this many different values of energy: a battery gauge moves in steps.
SLOPE_VALUES = 3


@dataclass(frozen=True, slots=True)
class Step:
    """One charger at one level. Arrays follow the scene's order, with NaN for no reading."""

    charger: int
    level: int
    input_dbm: Floats
    # The slope of a node's energy and its standard error, where it reports no input.
    slope_w: Floats
    slope_error_w: Floats
    # Less the background.
    probe_w_m2: Floats


class ReadingWindow:
    """Opened at a snapshot that shows the field; takes only what was measured after that."""

    def __init__(self, snapshot: Snapshot) -> None:
        scene = snapshot.site.scene
        self.opened_s = snapshot.now_s
        self._capacity_j = np.array([node.capacity_j for node in scene.nodes], dtype=float)
        # A node's report is stamped at the cycle after it came.
        start_s = self.opened_s + snapshot.site.control.cycle_s + TRANSIT_S
        self._heard_s = np.full(len(scene.nodes), start_s)
        self._read_s = [self.opened_s + probe.lag_s + TRANSIT_S for probe in scene.probes]
        self._reports = np.zeros(len(scene.nodes), dtype=int)
        self._needs_slope: Bools = np.zeros(len(scene.nodes), dtype=bool)
        self._inputs: list[list[float]] = [[] for _ in scene.nodes]
        self._energies: list[list[tuple[float, float]]] = [[] for _ in scene.nodes]
        self._probes: list[list[float]] = [[] for _ in scene.probes]

    def add(self, snapshot: Snapshot) -> None:
        nodes = snapshot.nodes
        heard_s = snapshot.now_s - nodes.age_s
        for node in np.flatnonzero(heard_s > self._heard_s + 1e-6).tolist():
            self._heard_s[node] = heard_s[node]
            self._reports[node] += 1
            self._needs_slope[node] = False
            if np.isfinite(nodes.input_dbm[node]):
                self._inputs[node].append(nodes.input_dbm[node])
            elif nodes.is_measured[node] and 0 < nodes.energy_j[node] < self._capacity_j[node]:
                self._energies[node].append((heard_s[node], nodes.energy_j[node]))
                self._needs_slope[node] = not self._inputs[node]
        for index, view in enumerate(snapshot.probes):
            if view.w_m2 is None or view.age_s is None or view.trouble:
                continue
            if (read_s := snapshot.now_s - view.age_s) > self._read_s[index] + 1e-6:
                self._read_s[index] = read_s
                self._probes[index].append(view.w_m2 - view.background_w_m2)

    def has_enough(self, snapshot: Snapshot) -> bool:
        """A slope is never done early: the longer, the better."""
        awake = np.isfinite(snapshot.nodes.age_s) & ~snapshot.nodes.is_silent
        pairs = zip(self._probes, snapshot.probes, strict=True)
        return bool(
            awake.any()
            and (self._reports[awake] >= ENOUGH_NODE_REPORTS).all()
            and not self._needs_slope.any()
            and all(len(read) >= ENOUGH_PROBE_READINGS or view.trouble for read, view in pairs)
        )

    def slopes_w(self) -> tuple[Floats, Floats]:
        """Each node's, and their standard errors."""
        slopes = np.array([_slope(points) for points in self._energies]).reshape(-1, 2)
        return slopes[:, 0], slopes[:, 1]

    def step(self, charger: int, level: int) -> Step:
        return Step(
            charger, level, _medians(self._inputs), *self.slopes_w(), _medians(self._probes)
        )


def _medians(series: list[list[float]]) -> Floats:
    return np.array([np.median(values) if values else np.nan for values in series], dtype=float)


def _slope(points: list[tuple[float, float]]) -> tuple[float, float]:
    if len({energy_j for _, energy_j in points}) < SLOPE_VALUES:
        return np.nan, np.nan
    times_s, energies_j = (np.array(points) - np.mean(points, axis=0)).T
    slope_w = times_s @ energies_j / (times_s @ times_s)
    variance = np.sum((energies_j - slope_w * times_s) ** 2) / (len(points) - 2)
    return float(slope_w), float(np.sqrt(variance / (times_s @ times_s)))
