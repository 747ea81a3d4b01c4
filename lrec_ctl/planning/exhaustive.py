"""Every combination of levels at once, where they are few: quicker than a solver, and exact."""

from math import prod

import numpy as np

from lrec_ctl.arrays import Ints
from lrec_ctl.planning.headroom import Headroom
from lrec_ctl.planning.objective import UsefulEnergy
from lrec_ctl.planning.search import TIE

# The most combinations, times the number of nodes and watched points, that are worth trying.
MOST_CELLS = 300_000


def best_of_all(objective: UsefulEnergy, headroom: Headroom) -> Ints | None:
    """The best plan that the watched points allow. None where there are too many to try."""
    gains, field = headroom.watched.gains, headroom.watched.field
    choices = (headroom.highest - headroom.lowest + 1).tolist()
    cells = prod(choices) * (len(gains) + len(objective.far_w) + len(choices))
    if cells > MOST_CELLS or not gains.complete or not objective.all_last:
        return None
    strides = np.cumprod([1, *choices[:-1]])
    plans = headroom.lowest + np.arange(prod(choices))[:, None] // strides % choices
    powers_w = field.powers_w(plans)
    exposure = (powers_w * (field.group < 0)) @ gains.value.T
    for members in field.groups:
        exposure += (np.sqrt(powers_w[:, members]) @ np.sqrt(gains.value[:, members]).T) ** 2
    if (fading := headroom.watched.fading) is not None:
        exposure += np.sqrt(powers_w**2 @ fading.value.T**2) - powers_w @ fading.value.T
    # The first plan has only the pinned chargers, and stands whatever they do.
    fits = (exposure <= np.maximum(exposure[0], headroom.target)).all(axis=1)
    plans, total_w = plans[fits], powers_w[fits].sum(axis=1)
    values = objective.values_on_mains(plans)
    best = values >= values.max() * (1 - TIE)
    return np.asarray(plans[best][total_w[best].argmin()])
