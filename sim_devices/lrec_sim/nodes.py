"""The nodes' batteries. Rates hold between changes, so energy is worked out only when asked."""

import math

import numpy as np

from lrec_sim.antenna import gain
from lrec_sim.field import TrueField
from lrec_sim.spec import LIGHT_M_S, Floats, Point

# On a larger site, each charger's farthest nodes get the field of free space.
MAX_PAIRS_INDOORS = 300_000
# So does a node this near to a charger, where the field has no finite value.
TOUCHING_M = 0.01


class Nodes:
    """Each method that takes `now_s` settles the accounts up to then."""

    def __init__(self, field: TrueField, rng: np.random.Generator) -> None:
        spec, settings, gains, self._indoors = (
            field.spec,
            field.settings,
            field.gains,
            field.indoors,
        )
        nodes, self._chargers = spec.nodes, spec.chargers
        self.index = {node.id: index for index, node in enumerate(nodes)}
        self.capacity_j = np.array([node.capacity_j for node in nodes], dtype=float)
        self.energy_j = np.minimum([node.initial_j for node in nodes], self.capacity_j)
        self.drain_w = np.array([node.drain_w for node in nodes], dtype=float)
        self._leak_w = settings.node_leak_w
        self._boot_j = np.array([node.boot_j for node in nodes], dtype=float)
        self._awake = (self.energy_j > 0) & (self.energy_j >= self._boot_j)
        self.delivered_j, self.outage_s = np.zeros(len(nodes)), np.zeros(len(nodes))
        errors = rng.standard_normal((len(spec.chargers), len(nodes)), dtype=np.float32)
        # By charger and node: how much more gets through than the law says.
        errors_db = settings.link_error_db * errors
        self.link_gains = gains[:, None].astype(np.float32) * 10 ** (errors_db / 10)
        self._antenna_gains = 10 ** (np.array([node.gain_dbi for node in nodes]) / 10)
        self._sensitivity_dbm = np.array([node.sensitivity_dbm for node in nodes])
        self._curves: dict[tuple[tuple[float, float], ...], list[int]] = {}
        for index, node in enumerate(nodes):
            self._curves.setdefault(node.efficiency, []).append(index)
        self._w_per_m2 = np.zeros(errors.shape)
        self._place(slice(None), np.array([node.position for node in nodes]).reshape(-1, 3))
        self._radii_m2 = np.zeros(len(spec.chargers))
        self._settled_s = 0.0
        self._harvest_w = np.zeros(len(nodes))
        # Energy when settled, net power, capacity, input, and the least energy with which it is
        # awake: plain floats, for speed in reports.
        self._lines: list[list[float]] | None = None

    def set_radius(self, charger: int, radius_m: float, now_s: float) -> None:
        self.settle(now_s)
        self._radii_m2[charger] = radius_m**2

    def set_energy(self, node_id: str, energy_j: float, now_s: float) -> None:
        self.settle(now_s)
        index = self.index[node_id]
        self.energy_j[index] = min(energy_j, self.capacity_j[index])
        self._note_waking()

    def set_boot(self, node_id: str, boot_j: float, now_s: float) -> None:
        self.settle(now_s)
        self._boot_j[self.index[node_id]] = boot_j
        self._note_waking()

    def set_drain(self, node_id: str, drain_w: float, now_s: float) -> None:
        self.settle(now_s)
        self.drain_w[self.index[node_id]] = drain_w

    def move(self, node_id: str, position: Point, now_s: float) -> None:
        self.settle(now_s)
        index = self.index[node_id]
        self._place(slice(index, index + 1), np.array([position], dtype=float))

    def usable_j(self, node_id: str, now_s: float) -> float:
        """Its energy, or 0 while it has yet to boot."""
        lines = self._lines or self._rate()
        energy_j, net_w, capacity_j, _, least_j = lines[self.index[node_id]]
        energy_j = min(energy_j + net_w * (now_s - self._settled_s), capacity_j)
        return 0.0 if energy_j < least_j else energy_j

    def input_w(self, node_id: str) -> float:
        return (self._lines or self._rate())[self.index[node_id]][3]

    def settle(self, now_s: float) -> None:
        if (span_s := now_s - self._settled_s) > 0:
            if self._lines is None:
                self._rate()
            net_w = self._harvest_w - self.drain_w - self._leak_w
            unbounded_j = self.energy_j + net_w * span_s
            spilt_j = np.maximum(unbounded_j - self.capacity_j, 0)
            self.delivered_j += np.maximum(self._harvest_w * span_s - spilt_j, 0)
            before_j, was_awake = self.energy_j, self._awake
            self.energy_j = np.clip(unbounded_j, 0, self.capacity_j)
            self._note_waking()
            self.outage_s[~was_awake & ~self._awake] += span_s
            died, woke = was_awake & ~self._awake, ~was_awake & self._awake
            self.outage_s[died] += span_s + before_j[died] / net_w[died]
            self.outage_s[woke] += (self._boot_j - before_j)[woke] / net_w[woke]
            self._settled_s = now_s
        self._lines = None

    def _note_waking(self) -> None:
        self._awake = (self.energy_j > 0) & (self._awake | (self.energy_j >= self._boot_j))

    def _rate(self) -> list[list[float]]:
        input_w = self._radii_m2 @ self._w_per_m2
        input_dbm = 10 * np.log10(np.maximum(input_w, 1e-300)) + 30
        self._harvest_w = np.where(input_dbm >= self._sensitivity_dbm, input_w, 0.0)
        for curve, nodes in self._curves.items():
            self._harvest_w[nodes] *= np.interp(input_dbm[nodes], *np.array(curve).T)
        net_w = self._harvest_w - self.drain_w - self._leak_w
        least_j = np.where(self._awake, 0.0, self._boot_j)
        columns = (self.energy_j, net_w, self.capacity_j, input_w, least_j)
        lines: list[list[float]] = np.column_stack(columns).tolist()
        self._lines = lines
        return lines

    def _place(self, nodes: slice, positions: Floats) -> None:
        for index, charger in enumerate(self._chargers):
            offsets = positions - charger.position
            distances_m = np.linalg.norm(offsets, axis=1)
            wavelength_m = LIGHT_M_S / charger.frequency_hz
            path_m = charger.beta_m + np.maximum(distances_m, wavelength_m)
            share = gain(charger.antenna, offsets)
            if self._indoors:
                near = np.argsort(distances_m)[: MAX_PAIRS_INDOORS // len(self._chargers)]
                near = near[distances_m[near] > TOUCHING_M]
                w_m2 = self._indoors.waves.w_m2_per_w(index, positions[near])
                share[near] = w_m2 * 4 * math.pi * distances_m[near] ** 2
            alpha_w = charger.alpha_w * self._antenna_gains[nodes] * self.link_gains[index, nodes]
            self._w_per_m2[index, nodes] = alpha_w * share / path_m**2


def radius_m(levels_dbm: tuple[float, ...], radii_m: tuple[float, ...], eirp_dbm: float) -> float:
    """A faulty charger may be between its levels, or past them, where free space takes over."""
    beyond_db = eirp_dbm - min(max(eirp_dbm, levels_dbm[0]), levels_dbm[-1])
    return float(np.interp(eirp_dbm, levels_dbm, radii_m)) * math.pow(10, beyond_db / 20)
