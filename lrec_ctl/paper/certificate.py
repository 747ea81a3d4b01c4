"""A proof of the maximum radiation: branch and bound over rectangles.

No point of a box is nearer to a charger than the box is, and radiation falls with distance, jumps
included. So the formula at the box's distances bounds the whole box, with no smoothness needed.
"""

import sys

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.paper.geometry import likely_peaks
from lrec_ctl.paper.model import REACH, TOLERANCE, Instance
from lrec_ctl.paper.radiation import Peak, Radiation, highest_among, radiation_by_distance

# Refine until the bound is this close to a value found at a real point.
GAP = 1 + 1e-4
MAX_DEPTH = 60
BOXES_PER_CHARGER = 50_000
BATCH_CELLS = 40_000
# A box is a row (left, bottom, right, top). With its middle appended, these are its quarters.
QUARTERS = np.array([[0, 1, 4, 5], [4, 1, 2, 5], [0, 5, 4, 3], [4, 5, 2, 3]])


def certify(
    instance: Instance,
    radii: Floats,
    radiation: Radiation | None = None,
    verdict_only: bool = False,
) -> Peak:
    """Bound the radiation over the area, closely enough to tell whether it passes rho.

    With `verdict_only`, no closer than that. Out of budget, the bound is looser but still true.
    """
    limit = instance.rho * TOLERANCE
    seen = highest_among(instance, radii, likely_peaks(instance, radii), radiation)
    found, at = seen.found, seen.at
    bound, budget = 0.0, BOXES_PER_CHARGER * (len(radii) + 4)
    rounding = 1 + (len(radii) + 8) * sys.float_info.epsilon
    # A user's formula need not end at the radius, so it always gets every charger.
    everyone = np.arange(len(radii)) if radiation else np.flatnonzero(radii)
    stack = [(np.array([[0.0, 0.0, *instance.area]]), everyone, 0)]
    while stack:
        boxes, chargers, depth = stack.pop()
        if len(boxes) > 1 and len(boxes) * len(chargers) > BATCH_CELLS:
            stack += [(half, chargers, depth) for half in np.array_split(boxes, 2)]
            continue
        budget -= len(boxes)
        places, own_radii = instance.chargers[chargers], radii[chargers]
        middles = (boxes[:, :2] + boxes[:, 2:]) / 2
        to_middles = np.hypot(middles[:, :1] - places[:, 0], middles[:, 1:] - places[:, 1])
        values = radiation_by_distance(instance, to_middles, own_radii, radiation)
        if values.max() > found:
            found, at = float(values.max()), tuple(middles[values.argmax()].tolist())
        gaps = _gaps(boxes, places)
        uppers = rounding * (
            radiation(gaps, own_radii)
            if radiation
            else _sum_bounds(instance, radii, chargers, gaps)
        )
        if found > limit:
            enough = np.inf if verdict_only else found * GAP
        else:
            enough = limit if verdict_only else min(found * GAP, limit)
        split = (uppers > enough) & (budget > 0 and depth < MAX_DEPTH)
        bound = max(bound, float(uppers[~split].max(initial=0)))
        if split.any():
            if radiation is None:
                chargers = chargers[(gaps[split] <= own_radii * REACH).any(axis=0)]
            quarters = np.hstack([boxes, middles])[split][:, QUARTERS].reshape(-1, 4)
            stack.append((quarters, chargers, depth + 1))
    return Peak(max(bound, found), found, at, certified=True)


def _gaps(boxes: Floats, places: Floats) -> Floats:
    """From each box to each charger; 0 for a charger inside."""
    x, y = places.T
    across = np.maximum(np.maximum(boxes[:, :1] - x, x - boxes[:, 2:3]), 0)
    up = np.maximum(np.maximum(boxes[:, 1:2] - y, y - boxes[:, 3:]), 0)
    gaps: Floats = np.hypot(across, up)
    return gaps


def _sum_bounds(instance: Instance, radii: Floats, chargers: Ints, gaps: Floats) -> Floats:
    """Equation 3's bound in each box.

    A point in one disc gets nothing from a disc apart from it. Without that, rims that nearly
    touch would need boxes as fine as the space between them.
    """
    reach = radii[chargers] * REACH**2
    meets = instance.spacings[chargers][:, chargers] <= reach[:, None] + reach
    powers = instance.power(radii[chargers], gaps)
    infinite = np.isinf(powers)
    sums = (np.where(infinite, 0, powers) @ meets) * (powers > 0)
    return np.where(infinite.any(axis=1), np.inf, instance.gamma * sums.max(axis=1, initial=0))
