"""The paper's baselines: ChargingOriented, and IP-LRDC, where no node has two chargers."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.paper.field import RadiationField
from lrec_ctl.paper.linear_program import maximise
from lrec_ctl.paper.model import REACH


@dataclass(frozen=True, slots=True, eq=False)
class Ring:
    """One variable of the program: the nodes that a charger adds by growing to `radius`."""

    charger: int
    radius: float
    nodes: Ints
    gain: float
    inner: int | None  # the ring that this one needs


def charging_oriented(field: RadiationField) -> Floats:
    """Each charger reaches the farthest node that it safely could if it were alone."""
    return np.array([table.max(initial=0) for table in field.node_radii])


def lrdc(field: RadiationField, integral: bool) -> Floats:
    """The integer optimum, or the linear relaxation rounded: highest fraction first, if it fits."""
    rings = _rings(field)
    radii = np.zeros_like(field.instance.energies)
    if not any(ring.gain for ring in rings):
        return radii
    fractions = _optimum(rings, len(field.instance.nodes), integral).round(6)
    taken: set[int | None] = {None}
    served = np.zeros(len(field.instance.nodes), dtype=bool)
    for index in np.argsort(-fractions, kind="stable").tolist():
        ring = rings[index]
        if fractions[index] > 0 and ring.inner in taken and not served[ring.nodes].any():
            taken.add(index)
            served[ring.nodes] = True
            radii[ring.charger] = ring.radius
    return radii


def _rings(field: RadiationField) -> list[Ring]:
    """Each charger's rings, out to the paper's i_rad or i_nrg, whichever is nearer."""
    instance = field.instance
    rings: list[Ring] = []
    for charger, table in enumerate(field.node_radii):
        ring_of_node = np.searchsorted(table * REACH, instance.distances[charger])
        left = float(instance.energies[charger])
        for number, radius in enumerate(table):
            if left <= 0:
                break
            nodes = np.flatnonzero(ring_of_node == number)
            gain = min(left, float(instance.capacities[nodes].sum()))
            rings.append(Ring(charger, radius, nodes, gain, len(rings) - 1 if number else None))
            left -= gain
    return rings


def _optimum(rings: list[Ring], node_count: int, integral: bool) -> Floats:
    # A row for each node (one charger at most), then one for each ring (not without its inner).
    entries = [(node, index, 1) for index, ring in enumerate(rings) for node in ring.nodes]
    for index, ring in enumerate(rings):
        if ring.inner is not None:
            entries += [(node_count + index, index, 1), (node_count + index, ring.inner, -1)]
    rows, columns, values = np.array(entries).T
    gains = np.array([ring.gain for ring in rings])
    limits = np.repeat([1.0, 0.0], [node_count, len(rings)])
    return maximise(gains / gains.max(), (rows, columns, values * 1.0), limits, 1.0, integral)
