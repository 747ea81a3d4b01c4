"""The daemon's planner: IterativeLREC from the relaxation, proved by a certificate."""

import numpy as np

from lrec_ctl.arrays import Ints
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.exhaustive import best_of_all
from lrec_ctl.planning.headroom import Headroom, WatchedPoints, allowed_levels
from lrec_ctl.planning.moves import Moves
from lrec_ctl.planning.objective import ChargingNetwork, UsefulEnergy
from lrec_ctl.planning.program import Program
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.planning.windows import windows
from lrec_ctl.safety.certificate.certifier import TOLERANCE

# The running plan stays unless another gains or saves at least these shares.
WORTHWHILE_GAIN = 0.02
WORTHWHILE_SAVING = 0.2
# A search starts again, this often at most, when new points cost it this share of its value.
RESTARTS = 4
COSTLY = 0.005
# A sampled value nears its peak much sooner than a bound does, so a first survey can be rough.
ROUGH_TOLERANCE = 0.03
# How often nodes are given up in one search.
TRIAGES = 3
ATTEMPTS = 20
MANY_CHARGERS = 50
# A daemon plans for months: beyond this many points a charger, all are forgotten.
POINTS_A_CHARGER = 50


class Iterative:
    """With `from_zero` it is the paper's algorithm alone, which jams on real fields."""

    def __init__(self, scene: Scene, seed: int = 0, from_zero: bool = False) -> None:
        self._certificates = CertificateCache(scene)
        self._field = self._certificates.field
        self._network = ChargingNetwork(scene)
        self._order = np.random.default_rng(seed).permutation(len(scene.chargers))
        self._from_zero = from_zero
        self._windows = windows(self._field.volume.centres)
        # Among many chargers, what further rounds and exchanges win for a few is lost in the sum.
        self._many = len(scene.chargers) > MANY_CHARGERS
        self._rounds = 1 if self._many else 3
        self._forget()

    def plan(self, request: PlanRequest) -> Ints:
        if len(self._watched.points) > self._most_points:
            self._forget()
        pinned = request.pinned.copy()
        # The bound on a charger alone is a little high, so leave close calls to the certificate.
        highest = allowed_levels(
            request, self._certificates.safe_alone(request.budget * (1 + TOLERANCE))
        )
        objective = UsefulEnergy(self._network, request)
        wanted = (objective.demand.worth * objective.demand.up_to_j).any()
        if (
            not wanted
            or (highest == pinned).all()
            or self._certificates.worst(pinned) > request.budget
        ):
            return pinned
        moves = Moves(objective, Headroom(self._watched, request, highest), self._order)
        if request.running is None:
            return self._certified(moves, self._cold(moves), request.budget)
        return self._warm(moves, request.running, request.budget)

    def _cold(self, moves: Moves) -> Ints:
        levels = self._even(moves.headroom)
        moves.refresh(levels)
        for _ in range(RESTARTS):
            levels = self._searched(moves, levels)
            self._survey(moves, levels, ROUGH_TOLERANCE)
            levels, costly = _mended(moves, levels)
            if not costly:
                break
        return self._polished(moves, moves.improved(levels), rounds=2)

    def _warm(self, moves: Moves, running: Ints, budget: float) -> Ints:
        headroom, value = moves.headroom, moves.objective.value
        start = np.clip(running, headroom.lowest, headroom.highest)
        moves.refresh(start)
        levels = self._searched(moves, start if start.any() else self._even(headroom))
        if not _worth_changing(moves, start, levels) and self._certificates.worst(start) <= budget:
            return start
        nearby = moves.improved(moves.repaired(start), rounds=self._rounds)
        if value(nearby) >= value(levels) and not _worth_changing(moves, nearby, levels):
            levels = nearby
        levels = self._polished(moves, levels, rounds=0 if self._many else 1)
        levels = self._certified(moves, levels, budget)
        # Certifying may have taken the gain away again.
        if not _worth_changing(moves, start, levels) and self._certificates.worst(start) <= budget:
            return start
        return levels

    def _searched(self, moves: Moves, around: Ints) -> Ints:
        """Where not all nodes can last the horizon, give up the neediest so that the rest do."""
        objective = moves.objective
        if len(objective.demand.worth) == 1:
            return self._best_found(moves, around)
        at_best_j = objective.gained_j(moves.headroom.highest)
        hopeless = (objective.demand.unmet_share(at_best_j) > 0) & objective.all_last
        objective.demand = objective.demand.giving_up(hopeless)
        for left in reversed(range(TRIAGES + 1)):
            levels = self._best_found(moves, around)
            unmet = objective.demand.unmet_share(objective.gained_j(levels))
            if not left or not unmet.any():
                break
            worst = np.quantile(unmet[unmet > 0], 1 - 1 / left)
            objective.demand = objective.demand.giving_up(unmet >= worst)
        return levels

    def _best_found(self, moves: Moves, around: Ints) -> Ints:
        if self._from_zero:
            return moves.improved(moves.headroom.lowest)
        if (best := best_of_all(moves.objective, moves.headroom)) is not None:
            return best
        starts = [self._relaxed(moves, around)]
        if self._field.groups and len(self._windows) == 1:
            # Amplitudes favour a few strong chargers, which no linear program can see.
            starts += [moves.headroom.highest, moves.greedy()]
        plans = [moves.improved(moves.repaired(start), rounds=self._rounds) for start in starts]
        return max(plans, key=moves.objective.value)

    def _relaxed(self, moves: Moves, around: Ints) -> Ints:
        steps = len(moves.objective.demand.worth)
        if steps not in self._programs:
            self._programs[steps] = [Program(moves.objective, window) for window in self._windows]
        levels = around.copy()
        for window, program in zip(self._windows, self._programs[steps], strict=True):
            program.pose(moves.objective, moves.headroom, around)
            levels[window.core] = program.rounded()[window.core]
        return np.clip(levels, moves.headroom.lowest, moves.headroom.highest)

    def _polished(self, moves: Moves, levels: Ints, rounds: int) -> Ints:
        # Each exchange is judged on the whole site, and on batteries event by event.
        slow = len(self._windows) > 1 or (self._many and not moves.objective.all_last)
        for _ in range(0 if self._from_zero or slow else rounds):
            exchanged = moves.exchanged(levels)
            if np.array_equal(exchanged, levels):
                break
            levels = moves.improved(exchanged, rounds=1)
        return levels

    def _certified(self, moves: Moves, levels: Ints, budget: float) -> Ints:
        """Certify, and mend the plan at the points that fail, until it passes."""
        headroom = moves.headroom
        for attempt in range(ATTEMPTS):
            headroom.refresh(levels)
            levels = moves.repaired(levels)
            worst = self._certificates.worst(levels)
            if worst <= budget:
                return levels
            self._watched.add(np.array([self._certificates.certificate(levels).at]))
            self._survey(moves, levels, self._certificates.certifier.tolerance)
            excess = headroom.excess(levels).max()
            if excess <= 1e-12 or attempt >= ATTEMPTS // 2:
                # No point explains the bound, so it is a loose one: make room for that.
                headroom.target = (headroom.target + min(excess, 0)) * budget / worst * 0.999
            levels, costly = _mended(moves, levels)
            if costly and attempt < RESTARTS:
                again = self._searched(moves, levels)
                levels = max(moves.improved(levels), again, key=moves.objective.value)
        return headroom.lowest.copy()

    def _survey(self, moves: Moves, levels: Ints, tolerance: float) -> None:
        powers_w = self._field.powers_w(levels)
        target = moves.headroom.target
        self._watched.add(self._certificates.certifier.hot_points(powers_w, target, tolerance))
        moves.refresh(levels)

    def _even(self, headroom: Headroom) -> Ints:
        """A first guess: every charger at the same share of the most that it may have."""
        powers_w = self._field.powers_w(headroom.highest)
        load = self._watched.near(powers_w) + self._watched.far(powers_w)
        share = headroom.target / max(float(np.quantile(np.r_[load, 0], 0.75)), headroom.target)
        return np.maximum(self._field.eirp_w.rounded_down(powers_w * share), headroom.lowest)

    def _forget(self) -> None:
        alone = self._certificates.alone
        # A zone that is far from a charger is nearer to others, whose points will stand for it.
        matters = alone.found > np.maximum(alone.found.max(axis=0) / 20, 0)
        self._watched = WatchedPoints(self._field, alone.at[matters])
        self._most_points = len(self._watched.points) + POINTS_A_CHARGER * len(self._order)
        self._programs: dict[int, list[Program]] = {}


def _mended(moves: Moves, levels: Ints) -> tuple[Ints, bool]:
    """The levels repaired, and whether that cost enough to call for a new search."""
    repaired = moves.repaired(levels)
    return repaired, moves.objective.value(repaired) < (1 - COSTLY) * moves.objective.value(levels)


def _worth_changing(moves: Moves, running: Ints, other: Ints) -> bool:
    objective = moves.objective
    gain = objective.value(other) - objective.value(running)
    trivial = WORTHWHILE_GAIN * objective.demand.stake(objective.gained_j(running))
    running_w, other_w = (objective.network.eirp_w.at(p).sum() for p in (running, other))
    saves = other_w <= (1 - WORTHWHILE_SAVING) * running_w and running_w > 0
    return bool(gain > trivial or (saves and gain >= -trivial / 100))
