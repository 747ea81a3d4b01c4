"""What the search asks for each node, and how it asks less where the limit cannot give that."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.scene import Charger

# Sums in single precision must not pass a node that the model then starves.
ROUNDING = 1.0005
# A node is hopeless if it needs more than this many chargers at their best for it alone.
MOST_FOR_ONE = 4
FEW = 4


@dataclass(frozen=True, slots=True)
class Choice:
    """The site's own chargers come first. `input_w` is by node."""

    chargers: tuple[Charger, ...]
    levels: Ints
    input_w: Floats


class PlacementObjective:
    """First that nodes live, then that they have their margin, and then the fewest chargers.

    With a fixed number of chargers, the last aim is the widest margin instead.
    `needed_w` is what is asked for now. A node of `weight` 0 is given up.
    """

    def __init__(self, least_w: Floats, margin: float, is_count_fixed: bool) -> None:
        self._is_count_fixed = is_count_fixed
        self.weight = np.isfinite(least_w).astype(float)
        # A watt stands in for what no input gives: that node is given up from the start.
        self._least_w = np.where(self.weight > 0, least_w * ROUNDING, 1.0)
        self.needed_w = self._full_w = self._least_w * (1 if is_count_fixed else margin)
        self._without_margins = self._has_tried_without = False

    def unfed(self, choice: Choice) -> Bools:
        """Of the nodes that are not given up."""
        return np.asarray((choice.input_w < self.needed_w) & (self.weight > 0))

    def margin(self, choice: Choice) -> float:
        """The least of any fed node, as a factor."""
        supply = choice.input_w / self.needed_w
        return float(supply[supply >= 1].min(initial=1e9))

    def rank(self, choice: Choice) -> tuple[float, ...]:
        """Lower is better."""
        short = (int((choice.input_w < need_w).sum()) for need_w in (self._least_w, self._full_w))
        return *short, -self.margin(choice) if self._is_count_fixed else len(choice.chargers)

    def drop_hopeless(self, best: Choice, best_gift_w: Floats) -> None:
        """`best_gift_w` is the most that any one trial has offered each node."""
        within_w = MOST_FOR_ONE * (best_gift_w + best.input_w)
        self._ask_less(self.unfed(best) & (within_w < self.needed_w))

    def relax(self, best: Choice) -> None:
        """After rounds that fed no more nodes."""
        starving = (best.input_w < self._least_w) & (self.weight > 0)
        if self._without_margins:
            self._ask_less(self._hardest(starving))
        elif (
            starving.any() and not self._has_tried_without and (self._full_w > self._least_w).any()
        ):
            # The margins of some nodes may be using the share of the limit that others need.
            self.needed_w = self._least_w
            self._without_margins = self._has_tried_without = True
        else:
            self._ask_less(self._hardest(starving) | (self.unfed(best) & ~starving))

    def restore_margins(self) -> None:
        if self._without_margins:
            self.needed_w, self._without_margins = self._full_w, False

    def _hardest(self, nodes: Bools) -> Bools:
        """All of a few. Of many, the half that has been unfed longest: the rest may then live."""
        if nodes.sum() <= FEW:
            return nodes
        return np.asarray(nodes & (self.weight >= np.median(self.weight[nodes])))

    def _ask_less(self, nodes: Bools) -> None:
        self.weight[nodes] = self.needed_w[nodes] > self._least_w[nodes]
        self.needed_w = np.where(nodes, self._least_w, self.needed_w)
