"""Why a node starves. Each cause is found by asking the model what its mend would give."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np
import shapely

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.geometry import pieces, positions
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Antenna, Scene
from lrec_ctl.planning.advice import place
from lrec_ctl.planning.budgets.needs import needed_input_w, reach_m
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_profiles.power import describe, to_dbm

Cause = Literal[
    "reach", "beam", "wall", "limit", "plan", "harvester", "battery", "capacity", "service"
]

# Planners stay this far under the budget, so a level that comes nearer is out of their reach.
CLOSE_TO_BUDGET = 0.985
# A raised charger passes the budget beneath itself or beneath one of this many neighbours.
NEIGHBOURS = 8
# Under this, a beam or a wall is not worth naming as a second cause.
NOTABLE_DB = 1.0


@dataclass(frozen=True, slots=True)
class Starvation:
    """`at` is the place where the limit holds its charger back."""

    cause: Cause
    reason: str
    mend: str
    charger: str | None = None
    at: tuple[float, ...] | None = None

    def as_json(self) -> dict[str, Any]:
        return {
            "cause": self.cause,
            "reason": self.reason,
            "mend": self.mend,
            "charger": self.charger,
            "at": self.at,
        }


class Causes:
    """For one scene. It keeps what does not depend on the plan."""

    def __init__(
        self, scene: Scene, harvest: Harvest, certificates: CertificateCache | None
    ) -> None:
        self._scene, self._harvest, self._given_certificates = scene, harvest, certificates
        self.needed_w = needed_input_w(scene)
        self._top_m2 = harvest.squared_radii_m2.at(harvest.squared_radii_m2.top)
        # Which nodes would starve with every charger at its top level.
        self.is_beyond_reach = harvest.input_w(harvest.squared_radii_m2.top) < self.needed_w
        self._sources = positions(scene.chargers)
        self._of_layout: dict[int, Starvation] = {}

    @cached_property
    def _certificates(self) -> CertificateCache:
        return self._given_certificates or CertificateCache(self._scene)

    def of(
        self,
        nodes: Sequence[int],
        levels: Ints,
        budget: float,
        out_of_service: frozenset[str] = frozenset(),
    ) -> list[Starvation]:
        """For these starved nodes, by index. `out_of_service` holds ids of chargers."""
        beyond = [n for n in nodes if self.is_beyond_reach[n]]
        new = [n for n in beyond if n not in self._of_layout]
        self._of_layout.update(zip(new, self._layout_causes(new), strict=True))
        found = {n: self._of_layout[n] for n in beyond}
        for node, cause in found.items():
            if cause.charger in out_of_service:
                found[node] = _with_put_back(cause, [cause.charger])
        within = [n for n in nodes if n not in found]
        by_rise: dict[bytes, Starvation] = {}
        for node, gains in zip(within, _gain_rows(self._scene, within), strict=True):
            raised, charger = self._raised(levels, gains, self.needed_w[node])
            if (rise := np.append(raised, charger).tobytes()) not in by_rise:
                cause = self._plan_cause(levels, raised, charger, budget)
                rising = (self._scene.chargers[c].id for c in np.flatnonzero(raised > levels))
                out = [name for name in rising if name in out_of_service]
                by_rise[rise] = _with_put_back(cause, out) if out else cause
            found[node] = by_rise[rise]
        return [found[n] for n in nodes]

    def _layout_causes(self, nodes: list[int]) -> Iterator[Starvation]:
        if not nodes:
            return
        scene = self._scene
        aimed = replace(
            scene, chargers=tuple(replace(c, antenna=Antenna()) for c in scene.chargers)
        )
        variants = (scene, replace(scene, building=None), aimed, replace(aimed, building=None))
        for node, *gains in zip(nodes, *(_gain_rows(v, nodes) for v in variants), strict=True):
            yield self._layout_cause(node, np.array(gains) * self._top_m2)

    def _layout_cause(self, index: int, input_w: Floats) -> Starvation:
        """`input_w` is by charger: as it is, with no walls, aimed at the node, and with both."""
        node, needed_w = self._scene.nodes[index], float(self.needed_w[index])
        if math.isinf(needed_w):
            reason = f"its harvester cannot store {node.drain_w:.3g} W at any input"
            return Starvation("harvester", reason, "lower its drain_w, or check the unit")
        if not self._scene.chargers:
            return Starvation("reach", "out of reach: there is no charger", "add one")
        # One charger is mended. Only the node's main source may count on the others' help.
        main = int(input_w[1].argmax())
        mended_w = input_w.copy()
        mended_w[:, main] += input_w[0].sum() - input_w[0, main]
        enough = mended_w.max(axis=1) >= needed_w
        enough[1] = input_w[1].sum() >= needed_w
        mend_by = int(enough.argmax())
        best = int(mended_w[mend_by].argmax()) if mend_by > 1 else main
        charger = self._scene.chargers[best]
        name, offset = charger.id, np.subtract(node.position, charger.position)
        distance_m = float(np.linalg.norm(offset))
        loss_db = 10 * np.log10(input_w[:, best] / input_w[0, best])
        within_m = reach_m(charger, len(charger.levels_dbm), node.harvester, needed_w)
        aim = "[{:g}, {:g}, {:g}]".format(*(offset / max(distance_m, 1e-9)).round(2) + 0.0)
        if mend_by == 2:
            reason = f'off the beam of "{name}", {distance_m:.1f} m away, by {loss_db[2]:.1f} dB'
            return Starvation(
                "beam", reason, f"turn it towards aim = {aim}, or add a charger", name
            )
        if mend_by:
            reason = f'behind a wall from "{name}", which costs {loss_db[1]:.1f} dB'
            if mend_by == 3 and loss_db[2] > NOTABLE_DB:
                reason += f", and {loss_db[2]:.1f} dB off its beam"
            mend = f"put a charger on its side of the wall, within {within_m:.1f} m"
            return Starvation("wall", reason, mend, name)
        reason = (
            f'out of reach: it needs {describe(to_dbm(needed_w))}, which "{name}" gives up to '
            f"{within_m:.1f} m at its top level, and is {distance_m:.1f} m away"
        )
        mend = f"aim a charger at it from within {within_m:.1f} m, or move it nearer"
        return Starvation("reach", reason, mend, name)

    def _raised(self, levels: Ints, gains: Floats, needed_w: float) -> tuple[Ints, int]:
        """The levels with the fewest chargers raised to feed a node, and the main one of those."""
        table, raised = self._harvest.squared_radii_m2, levels.copy()
        order = np.argsort(gains * (table.at(levels) - self._top_m2), kind="stable")
        lacking_w = needed_w - gains @ table.at(levels)
        for charger in order.tolist():
            more_w = gains[charger] * (
                table.values[charger] - table.values[charger, levels[charger]]
            )
            raised[charger] = min(more_w.searchsorted(lacking_w), table.top[charger])
            if (lacking_w := lacking_w - more_w[raised[charger]]) <= 0:
                break
        return np.maximum(raised, levels), int(order[0])

    def _plan_cause(self, levels: Ints, raised: Ints, index: int, budget: float) -> Starvation:
        charger, certificates = self._scene.chargers[index], self._certificates
        now, wanted = (
            describe(certificates.field.eirp_w.dbm(index, k[index])) for k in (levels, raised)
        )
        others = int((raised > levels).sum()) - 1
        helped = f" and {others} more raised" if others > 0 else ""
        rise = f'it needs "{charger.id}" at {wanted} (now {now}){helped}'
        distance_m = np.linalg.norm(self._sources - charger.position, axis=1)
        near = np.union1d(np.argsort(distance_m)[:NEIGHBOURS], np.flatnonzero(raised > levels))
        points = certificates.alone.at[:, near][certificates.alone.found[:, near] >= 0]
        exposure = certificates.field.exposure(points, certificates.field.powers_w(raised))
        shares = np.concatenate([exposure, certificates.at_probes(raised)])
        if shares.max(initial=0) <= budget * CLOSE_TO_BUDGET:
            mend = 'objective = "lifetime" puts needy nodes first; status says why a charger is off'
            if charger.energy_j == 0:
                mend = "its energy_j is 0: charge its battery"
            return Starvation("plan", f"given too little: {rise}", mend, charger.id)
        worst = int(shares.argmax())
        at = tuple(np.vstack([points, positions(self._scene.probes)])[worst].tolist())
        if worst >= len(points):
            where = f'probe "{self._scene.probes[worst - len(points)].id}"'
        else:
            where = place(at) + _in_zone(self._scene, at)
        reason = f"held back by the limit: {rise}, which puts {where} at {shares[worst]:.0%} of it"
        mend = f'move the node nearer to "{charger.id}", or that charger further from that place'
        return Starvation("limit", reason, mend, charger.id, at)


def _with_put_back(cause: Starvation, chargers: list[str]) -> Starvation:
    """For a mend that counts on these chargers, which are out of service."""
    names = ", ".join(f'"{name}"' for name in chargers)
    out = f"{names} {'is' if len(chargers) == 1 else 'are'} out of service"
    if cause.cause == "plan":
        mend = f"put {names} back, or add a charger"
        return Starvation("service", f"{out}, and would feed it", mend, chargers[0])
    return replace(cause, reason=f"{cause.reason}; {out}", mend=f"{cause.mend}; put {names} back")


def _gain_rows(scene: Scene, nodes: list[int]) -> Iterator[Floats]:
    if nodes:
        harvest = Harvest(replace(scene, nodes=tuple(scene.nodes[n] for n in nodes)))
        for piece in pieces(len(nodes), len(scene.chargers)):
            yield from harvest.gains(piece)


def _in_zone(scene: Scene, at: Sequence[float]) -> str:
    point = shapely.Point(*at[:2])
    zones = [z.name for z in scene.zones if shapely.dwithin(shapely.Polygon(z.area), point, 1e-6)]
    return f' in zone "{zones[0]}"' if zones else ""
