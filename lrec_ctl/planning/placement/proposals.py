"""Chargers worth trying: new ones near needy nodes, and small changes to good ones."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.geometry import pieces, positions
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Charger, Scene
from lrec_ctl.planning.placement.mounts import Mounts

# A change moves a charger by a share of its reach between these, evenly on a log scale.
SMALLEST_STEP, LARGEST_STEP = 0.01, 0.35
# A beam is aimed at up to this many nodes at once.
MOST_TARGETS = 4
# A beam may be too strong on the heads beneath it, so some are raised by up to this, in radians.
MOST_RAISED = 0.8
# Most new trials are the best of this many.
DRAWS = 8
# They are ranked in groups of neighbours, on at most so many nodes.
GROUP, MOST_ASKED = 60, 150


class Proposals:
    """`reach_m` is how far the template feeds each node."""

    def __init__(
        self,
        scene: Scene,
        template: Charger,
        mounts: Mounts,
        reach_m: Floats,
        rng: np.random.Generator,
    ) -> None:
        self._template, self._mounts, self._rng = template, mounts, rng
        self._scene = scene
        # The elevations of steep beams that kept to the limit, and the share that did not.
        self._safe_elevations: Floats = np.zeros(0)
        self._unsafe_share = 0.0
        self._nodes = positions(scene.nodes)
        self._reach_m = np.clip(reach_m, 0.5, float(np.hypot(*np.ptp(scene.area, axis=0))))
        self._has_beam = bool(template.antenna.beam_width_deg or template.antenna.pattern)

    def learn(self, tried: Sequence[Charger], is_safe: Bools) -> None:
        """From whether each could be at its top level by itself."""
        _, elevation = _angles(np.array([charger.antenna.aim for charger in tried]))
        self._safe_elevations = np.sort(elevation[is_safe])[: (is_safe.sum() + 1) // 2]
        self._unsafe_share = 1 - float(is_safe.mean())

    def fresh(self, count: int, weight: Floats, needed_w: Floats) -> list[Charger]:
        """Each is for a node that is drawn by weight, and feeds as many others as it can."""
        anchor = self._rng.choice(len(self._nodes), count, p=weight / weight.sum())
        anchor = anchor[np.argsort(self._nodes[anchor, 0], kind="stable")]
        draws = DRAWS if len(self._safe_elevations) else 1
        drawn = self._drawn(np.repeat(anchor, draws), weight)
        return self._best_of(drawn, draws, weight, needed_w, anchor)

    def varied(self, parents: Sequence[Charger], count: int) -> list[Charger]:
        if not parents:
            return []
        rng = self._rng
        parent = rng.permutation(len(parents))[np.arange(count) % len(parents)]
        step = np.exp(rng.uniform(np.log(SMALLEST_STEP), np.log(LARGEST_STEP), count))
        moves = rng.normal(size=(4, count)) * step
        xy = positions(parents)[parent, :2] + moves[:2].T * min(np.median(self._reach_m), 10)
        azimuth, elevation = _angles(np.array([c.antenna.aim for c in parents])[parent])
        azimuth += moves[2] / np.maximum(np.cos(elevation), 0.2)
        elevation += moves[3] / 2
        return self._chargers(self._mounts.nearest(xy, rng), azimuth, elevation)

    def _best_of(
        self,
        drawn: list[Charger],
        draws: int,
        weight: Floats,
        needed_w: Floats,
        anchor: Ints,
    ) -> list[Charger]:
        """Of each run of `draws` rivals, the one that feeds most, its anchor among them."""
        chosen = []
        for start in range(0, len(drawn) // draws, GROUP):
            group = drawn[start * draws : (start + GROUP) * draws]
            mine = anchor[start : start + GROUP]
            near, fed = self._fed(group, mine, needed_w)
            merit = weight[near] @ fed
            merit *= fed[near.searchsorted(np.repeat(mine, draws)), np.arange(len(group))]
            best = merit.reshape(-1, draws).argmax(axis=1)
            best[::5] = 0  # What feeds most at its top level may do badly when it is turned down.
            chosen += [group[run * draws + index] for run, index in enumerate(best.tolist())]
        return chosen

    def _fed(self, tried: list[Charger], anchors: Ints, needed_w: Floats) -> tuple[Ints, Floats]:
        """Nodes near the trials, and [nodes, trials]: from 0, to 1 where a trial feeds one."""
        places, reach_m = positions(tried), self._reach_m[:, None]
        is_near = (self._nodes >= places.min(0) - reach_m) & (
            self._nodes <= places.max(0) + reach_m
        )
        asked = self._rng.permutation(np.flatnonzero(is_near.all(axis=1)))[:MOST_ASKED]
        near = np.union1d(anchors, asked)
        nodes = tuple(self._scene.nodes[node] for node in near.tolist())
        harvest = Harvest(replace(self._scene, chargers=tuple(tried), nodes=nodes))
        input_w = harvest.gains(slice(None)) * self._template.radii_m[-1] ** 2
        return near, np.minimum(input_w / needed_w[near, None], 1) ** 2

    def _drawn(self, anchor: Ints, weight: Floats) -> list[Charger]:
        """Each stands near its anchor node, and looks at that and some neighbours."""
        rng, count = self._rng, len(anchor)
        turn = rng.uniform(0, 2 * np.pi, count)
        # Where the limit holds a charger down, it must stand much nearer than its reach.
        away_m = self._reach_m[anchor] * rng.uniform(0, 1, count) ** rng.choice([0.5, 2], count)
        offsets = away_m[:, None] * np.column_stack([np.cos(turn), np.sin(turn)])
        places = self._mounts.nearest(self._nodes[anchor, :2] + offsets, rng)
        aims = _unit(self._nodes[anchor] - places)
        for part in pieces(count, len(self._nodes) * self._has_beam):
            aims[part] = self._towards_several(places[part], aims[part], weight)
        azimuth, elevation = _angles(aims)
        if len(self._safe_elevations):
            least = rng.choice(self._safe_elevations, count)
            is_held = (
                np.repeat(rng.random(count // DRAWS + 1), DRAWS)[:count] < 2 * self._unsafe_share
            )
            elevation = np.where(is_held, np.maximum(elevation, least), elevation)
        else:
            elevation += rng.uniform(0, MOST_RAISED, count) * rng.integers(0, 2, count)
        return self._chargers(places, azimuth, elevation)

    def _towards_several(self, places: Floats, aims: Floats, weight: Floats) -> Floats:
        """The mean direction to the anchor and a few other nodes in reach on that side."""
        if not self._has_beam:
            return aims
        offsets = self._nodes[None] - places[:, None]
        distance_m = np.maximum(np.linalg.norm(offsets, axis=2), 1e-9)
        directions = offsets / distance_m[..., None]
        is_near = (distance_m < self._reach_m) & (np.einsum("cnk,ck->cn", directions, aims) > 0)
        is_near &= weight > 0
        wanted = self._rng.integers(1, MOST_TARGETS + 1, (len(places), 1))
        taken = is_near & (self._rng.random(is_near.shape) * is_near.sum(1, keepdims=True) < wanted)
        # A far node has less to spare, so it needs more of the beam.
        pull = np.einsum("cnk,cn->ck", directions, taken * distance_m / self._reach_m)
        return _unit(0.7 * aims + pull)

    def _chargers(self, places: Floats, azimuth: Floats, elevation: Floats) -> list[Charger]:
        template = self._template
        if not self._has_beam:
            return [replace(template, position=(x, y, z)) for x, y, z in places.tolist()]
        level = np.cos(elevation)
        aims = np.column_stack(
            [level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)]
        )
        aims = aims.round(3) + 0.0  # As it is written to the site file.
        return [
            replace(template, position=(x, y, z), antenna=replace(template.antenna, aim=(a, b, c)))
            for (x, y, z), (a, b, c) in zip(places.tolist(), aims.tolist(), strict=True)
        ]


def _unit(vectors: Floats) -> Floats:
    vectors = vectors - [0, 0, 1e-12]
    return np.asarray(vectors / np.linalg.norm(vectors, axis=1, keepdims=True))


def _angles(aims: Floats) -> tuple[Floats, Floats]:
    return np.arctan2(aims[:, 1], aims[:, 0]), np.arcsin(np.clip(aims[:, 2], -1, 1))
