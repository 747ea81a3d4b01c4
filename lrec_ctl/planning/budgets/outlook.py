"""How each node would fare if the chargers stayed as they are now, by the model.

It is worked out by whoever asks for the status, never by the control loop.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.budgets.causes import Starvation
from lrec_ctl.planning.budgets.needs import NodeKind
from lrec_ctl.planning.budgets.nodes import Budgets
from lrec_ctl.planning.keep_outs import reachable_keep_outs
from lrec_profiles.power import to_dbm

# The answer to a stop holds a status, so the work for one is bounded: with more pairs of node and
# charger than this there are no budgets, and only so many of the worst nodes get a reason.
MOST_PAIRS = 1_000_000
MOST_EXPLAINED = 100

_UNKNOWN = dict.fromkeys(("model_input_dbm", "harvest_w", "flat_in_s", "starved"))
_OFF = Starvation("plan", "the chargers are off", "see the reason for the site's state")
_UNEXPLAINED = Starvation("plan", "it gets too little", "`lrec-ctl plan` gives every reason")


class Outlook:
    """Use `of`, which keeps the last scene's, since building one is most of the work."""

    _last: "tuple[Scene, frozenset[str], Outlook] | None" = None

    @classmethod
    def of(cls, scene: Scene, vacant: frozenset[str] = frozenset()) -> "Outlook":
        """The limits of the `vacant` zones hold no node back."""
        last = cls._last
        if not (last and last[0] is scene and last[1] == vacant):
            cls._last = last = scene, vacant, cls(scene.with_vacant(vacant) if vacant else scene)
        return last[2]

    def __init__(self, scene: Scene) -> None:
        self.scene = scene
        self.keep_outs = reachable_keep_outs(scene)
        self._kind = NodeKind.of(scene)
        self._reasons: tuple[object, dict[int, Starvation]] = (None, {})

    @cached_property
    def _budgets(self) -> Budgets:
        return Budgets(self.scene)

    def chargers(self, levels: Ints) -> list[dict[str, float | None]]:
        kind = self._kind
        return [
            {
                "reach_m": kind.wakes_within_m(charger, level) if kind else None,
                "feeds_m": kind.fed_within_m(charger, level) if kind else None,
            }
            for charger, level in zip(self.scene.chargers, levels.tolist(), strict=True)
        ]

    def nodes(
        self,
        levels: Ints,
        energy_j: Floats,
        budget: float | None,
        out_of_service: frozenset[str] = frozenset(),
    ) -> list[dict[str, Any]]:
        """`budget` is None while the site is not running. `out_of_service` holds chargers' ids."""
        nodes = self.scene.nodes
        if len(nodes) * len(self.scene.chargers) > MOST_PAIRS:
            return [{"drain_w": node.drain_w, **_UNKNOWN} for node in nodes]
        budgets = self._budgets
        input_w = budgets.harvest.input_w(levels)
        harvest_w = budgets.harvest.converted_w(input_w)
        short = np.flatnonzero(budgets.is_short(harvest_w, energy_j))
        reasons = self._explained(budget, levels, short, input_w, out_of_service)
        columns = (input_w, harvest_w, budgets.seconds_to_flat(harvest_w, energy_j))
        return [
            {
                "drain_w": node.drain_w,
                "model_input_dbm": to_dbm(watts),
                "harvest_w": stored_w,
                "flat_in_s": round(flat_s, 1) if flat_s < math.inf else None,
                "starved": reasons[index].as_json() if index in reasons else None,
            }
            for index, (node, watts, stored_w, flat_s) in enumerate(
                zip(nodes, *(column.tolist() for column in columns), strict=True)
            )
        ]

    def _explained(
        self, budget: float | None, levels: Ints, short: Ints, input_w: Floats, out: frozenset[str]
    ) -> dict[int, Starvation]:
        is_running = budget is not None
        key, known = (is_running, levels.tobytes(), short.tobytes(), out), self._reasons
        if known[0] == key:
            return known[1]
        causes = self._budgets.causes
        worst = short[np.argsort((input_w / causes.needed_w)[short], kind="stable")]
        if not is_running:
            worst = worst[causes.is_beyond_reach[worst]]
        told = worst[:MOST_EXPLAINED].tolist()
        reasons = dict.fromkeys(short.tolist(), _UNEXPLAINED if is_running else _OFF)
        reasons.update(zip(told, causes.of(told, levels, budget or 0.0, out), strict=True))
        self._reasons = key, reasons
        return reasons
