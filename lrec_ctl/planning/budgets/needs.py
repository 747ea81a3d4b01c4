"""The input that nodes need, and how far a charger gives it."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Charger, Harvester, Node, Scene
from lrec_profiles.power import dbm_to_w

# The inputs that are tried, above a harvester's sensitivity.
STEPS_DB = np.arange(0, 80, 0.005)
# No harvester takes more than a watt.
MOST_INPUT_DBM = 30.0


def needed_input_w(scene: Scene) -> Floats:
    """Each node's least input that stores its drain, and more than nothing; inf if none does."""
    members: dict[Harvester, list[int]] = {}
    for index, node in enumerate(scene.nodes):
        members.setdefault(node.harvester, []).append(index)
    drain_w = np.array([node.drain_w for node in scene.nodes])
    needed_w = np.empty(len(drain_w))
    for harvester, mine in members.items():
        input_dbm = harvester.sensitivity_dbm + STEPS_DB
        input_w = dbm_to_w(input_dbm[input_dbm <= MOST_INPUT_DBM])
        curve = Harvest(replace(scene, chargers=(), nodes=(scene.nodes[mine[0]],), building=None))
        stored_w = np.maximum.accumulate(curve.converted_w(input_w[:, None])[:, 0])
        step = np.searchsorted(stored_w, np.maximum(drain_w[mine], 1e-30))
        needed_w[mine] = np.append(input_w, np.inf)[step]
    return needed_w


def reach_m(charger: Charger, level: int, harvester: Harvester, input_w: float) -> float:
    """How far along its aim, with no wall in the way, such a harvester gets that input."""
    if not level:
        return 0.0
    share = charger.alpha_w * 10 ** (harvester.gain_dbi / 10) / input_w
    return max(charger.radii_m[level - 1] * float(np.sqrt(share)) - charger.beta_m, 0.0)


@dataclass(frozen=True, slots=True)
class NodeKind:
    """A node that stands for the site's own, in reaches and on the coverage map."""

    node: Node
    needed_w: float

    @classmethod
    def of(cls, scene: Scene, like: str | None = None) -> "NodeKind | None":
        """The node with that id; else the commonest harvester, at its median drain and height."""
        if like is not None:
            node = next((node for node in scene.nodes if node.id == like), None)
        elif scene.nodes:
            harvester, _ = Counter(node.harvester for node in scene.nodes).most_common(1)[0]
            alike = [node for node in scene.nodes if node.harvester == harvester]
            middle = len(alike) // 2
            z_m = sorted(node.position[2] for node in alike)[middle]
            node = sorted(alike, key=lambda node: node.drain_w)[middle]
            node = replace(node, position=(*node.position[:2], z_m))
        else:
            node = None
        if node is None:
            return None
        return cls(node, float(needed_input_w(replace(scene, nodes=(node,)))[0]))

    def wakes_within_m(self, charger: Charger, level: int) -> float:
        harvester = self.node.harvester
        return reach_m(charger, level, harvester, dbm_to_w(harvester.sensitivity_dbm))

    def fed_within_m(self, charger: Charger, level: int) -> float:
        return reach_m(charger, level, self.node.harvester, self.needed_w)
