"""Radii that change over time: the best order of turns, overlapped wherever that is harmless."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Bools, Floats
from lrec_ctl.paper.charging import Phase, events, objective_value
from lrec_ctl.paper.field import STRETCH, RadiationField
from lrec_ctl.paper.flow import max_flow
from lrec_ctl.paper.iterative import certified
from lrec_ctl.paper.radiation import Peak
from lrec_ctl.paper.turns import GOOD_SHARE, Turn, best_order
from lrec_ctl.planning.search import TIE

# The share of the energy that may be given up, in all, to finish sooner.
ENERGY_FOR_SPEED = 1e-3
MAX_BLOCKS = 20


@dataclass(frozen=True, slots=True, eq=False)
class Schedule:
    phases: list[Phase]
    energy: float
    finish_time: float
    # For each turn: whether it may start before earlier turns that share its nodes, its claim to
    # the radiation budget, and how long it ran.
    eager: Bools
    urgency: Floats
    durations: Floats


def phased(field: RadiationField, rng: np.random.Generator) -> tuple[list[Phase], Peak]:
    """The phases, and the highest of their peaks."""
    bound = max_flow(field)
    order = best_order(field, bound)
    radii, fixed_peak = certified(field, rng)
    fillers = [Turn(charger, radius) for charger, radius in enumerate(radii) if radius]
    scheduler, count = _Scheduler(field, order, fillers), len(order) + len(fillers)
    best = scheduler.run(np.zeros(count, dtype=bool), np.zeros(count))
    floor = max(
        best.energy * (1 - ENERGY_FOR_SPEED), min(best.energy * (1 - TIE), GOOD_SHARE * bound)
    )
    best = _shortened(scheduler, best, floor)

    # Where energy is scarce, fixed radii deliver as much and may be done sooner.
    fixed = objective_value(field.instance, radii)
    as_good = fixed.objective >= floor and fixed.finish_time <= best.finish_time
    if as_good or fixed.objective > best.energy * (1 + ENERGY_FOR_SPEED) or not best.phases:
        return [Phase(0.0, radii)], fixed_peak
    peak = max((field.peak(phase.radii) for phase in best.phases), key=lambda peak: peak.bound)
    return (best.phases, peak) if field.allows(peak) else ([Phase(0.0, radii)], fixed_peak)


def _shortened(scheduler: "_Scheduler", best: Schedule, floor: float) -> Schedule:
    """Let turns start early, and slow ones first, wherever the energy stays above `floor`."""

    def better(eager: Bools, urgency: Floats) -> Schedule:
        if np.array_equal(eager, best.eager) and np.array_equal(urgency, best.urgency):
            return best
        trial = scheduler.run(eager, urgency)
        return trial if trial.energy >= floor and trial.finish_time <= best.finish_time else best

    turns = np.arange(len(best.eager))
    blocks = np.array_split(turns, max(min(len(turns), MAX_BLOCKS), 1))
    best = better(np.ones_like(best.eager), best.urgency)
    best = better(best.eager, best.durations)
    for _ in range(2):
        for block in blocks:
            chosen = np.isin(turns, block)
            best = better(best.eager | chosen, best.urgency)
            best = better(best.eager, best.urgency + chosen * best.finish_time)
    return best


class _Scheduler:
    """Fillers are small turns for chargers that would idle. One runs only if it is eager."""

    def __init__(self, field: RadiationField, order: list[Turn], fillers: list[Turn]) -> None:
        self._first_filler, order = len(order), order + fillers
        self._field, self._instance = field, field.instance
        self._chargers = np.array([turn.charger for turn in order], dtype=int)
        self._radii = radii = np.array([turn.radius for turn in order])
        rates = self._instance.power(radii[:, None], self._instance.distances[self._chargers])
        self._rates, self._links = rates, rates > 0
        spacings = self._instance.spacings[self._chargers][:, self._chargers]
        # A user's formula need not end at the radius.
        self._overlap = (spacings <= (radii[:, None] + radii) * STRETCH) | bool(field.radiation)
        self._verdicts: dict[bytes, bool] = {}

    def run(self, eager: Bools, urgency: Floats) -> Schedule:
        """Start a phase whenever a turn ends."""
        energy, room = self._instance.energies.copy(), self._instance.capacities.copy()
        phases, durations, now, total = [], np.zeros(len(eager)), 0.0, 0.0
        while (running := self._choose(energy, room, eager, urgency)).any():
            phases.append(Phase(now, self._radii_of(running)))
            chargers, rates = self._chargers[running], self._rates[running]
            supply = energy[chargers]
            for step, outflow, _ in events(rates, supply, room):
                now += step
                durations[running] += step
                total += step * float(outflow.sum())
                if not (supply.all() and (rates @ (room > 0)).all()):
                    break
            energy[chargers] = supply
        return Schedule(phases, total, now, eager, urgency, durations)

    def _choose(self, energy: Floats, room: Floats, eager: Bools, urgency: Floats) -> Bools:
        supply, wanted = energy[self._chargers], self._links & (room > 0)
        # A charger that can fill all of its nodes loses nothing by starting early.
        free = eager | (supply >= self._links @ room)
        running, claimed = np.zeros_like(eager), np.zeros(len(room), dtype=bool)
        busy, ready = set(), []
        for turn in np.flatnonzero((supply > 0) & wanted.any(axis=1)):
            if turn >= self._first_filler:
                ready += [turn] if eager[turn] else []
                continue
            waits = not free[turn] and claimed[wanted[turn]].any()
            if not waits and self._chargers[turn] not in busy:
                ready.append(turn)
            busy.add(self._chargers[turn])
            claimed |= wanted[turn]
        for turn in sorted(ready, key=lambda turn: -urgency[turn]):
            if self._chargers[turn] not in self._chargers[running]:
                running[turn] = True
                running[turn] = self._is_safe(running & self._overlap[turn])
        return running

    def _is_safe(self, turns: Bools) -> bool:
        if (key := turns.tobytes()) not in self._verdicts:
            self._verdicts[key] = turns.sum() == 1 or self._field.allows(
                self._field.peak(self._radii_of(turns), verdict_only=True)
            )
        return self._verdicts[key]

    def _radii_of(self, turns: Bools) -> Floats:
        radii = np.zeros_like(self._instance.energies)
        radii[self._chargers[turns]] = self._radii[turns]
        return radii
