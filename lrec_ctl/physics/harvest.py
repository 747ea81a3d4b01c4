"""What nodes receive and store."""

from functools import cached_property

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.antennas import Antennas
from lrec_ctl.physics.geometry import length, offsets_between, pieces, positions
from lrec_ctl.physics.levels import LevelTable
from lrec_ctl.physics.scene import Harvester, Scene
from lrec_ctl.physics.walls import WallLoss
from lrec_profiles.power import dbm_to_w, w_to_dbm

LIGHT_M_S = 299_792_458.0
# A site with more pairs of node and charger than this works its gains out anew each time.
KEPT_PAIRS = 1_000_000


class _Curve:
    def __init__(self, harvester: Harvester) -> None:
        # A node at exactly a charger's radius gets its sensitivity, whatever the rounding.
        self.sensitivity_w = dbm_to_w(harvester.sensitivity_dbm) * (1 - 1e-12)
        self._dbm, self._shares = np.array(harvester.efficiency, dtype=float).T
        self.best_share = float(self._shares.max())
        self._flat = self.best_share == self._shares.min()

    def stored_w(self, input_w: Floats) -> Floats:
        usable_w = input_w * (input_w >= self.sensitivity_w)
        if self._flat:
            return usable_w * self.best_share
        dbm = w_to_dbm(np.maximum(input_w, 1e-30))
        return np.asarray(usable_w * np.interp(dbm, self._dbm, self._shares))


class Harvest:
    """A node's input is the sum, over chargers, of its gain times the squared radius."""

    def __init__(self, scene: Scene) -> None:
        chargers, nodes = scene.chargers, scene.nodes
        self.squared_radii_m2 = LevelTable([[r * r for r in c.radii_m] for c in chargers])
        self._antennas = Antennas([c.antenna for c in chargers])
        self._walls = WallLoss(scene) if scene.building else None
        self._sources, self._points = positions(chargers), positions(nodes)
        self._alpha_w = np.array([c.alpha_w * c.duty for c in chargers])
        self._beta_m = np.array([c.beta_m for c in chargers])
        self._wavelength_m = np.array([LIGHT_M_S / c.frequency_hz for c in chargers])
        self._node_gain = np.array([10 ** (n.harvester.gain_dbi / 10) for n in nodes])
        kinds = {h: kind for kind, h in enumerate(dict.fromkeys(n.harvester for n in nodes))}
        self._curves = [_Curve(harvester) for harvester in kinds]
        self._kind = np.array([kinds[n.harvester] for n in nodes], dtype=np.intp)
        self.best_efficiency: Floats = np.array([c.best_share for c in self._curves])[self._kind]
        column = {c.id: index for index, c in enumerate(chargers)}
        row = {n.id: index for index, n in enumerate(nodes)}
        links = [(c, n) for c, n in scene.link_gains if c in column and n in row]
        self._link_rows = np.array([row[n] for _, n in links], dtype=np.intp)
        self._link_columns = np.array([column[c] for c, _ in links], dtype=np.intp)
        self._link_gains = np.array([scene.link_gains[link] for link in links], dtype=float)
        self._pieces = list(pieces(len(nodes), len(chargers)))
        small = len(nodes) * len(chargers) <= KEPT_PAIRS
        self._kept = np.concatenate([self.gains(p) for p in self._pieces]) if small else None

    def gains(self, nodes: slice) -> Floats:
        """[nodes, chargers]: watts of input for each square metre of squared radius."""
        gains = self.gains_at(self._points[nodes], self._node_gain[nodes, None])
        rows = self._link_rows - (nodes.start or 0)
        here = (rows >= 0) & (rows < len(gains))
        gains[rows[here], self._link_columns[here]] *= self._link_gains[here]
        return gains

    def gains_at(self, points: Floats, antenna_gain: Floats | float = 1.0) -> Floats:
        """[points, chargers]: the same for a receiver anywhere, with no calibration of the link."""
        offsets = offsets_between(self._sources, points)
        distance = length(offsets)
        beam = self._antennas.likely_gain(offsets, distance, np.arange(len(self._sources)))
        spread = (self._beta_m + np.maximum(distance, self._wavelength_m)) ** 2
        gains: Floats = antenna_gain * self._alpha_w * beam / spread
        return gains * self._walls.passed(points) if self._walls else gains

    def input_w(self, levels: Ints) -> Floats:
        squared_m2 = self.squared_radii_m2.at(levels)
        if self._kept is not None:
            return self._kept @ squared_m2
        return np.concatenate([self.gains(piece) @ squared_m2 for piece in self._pieces])

    def stored_w(self, levels: Ints) -> Floats:
        return self.converted_w(self.input_w(levels))

    def converted_w(self, input_w: Floats, nodes: Ints | slice = slice(None)) -> Floats:
        """What is stored of `input_w`, whose last axis runs over `nodes`."""
        if len(self._curves) == 1:
            return self._curves[0].stored_w(input_w)
        stored_w = np.empty_like(input_w)
        for kind, curve in enumerate(self._curves):
            mine = self._kind[nodes] == kind
            stored_w[..., mine] = curve.stored_w(input_w[..., mine])
        return stored_w

    @cached_property
    def reachable(self) -> Bools:
        """The nodes that store anything with every charger at its top level."""
        return self.stored_w(self.squared_radii_m2.top) > 0
