"""The fewest chargers that feed every node within the limit, found in rounds.

Each round draws new trial chargers round the current ones and the needy nodes, searches among
them on an estimate of exposure, and has the certificate judge its best layout.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Charger, Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.placement.layout import Estimate, Layout
from lrec_ctl.planning.placement.proposals import Proposals
from lrec_ctl.planning.placement.swaps import Swaps
from lrec_ctl.planning.placement.trials import Trials

# Work, never time, limits the search, so that the same seed gives the same placement.
ROUNDS = 10
TRIALS_A_CHARGER, FEWEST_TRIALS, MOST_TRIALS, MOST_PAIRS = 22, 400, 6000, 12_000_000
PILOT_TRIALS = 200
STEPS_A_CHARGER, FEWEST_STEPS, MOST_STEPS = 6, 80, 1000
MOST_CHARGERS = 1000
# Planners keep a little under the budget, and must be able to run what is placed.
BUDGET_SHARE = 0.988
# The estimate misses a little of each peak.
TARGET_SHARE = 0.975
# Before there is a layout to fit it to. Indoors, fades of different chargers do not add in full.
FIRST_CROSSTALK = 0.5
# After this many rounds that feed no more nodes, the unfed ones are given up.
PATIENCE = 4
# A node is given up at once if it needs more than this many chargers at their best for it alone.
MOST_FOR_ONE = 4
# With a given number of chargers and every node fed, the margin is raised by this factor a time.
MORE_MARGIN = 10**0.01
# Sums in single precision must not pass a node that the model then starves.
ROUNDING = 1.0005


@dataclass(frozen=True, slots=True)
class Choice:
    """The site's own chargers come first. `input_w` is by node."""

    chargers: tuple[Charger, ...]
    levels: Ints
    input_w: Floats


# Rounds done, rounds in all, and the best certified choice so far.
Progress = Callable[[int, int, Choice], None]


class Search:
    """With a `count` of chargers to add, it feeds the most nodes and then widens their margin.

    Without, it seeks the fewest that give each node `margin` times its need. A node that cannot
    have that is fed with no margin, and failing that, given up.
    """

    def __init__(
        self,
        scene: Scene,
        needed_w: Floats,
        margin: float,
        proposals: Proposals,
        count: int | None,
        rng: np.random.Generator,
    ) -> None:
        self._scene, self._proposals, self._count, self._rng = scene, proposals, count, rng
        self._least_w, self._kept = needed_w * ROUNDING, len(scene.chargers)
        self._needed_w = self._least_w * (margin if count is None else 1)
        self._most = self._kept + (MOST_CHARGERS if count is None else count)
        self._budget = scene.budget * BUDGET_SHARE
        self._target = self._budget * TARGET_SHARE
        self._weight = np.isfinite(needed_w).astype(float)
        self._points = positions(scene.probes)
        off = np.zeros(self._kept, dtype=np.intp)
        self._best = self._current = Choice(scene.chargers, off, np.zeros(len(needed_w)))
        self._elite: list[Charger] = []
        self._best_gift_w = np.zeros(len(needed_w))
        self._stalled = 0
        # For how many of the unfed nodes a charger is added although it passes the target.
        self._forced_share = 1.0

    def run(self, progress: Progress | None, rounds: int = ROUNDS) -> Choice:
        if self._weight.any():
            pilot = self._proposals.fresh(PILOT_TRIALS, self._weight, self._needed_w)
            trials = Trials(self._scene, pilot, self._needed_w)
            self._proposals.learn(pilot, trials.highest(self._target) == trials.top)
        for done in range(rounds):
            if self._weight.any():
                self._round(done, rounds)
            if progress:
                progress(done + 1, rounds, self._best)
        return self._best

    def _unfed(self, choice: Choice) -> Bools:
        """Of the nodes that are not given up."""
        return (choice.input_w < self._needed_w) & (self._weight > 0)

    def _margin(self, choice: Choice) -> float:
        """The least of any fed node."""
        supply = choice.input_w / self._needed_w
        return float(supply[supply >= 1].min(initial=1e9))

    def _rank(self, choice: Choice) -> tuple[float, ...]:
        """Lower is better."""
        short = (int((choice.input_w < need_w).sum()) for need_w in (self._least_w, self._needed_w))
        return *short, len(choice.chargers) if self._count is None else -self._margin(choice)

    def _round(self, done: int, rounds: int) -> None:
        swaps = self._swaps()
        self._best_gift_w = np.fmax(self._best_gift_w, swaps.best_gift() * self._finite_need_w())
        found = self._searched(swaps)
        used = np.argsort(-swaps.uses, kind="stable")[: np.count_nonzero(swaps.uses)]
        self._elite = [swaps.layout.trials.chargers[i] for i in used.tolist() if i >= self._kept]
        before = self._rank(self._best)[:2]
        if found is not self._best:
            self._judge(found, must_pass=done in (0, rounds - 1) or self._stalled >= PATIENCE - 1)
        self._stalled = 0 if self._rank(self._best)[:2] < before else self._stalled + 1
        self._weight **= 0.5
        unfed = self._unfed(self._best)
        can_add = len(self._best.chargers) < self._most
        if unfed.any() and can_add and (self._stalled >= PATIENCE or done == rounds - 3):
            self._ask_less(unfed)
            self._current, self._stalled = self._best, 0
        elif done in (1, 2):
            within_w = MOST_FOR_ONE * (self._best_gift_w + self._best.input_w)
            self._ask_less(unfed & (within_w < self._needed_w))

    def _ask_less(self, nodes: Bools) -> None:
        self._weight[nodes] = self._needed_w[nodes] > self._least_w[nodes]
        self._needed_w = np.where(nodes, self._least_w, self._needed_w)

    def _finite_need_w(self) -> Floats:
        return np.where(np.isfinite(self._needed_w), self._needed_w, 0.0)

    def _choice(self, layout: Layout) -> Choice:
        chargers = tuple(layout.trials.chargers[index] for index in layout.chosen.tolist())
        return Choice(chargers, layout.levels.copy(), layout.supply * self._finite_need_w())

    def _swaps(self) -> Swaps:
        current, nodes = self._current, len(self._weight)
        added = list(current.chargers[self._kept :])
        expected = len(added) or min(nodes, self._most - self._kept, 40 + nodes // 10)
        count = int(np.clip(TRIALS_A_CHARGER * expected, FEWEST_TRIALS, MOST_TRIALS))
        count = min(count, MOST_PAIRS // nodes)
        elite = self._elite[: count // 5]
        varied = self._proposals.varied(added, count // 4)
        varied += self._proposals.varied(elite, count // 4)
        fresh = self._proposals.fresh(
            count - len(varied) - len(elite), self._weight, self._needed_w
        )
        trials = Trials(self._scene, [*current.chargers, *elite, *varied, *fresh], self._needed_w)
        layout = Layout(trials, self._estimate(trials), current.levels)
        return Swaps(layout, self._kept, self._weight, self._rng)

    def _estimate(self, trials: Trials) -> Estimate:
        """Fitted to the model's exposure from the current layout."""
        current, points = self._current, self._points
        if not current.levels.any():
            return Estimate(self._target, FIRST_CROSSTALK, points, np.ones(len(points)))
        field, chosen = (
            Field(replace(self._scene, chargers=current.chargers)),
            np.arange(len(current.levels)),
        )
        powers_w = field.powers_w(current.levels)
        rows = np.vstack([points, trials.hot[chosen]])
        exact, summed = (
            field.exposure(rows, powers_w),
            trials.exposure_per_w(rows, chosen) @ powers_w,
        )
        own = np.append(np.zeros(len(points)), trials.peak[chosen] * powers_w)
        factors = np.clip((exact - own + 1e-9) / (summed - own + 1e-9), 0.2, 4)
        crosstalk = float(np.quantile(factors[len(points) :], 0.8))
        return Estimate(self._target, crosstalk, points, factors[: len(points)])

    def _searched(self, swaps: Swaps) -> Choice:
        """The best choice that seems to be within the target."""
        layout, found = swaps.layout, self._best
        is_short = bool(self._unfed(found).any())
        if self._count is not None and not is_short:
            swaps.wanted, is_short = MORE_MARGIN * self._margin(found), True
        while is_short and len(layout.chosen) < self._most and swaps.add(strictly=True):
            pass
        if swaps.is_within_target:
            found = min(found, self._choice(layout), key=self._rank)
        # Where the limit leaves no room for another charger, the swaps must make some.
        for _ in range(math.ceil(len(swaps.unfed) * self._forced_share) if is_short else 0):
            if len(layout.chosen) >= self._most or not swaps.add(strictly=False):
                break
        is_overloaded = True
        steps = np.clip(STEPS_A_CHARGER * len(layout.chosen), FEWEST_STEPS, MOST_STEPS)
        for _ in range(int(steps)):
            if swaps.is_within_target:
                found, is_overloaded = min(found, self._choice(layout), key=self._rank), False
            if len(swaps.unfed) or not swaps.is_within_target:
                swaps.step()
            elif self._count is not None:
                swaps.wanted = MORE_MARGIN * max(self._margin(found), swaps.wanted)
                if len(layout.chosen) < self._most:
                    swaps.add(strictly=True)
            elif len(layout.chosen) > self._kept:
                swaps.remove()
        self._current = found if is_overloaded else self._choice(layout)
        self._forced_share /= 3 if is_overloaded else 1
        return found

    def _judge(self, choice: Choice, must_pass: bool) -> None:
        """Take it as the best if it is certified. Otherwise watch where it fails, and mend it."""
        guard = CertificateCache(replace(self._scene, chargers=choice.chargers))
        if guard.worst(choice.levels) <= self._budget:
            self._best = choice
            return
        powers_w = guard.field.powers_w(choice.levels)
        hot = guard.certifier.hot_points(powers_w, self._budget, guard.certifier.tolerance)
        self._points = np.vstack([self._points, hot])
        self._target *= 0.995
        self._current = choice
        if must_pass:
            self._best = min(self._best, self._lowered(choice, guard), key=self._rank)

    def _lowered(self, choice: Choice, guard: CertificateCache) -> Choice:
        """With the chargers that are most to blame turned down or left out, until it passes."""
        field, levels = guard.field, choice.levels.copy()
        everyone = np.arange(len(levels))
        while guard.worst(levels) > self._budget:
            hot = guard.certifier.hot_points(field.powers_w(levels), self._budget, 0.01)
            points = np.vstack([hot, guard.certificate(levels).at, positions(self._scene.probes)])
            while True:
                exposure = field.exposure(points, powers_w := field.powers_w(levels))
                worst = np.tile(points[exposure.argmax()], (len(levels), 1))
                levels[(field.alone_at(worst, everyone) * powers_w).argmax()] -= 1
                if field.exposure(points, field.powers_w(levels)).max() <= self._target:
                    break
        kept = (levels > 0) | (everyone < self._kept)
        chargers = tuple(c for c, is_kept in zip(choice.chargers, kept, strict=True) if is_kept)
        input_w = Harvest(replace(self._scene, chargers=chargers)).input_w(levels[kept])
        return Choice(chargers, levels[kept], input_w)
