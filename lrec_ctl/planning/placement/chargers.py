"""Chooses where chargers go, and says why any node is left short."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from lrec_ctl.arrays import Ints
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Charger, Node, Scene
from lrec_ctl.planning.budgets.needs import needed_input_w, reach_m
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.placement.goal import Choice, PlacementObjective
from lrec_ctl.planning.placement.judging import BUDGET_SHARE
from lrec_ctl.planning.placement.mounts import Mounts
from lrec_ctl.planning.placement.proposals import Proposals
from lrec_ctl.planning.placement.search import Search

# Rounds done, rounds in all, chargers added so far, and nodes that they leave short.
Progress = Callable[[int, int, int, int], None]


@dataclass(frozen=True, slots=True)
class NodeShortfall:
    """A node with less than the margin that was asked for. It `starves` if it has none."""

    id: str
    starves: bool
    margin_db: float | None
    cause: Literal["harvester", "reach", "wall", "limit", "count"]
    reason: str
    mend: str


@dataclass(frozen=True, slots=True)
class Chosen:
    """`levels` are those of the scene's own chargers, and then of the added ones."""

    added: tuple[Charger, ...]
    levels: Ints
    shortfalls: list[NodeShortfall]


def choose_chargers(
    scene: Scene,
    template: Charger,
    mounts: Mounts,
    margin_db: float,
    count: int | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Chosen:
    """Copies of the template, moved and aimed. The result is certified at its levels."""
    rng, margin = np.random.default_rng(seed), 10 ** (margin_db / 10)
    needed_w, top = needed_input_w(scene), len(template.levels_dbm)
    reaches_m = np.array(
        [
            reach_m(template, top, node.harvester, need_w * (margin if count is None else 1))
            for node, need_w in zip(scene.nodes, needed_w.tolist(), strict=True)
        ]
    )

    def tell(done: int, rounds: int, best: Choice) -> None:
        if progress:
            short = int((best.input_w < needed_w * margin).sum())
            progress(done, rounds, len(best.chargers) - len(scene.chargers), short)

    proposals = Proposals(scene, template, mounts, reaches_m, rng)
    goal = PlacementObjective(needed_w, margin, is_count_fixed=count is not None)
    choice = Search(scene, goal, proposals, count, rng).run(tell)
    kept = len(scene.chargers)
    # From west to east, so that their numbers can be found on a map.
    order = [
        *range(kept),
        *sorted(range(kept, len(choice.levels)), key=lambda i: choice.chargers[i].position),
    ]
    placed = replace(scene, chargers=tuple(choice.chargers[index] for index in order))
    levels = _raised(placed, choice.levels[order], kept)
    input_w = Harvest(placed).input_w(levels)
    is_full = count is not None and len(order) - kept >= count
    shortfalls = [
        _shortfall(
            scene, template, mounts, scene.nodes[n], input_w[n], needed_w[n], margin, is_full
        )
        for n in np.argsort(input_w / needed_w, kind="stable").tolist()
        if input_w[n] < needed_w[n] * margin
    ]
    return Chosen(placed.chargers[kept:], levels, shortfalls)


def _raised(scene: Scene, levels: Ints, kept: int) -> Ints:
    """What is left of the limit goes to the site's own chargers that are off, then to all."""
    certificates, budget = CertificateCache(scene), scene.budget * BUDGET_SHARE
    for charger in np.flatnonzero(levels[:kept] == 0).tolist():
        if certificates.worst(tried := levels + (np.arange(len(levels)) == charger)) <= budget:
            levels = tried
    table = certificates.field.eirp_w
    if (levels[levels > 0] == table.top[levels > 0]).all():
        return levels
    raised = table.rounded_down(table.at(levels) * budget / max(certificates.worst(levels), 1e-30))
    return np.maximum(raised, levels) if certificates.worst(raised) <= budget else levels


def _shortfall(
    scene: Scene,
    template: Charger,
    mounts: Mounts,
    node: Node,
    input_w: float,
    needed_w: float,
    margin: float,
    is_full: bool,
) -> NodeShortfall:
    """Asks what one more charger would do, at the nearest mount and aimed straight at the node."""
    margin_db = float(10 * np.log10(input_w / needed_w)) if input_w and needed_w < np.inf else None
    facts = node.id, bool(input_w < needed_w), margin_db
    if np.isinf(needed_w):
        reason = f"its harvester cannot store {node.drain_w:.3g} W at any input"
        return NodeShortfall(*facts, "harvester", reason, "lower its drain_w, or check the unit")
    x, y, z = mounts.nearest(np.array([node.position[:2]]), np.random.default_rng(0))[0].tolist()
    east, north, up = offset = np.subtract(node.position, (x, y, z + 1e-9)).tolist()
    aimed = replace(template.antenna, aim=(east, north, up))
    ideal = replace(
        scene, chargers=(replace(template, position=(x, y, z), antenna=aimed),), nodes=(node,)
    )
    top = len(template.levels_dbm)
    walled_w, open_w = (
        float(Harvest(case).input_w(np.array([top]))[0])
        for case in (ideal, replace(ideal, building=None))
    )
    wanted_w = needed_w if input_w < needed_w else needed_w * margin
    if open_w < wanted_w - input_w:
        reason = (
            f"out of reach: the nearest place for a charger is {np.linalg.norm(offset):.1f} m "
            f"away, and one feeds it up to {reach_m(template, top, node.harvester, wanted_w):.1f} m"
        )
        return NodeShortfall(
            *facts, "reach", reason, "allow a [[mount]] or a --height-m nearer to it"
        )
    if walled_w < wanted_w - input_w:
        reason = "behind a wall from the nearest place for a charger"
        return NodeShortfall(*facts, "wall", reason, "allow a [[mount]] on its side of the wall")
    if is_full:
        return NodeShortfall(*facts, "count", "there are too few chargers", "raise --count")
    reason = (
        "held back by the limit: no place was found for a charger that feeds it and keeps to it"
    )
    mend = "mount chargers further above people or nearer to it, or choose weaker or narrower ones"
    return NodeShortfall(*facts, "limit", reason, mend)
