"""On/off chargers cannot share the limit, so they take turns, at a pace that relays can bear."""

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.control.demand.estimates import Estimates
from lrec_ctl.physics.geometry import pieces
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.safety.timing import DAY_S
from lrec_ctl.site.model import Site, Switching

# Plans use this share of a relay's switch-ons, a few of them at once. The rest are left for holds
# and probe tests.
PLAN_SHARE, BURST = 0.45, 4
# A plan whose budget fell to less than this share of the last had no choice in what it turned off.
SAME_BUDGET = 0.95
MAX_TURNS_OWED = 100
# A node that gets less than this share of what its best on/off charger gives is waiting its turn.
FED_SHARE = 1 / 3
# A full node asks for no power until it has fallen to this share of its capacity, provided that
# waiting for the relay cannot cost it more than the second share.
REFILL_SHARE, SPARE_SHARE = 0.9, 0.25


class Claims:
    """How much each node that on/off chargers feed counts in a plan."""

    def __init__(
        self, site: Site, harvest: Harvest, is_on_off: Bools, cycle_s: float, now_s: float
    ) -> None:
        self._settings, self._cycle_s = site.control, cycle_s
        radii_m2, count = harvest.squared_radii_m2, len(site.scene.nodes)
        on_m2, best_w = radii_m2.at(radii_m2.top) * is_on_off, np.zeros(count)
        for piece in pieces(count, len(on_m2)):
            best_w[piece] = (harvest.gains(piece) * on_m2).max(axis=1)
        self._fed_w = FED_SHARE * harvest.converted_w(best_w)
        self._takes_turns = harvest.stored_w(radii_m2.top * is_on_off) > 0
        self._may_rest = self._takes_turns & (harvest.stored_w(radii_m2.top * ~is_on_off) == 0)
        self._is_resting = np.zeros(count, dtype=bool)
        self._owed_s, self._claim = np.zeros(count), np.ones(count)
        self._counted_s = now_s

    def weights(
        self, nodes: Estimates, energy_j: Floats, is_any_on: bool, elapsed_s: float, now_s: float
    ) -> Floats:
        turn_s, free_j = self._settings.turn_s, nodes.capacity_j - energy_j
        can_wait = nodes.planned_drain_w * self._cycle_s < SPARE_SHARE * nodes.capacity_j
        self._is_resting |= self._may_rest & (free_j == 0)
        self._is_resting &= can_wait & (energy_j > REFILL_SHARE * nodes.capacity_j)
        if turn_s > 0:
            wants_w = free_j / self._settings.horizon_s + nodes.planned_drain_w
            is_short = (nodes.model_w == 0) | (nodes.model_w < self._fed_w)
            waits = self._takes_turns & is_short & (nodes.stored_w < wants_w) & ~self._is_resting
            owed_s = self._owed_s + np.where(waits & is_any_on, elapsed_s, -elapsed_s)
            self._owed_s = np.clip(owed_s, 0, MAX_TURNS_OWED * turn_s)
            # All claims move together, since each move asks for a plan.
            if now_s - self._counted_s >= turn_s:
                self._counted_s, self._claim = now_s, 1 + np.round(self._owed_s / turn_s)
        return self._claim * ~self._is_resting


class SwitchPace:
    """Which on/off chargers a plan may switch on."""

    def __init__(self, site: Site, is_on_off: Bools) -> None:
        hows = [site.switching.get(charger.id, Switching()) for charger in site.scene.chargers]
        per_day = np.array([how.switch_ons_per_day or np.inf for how in hows], dtype=float)
        # The time in which plans earn one switch-on.
        self.cycle_s = DAY_S / (PLAN_SHARE * per_day)
        self._is_paced = is_on_off | (self.cycle_s > 0)
        self._turn_s = np.maximum(self.cycle_s / 2, site.control.turn_s)
        self._is_on = np.zeros(len(hows), dtype=bool)
        self._earned_all_s, self._turn_at_s = np.full((2, len(hows)), -np.inf)
        self._free_at_s = np.full(len(hows), -np.inf)

    def may_be_on(self, now_s: float) -> Bools:
        return self._free_at_s <= now_s

    def planned(
        self, request: PlanRequest, before: PlanRequest | None, levels: Ints, now_s: float
    ) -> None:
        """`levels` were adopted in answer to `request`, which followed `before`."""
        is_free = before is not None and request.budget >= SAME_BUDGET * before.budget
        by_choice = (request.highest > 0) & (is_free and not request.pinned.any())
        is_on = (levels > 0) & self._is_paced
        began, ended = is_on & ~self._is_on, self._is_on & ~is_on & by_choice
        self._is_on = is_on
        # Counted at the off, so that coming back from a hold or a smaller budget costs nothing.
        self._earned_all_s[ended] = (np.maximum(self._earned_all_s, now_s) + self.cycle_s)[ended]
        if began.any():
            # Those that handed over stay off, so that the turn of the others lasts.
            self._turn_at_s[ended] = now_s + self._turn_s[ended]
        elif not is_on.any():
            self._turn_at_s[:] = -np.inf
        earned_s = self._earned_all_s - (BURST - 1) * self.cycle_s
        self._free_at_s = np.where(is_on, -np.inf, np.maximum(earned_s, self._turn_at_s))
