"""Brings a layout that exposes too much back under a load, at the least loss to the nodes."""

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.planning.placement.layout import Layout

# Losses are counted in nodes. Power for a node that lives or starves either way counts this much.
PARTLY_FED = 0.2
# A charger that the site has stays on if it can: turning it down counts as this many nodes more.
KEPT_LOSS = 2.0


def shed(layout: Layout, kept: int, most_load: float) -> None:
    """Leaves out the chargers that free the most exposure for each node that they feed.

    The first `kept` are the site's own, which are turned down instead.
    """
    while len(over := np.flatnonzero(layout.load > most_load)):
        shares = layout.per_w[over] * layout.powers_w / layout.estimate.target
        relief = np.minimum(shares, layout.load[over, None] - most_load).sum(axis=0)
        loss = _fed(layout.supply) - _fed(layout.supply - layout.given) + 0.01
        loss[:kept] += KEPT_LOSS
        slot = int((relief / loss).argmax())
        if slot < kept:
            layout.put(layout.chosen[slot], layout.levels[slot] - 1, slot)
        else:
            layout.remove(slot)


def _fed(supply: Floats) -> Floats:
    return np.asarray(((supply >= 1) + PARTLY_FED * np.minimum(supply, 1)).sum(axis=-1))
