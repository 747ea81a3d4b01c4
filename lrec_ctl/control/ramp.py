"""Raises power in steps that the probes can confirm before a surprise passes the limit."""

from bisect import bisect_left

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.levels import PowerLevels

BACK_OFFS = [10 ** (-half_db / 20) for half_db in range(61)]


def step_up(
    present: Ints,
    target: Ints,
    table: PowerLevels,
    field: Field,
    wary_w_m2: Floats,
    trusting_w_m2: Floats | None,
) -> Ints:
    """The next levels on the way from `present` up to `target`, under the probes' ceilings."""

    def fits(levels: Ints, ceilings_w_m2: Floats) -> bool:
        return bool((field.at_probes_w_m2(table.at(levels)) <= ceilings_w_m2).all())

    def backed_off(factor: float) -> Ints:
        return np.maximum(present, table.rounded_down(table.at(target) * factor))

    # All rise together, so that what a probe shows of one step holds for the next.
    first = bisect_left(BACK_OFFS, True, key=lambda factor: fits(backed_off(factor), wary_w_m2))
    levels = backed_off(BACK_OFFS[first]) if first < len(BACK_OFFS) else present
    if trusting_w_m2 is None or (levels > present).any():
        return levels
    # Steps are coarse here, as with on/off chargers: take those that fit, or else a single one.
    for ceilings_w_m2 in (wary_w_m2, trusting_w_m2):
        for charger in np.flatnonzero(target > present):
            tried = levels.copy()
            tried[charger] += 1
            if fits(tried, ceilings_w_m2):
                levels = tried
                if ceilings_w_m2 is trusting_w_m2:
                    break
        if (levels > present).any():
            break
    return levels
