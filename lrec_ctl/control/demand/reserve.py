"""Favours a node that is about to run flat and that a little more power would keep alive."""

import numpy as np

from lrec_ctl.arrays import Bools
from lrec_ctl.control.demand.estimates import Estimates

# Its joules count this many times. Waking it later would cost the others more.
LOW_WEIGHT = 10.0
# One that harvests under this share of its drain is starved, and would only take from the others.
WITHIN_REACH = 0.7
# It is favoured until it could last this many horizons in the dark, or holds this share of its
# capacity, so that plans do not swing.
RESERVE_HORIZONS, RESERVE_SHARE = 2.0, 0.25


class Reserve:
    def __init__(self, nodes: Estimates, horizon_s: float) -> None:
        self._nodes, self._horizon_s = nodes, horizon_s
        self.is_low: Bools = np.zeros(len(nodes.capacity_j), dtype=bool)

    def review(self) -> None:
        nodes = self._nodes
        drain_w = nodes.planned_drain_w
        reserve_j = np.minimum(
            RESERVE_HORIZONS * self._horizon_s * drain_w, RESERVE_SHARE * nodes.capacity_j
        )
        self.is_low |= (nodes.low_j < reserve_j / 2) & (nodes.stored_w < drain_w)
        self.is_low &= (nodes.low_j < reserve_j) & (nodes.stored_w >= WITHIN_REACH * drain_w)
