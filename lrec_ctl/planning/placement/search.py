"""The fewest chargers that feed every node within the limit, found in rounds.

Each round draws new trial chargers round the current ones and the needy nodes, searches among
them on an estimate of exposure, and has the certificate judge its best layout.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Charger, Scene
from lrec_ctl.planning.placement.goal import Choice, PlacementObjective
from lrec_ctl.planning.placement.judging import LayoutCertifier
from lrec_ctl.planning.placement.layout import Layout
from lrec_ctl.planning.placement.overload import shed
from lrec_ctl.planning.placement.proposals import Proposals
from lrec_ctl.planning.placement.swaps import LENIENT_PRICE, STRICT_PRICE, Swaps
from lrec_ctl.planning.placement.trials import Trials

# Work, never time, limits the search, so that the same seed gives the same placement.
# Some rounds follow each one that feeds more nodes, and each time that the goal is relaxed.
ROUNDS, ADDED_ROUNDS, MOST_ROUNDS = 8, 2, 16
TRIALS_A_CHARGER, TRIALS_A_NODE, FEWEST_TRIALS, MOST_TRIALS = 20, 25, 250, 4000
MOST_PAIRS = 12_000_000
PILOT_TRIALS = 150
STEPS_A_CHARGER, FEWEST_STEPS, MOST_STEPS = 6, 80, 1000
MOST_CHARGERS = 1000
# After this many rounds that feed no more nodes, the goal is relaxed.
PATIENCE = 2
# A choice that fails its certificate is mended this often, among the same trials.
MENDS = 2
# A layout that stays this far over the target has too many chargers for the limit.
OVERLOAD = 1.15
# Beams are tilted so that a charger leaves the rest of the target to the others' fields.
OWN_SHARE = 0.8
# With a given number of chargers and every node fed, the margin is raised by this factor a time.
MORE_MARGIN = 10**0.01

# Rounds done, rounds in all, and the best certified choice so far.
Progress = Callable[[int, int, Choice], None]


class Search:
    """`count` is the number of chargers to add, or None for the fewest."""

    def __init__(
        self,
        scene: Scene,
        goal: PlacementObjective,
        proposals: Proposals,
        count: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._scene, self._goal, self._proposals = scene, goal, proposals
        self._count, self._rng, self._certifier = count, rng, LayoutCertifier(scene)
        self._kept, nodes = len(scene.chargers), len(scene.nodes)
        self._most = self._kept + (MOST_CHARGERS if count is None else count)
        off = np.zeros(self._kept, dtype=np.intp)
        self._best = self._current = Choice(scene.chargers, off, np.zeros(nodes))
        self._elite: list[Charger] = []
        self._tried: Trials | None = None
        self._best_gift_w = np.zeros(nodes)
        # For how many of the unfed nodes a charger is added although it passes the target.
        self._forced_share = 1.0

    def run(self, progress: Progress) -> Choice:
        goal, rounds = self._goal, ROUNDS
        if goal.weight.any():
            self._pilot()
        done = fed_more = improved = 0
        while done < rounds and goal.weight.any():
            before = goal.rank(self._best)
            self._round()
            done, after = done + 1, goal.rank(self._best)
            improved = done if after < before else improved
            fed_more = done if after[:2] < before[:2] else fed_more
            if done in (2, 3):
                goal.drop_hopeless(self._best, self._best_gift_w)
            if not goal.unfed(self._best).any():
                goal.restore_margins()
            if not goal.unfed(self._best).any():
                # A small site is soon searched through.
                rounds = done if done - improved >= 2 + len(self._best.chargers) // 4 else rounds
            elif len(self._best.chargers) < self._most and done - fed_more >= PATIENCE:
                goal.relax(self._best)
                self._current, self._forced_share = self._best, max(self._forced_share, 0.3)
                rounds, fed_more, improved = min(rounds + ADDED_ROUNDS, MOST_ROUNDS), done, done
            elif fed_more == done:
                rounds = min(max(rounds, done + ADDED_ROUNDS), MOST_ROUNDS)
            progress(done, rounds if goal.weight.any() else done, self._best)
        return self._pruned(self._best) if self._count is None else self._best

    def _pruned(self, best: Choice) -> Choice:
        """Without chargers that only helped nodes which still starve."""
        harvest = Harvest(replace(self._scene, chargers=best.chargers))
        given_w = harvest.gains(slice(None)) * harvest.squared_radii_m2.at(best.levels)
        pruned = best
        for index in reversed(range(self._kept, len(best.chargers))):
            chargers = pruned.chargers[:index] + pruned.chargers[index + 1 :]
            without = Choice(
                chargers, np.delete(pruned.levels, index), pruned.input_w - given_w[:, index]
            )
            pruned = min(pruned, without, key=self._goal.rank)
        # A charger that goes takes its keep-out with it, so even fewer need a new certificate.
        return (
            best
            if pruned is best
            else min(best, self._certifier.certified(pruned), key=self._goal.rank)
        )

    def _pilot(self) -> None:
        goal = self._goal
        count = min(PILOT_TRIALS, 2 * TRIALS_A_NODE * len(goal.weight))
        pilot = self._proposals.fresh(count, goal.weight, goal.needed_w)
        trials = Trials(self._scene, pilot, goal.needed_w)
        self._proposals.learn(
            pilot, trials.highest(self._certifier.target * OWN_SHARE) == trials.top
        )

    def _round(self) -> None:
        goal, trials = self._goal, self._trials()
        swaps = self._swaps(self._current, trials)
        self._best_gift_w = np.maximum(self._best_gift_w, swaps.best_gift() * goal.needed_w)
        found = self._searched(swaps, self._grown(swaps))
        used = np.argsort(-swaps.uses, kind="stable")[: np.count_nonzero(swaps.uses)]
        self._elite = [trials.chargers[index] for index in used.tolist() if index >= self._kept]
        goal.weight **= 0.5
        for left in reversed(range(MENDS + 1)):
            if found is self._best:
                return
            certified = self._certifier.certified(found)
            self._best = min(self._best, certified, key=goal.rank)
            if certified is found:
                return
            # The estimate now watches where it failed.
            self._current = found
            found = self._mended(self._swaps(found, trials)) if left else found

    def _swaps(self, start: Choice, trials: Trials) -> Swaps:
        return Swaps(
            self._certifier.layout(start, trials), self._kept, self._goal.weight, self._rng
        )

    def _mended(self, swaps: Swaps) -> Choice:
        """The first choice that beats the best, with a charger more if need be; or the best."""
        layout = swaps.layout
        for step in range(1, FEWEST_STEPS):
            if swaps.is_within_target:
                found = min(self._best, self._choice(layout), key=self._goal.rank)
                if found is not self._best:
                    return found
            if step % 15 == 0 and len(layout.chosen) < self._most:
                swaps.add()
            swaps.step()
        return self._within_target(swaps, self._best)

    def _trials(self) -> Trials:
        goal, proposals, nodes = self._goal, self._proposals, len(self._scene.nodes)
        added = list(self._current.chargers[self._kept :])
        expected = len(added) or min(nodes, self._most - self._kept, 25 + nodes // 10)
        count = int(np.clip(TRIALS_A_CHARGER * expected, FEWEST_TRIALS, MOST_TRIALS))
        count = min(count, MOST_PAIRS // nodes, TRIALS_A_NODE * (nodes + 4))
        tried = self._elite[: count // 5]
        tried += proposals.varied(added, count // 4) + proposals.varied(tried, count // 4)
        weight = goal.weight * (1 + 2 * goal.unfed(self._best))
        tried += proposals.fresh(count - len(tried), weight, goal.needed_w)
        tried = [*self._current.chargers, *tried]
        self._tried = Trials(self._scene, tried, goal.needed_w, self._tried)
        return self._tried

    def _grown(self, swaps: Swaps) -> Choice:
        """Adds chargers while nodes are short. Returns the best choice so far."""
        goal, layout, found = self._goal, swaps.layout, self._best
        swaps.switch_on_kept()
        if not goal.unfed(found).any():
            if self._count is None:
                return found
            swaps.wanted = MORE_MARGIN * goal.margin(found)
        swaps.fill(self._most, LENIENT_PRICE)
        shed(safe := layout.copy(), self._kept, 1.0)
        found = min(found, self._choice(safe), key=goal.rank)
        # Where the limit leaves no room for another charger, the swaps must make some.
        for _ in range(math.ceil(len(swaps.unfed) * self._forced_share)):
            is_crowded = layout.hot_loads.sum() > OVERLOAD * len(layout.chosen)
            if is_crowded or len(layout.chosen) >= self._most or not swaps.add():
                break
        return found

    def _searched(self, swaps: Swaps, found: Choice) -> Choice:
        """The best choice that seems to be within the target."""
        goal, layout, is_overloaded = self._goal, swaps.layout, True
        steps = int(np.clip(STEPS_A_CHARGER * len(layout.chosen), FEWEST_STEPS, MOST_STEPS))
        for step in range(steps):
            # Where the limit cannot hold this many chargers, the round must go on with fewer.
            if is_overloaded and step == steps // 2:
                shed(layout, self._kept, OVERLOAD)
            if swaps.is_within_target:
                found, is_overloaded = min(found, self._choice(layout), key=goal.rank), False
            if len(swaps.unfed) or not swaps.is_within_target:
                swaps.step()
            elif self._count is not None:
                swaps.wanted = MORE_MARGIN * max(goal.margin(found), swaps.wanted)
                swaps.fill(min(len(layout.chosen) + 1, self._most), STRICT_PRICE)
            elif len(layout.chosen) > self._kept:
                swaps.remove()
        last = self._choice(layout)
        found = self._within_target(swaps, found)
        self._current = found if is_overloaded else last
        self._forced_share /= 3 if is_overloaded else 1
        return found

    def _within_target(self, swaps: Swaps, found: Choice) -> Choice:
        """The better of `found`, and the layout with only the chargers that the target holds.

        Swaps alone seldom bring every spot of a large floor within the target at the same time.
        """
        if not self._goal.unfed(found).any():
            return found
        for price in (LENIENT_PRICE, STRICT_PRICE):
            shed(swaps.layout, self._kept, 1.0)
            swaps.fill(self._most, price)
        return min(found, self._choice(swaps.layout), key=self._goal.rank)

    def _choice(self, layout: Layout) -> Choice:
        chargers = tuple(layout.trials.chargers[index] for index in layout.chosen.tolist())
        return Choice(chargers, layout.levels.copy(), layout.supply * self._goal.needed_w)
