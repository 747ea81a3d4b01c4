"""Where radiation tends to peak: at chargers, and on the rims of their discs."""

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.paper.model import REACH, Instance, Points


def rim_points(centre: Points, radius: Floats, other: Points, other_radius: Floats) -> Points:
    """Three points of each rim, on a last axis: facing the other disc, and crossing its rim.

    Rims that do not cross give their nearest or farthest point instead. Arguments broadcast.
    """
    offset = other - centre
    spacing = np.abs(offset)
    spacing[spacing == 0] = 1
    heading = offset / spacing
    along = (spacing + (radius - other_radius) * (radius + other_radius) / spacing) / 2
    along = np.minimum(np.maximum(along, -radius), radius)
    local = np.empty((*along.shape, 3), dtype=complex)
    local[..., 0] = radius
    local[..., 1] = along + 1j * np.sqrt((radius - along) * (radius + along))
    local[..., 2] = local[..., 1].conj()
    points: Points = centre[..., None] + heading[..., None] * local
    return points


def edge_points(instance: Instance, centres: Points, radii: Floats) -> Points:
    """Where rims cross the lines of the area's edges: there they cross their mirror images."""
    width, height = instance.area
    flipped = centres.conj()[:, None]
    mirrors = flipped * np.array([1, 1, -1, -1]) + np.array([0, 2j * height, 0, 2 * width])
    return rim_points(centres[:, None], radii[:, None], mirrors, radii[:, None])


def likely_peaks(instance: Instance, radii: Floats) -> Points:
    """Points of the area at each charger and in every overlap, however thin."""
    reach, centres = radii * REACH, instance.centres
    overlap = (instance.spacings <= reach[:, None] + reach) & (radii > 0) & (radii[:, None] > 0)
    one, other = overlap.nonzero()
    rims = rim_points(centres[one], radii[one], centres[other], radii[other])
    return instance.nearest_in_area(np.concatenate([centres, rims.ravel(), [0]]))
