"""The radiation constraint for IterativeLREC, checked at chosen points.

Points can miss a peak, so these only steer a search. The certificate has the last word.
"""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.paper.field import STRETCH, RadiationField
from lrec_ctl.paper.geometry import edge_points, rim_points
from lrec_ctl.paper.model import TOLERANCE, Points
from lrec_ctl.paper.radiation import radiation_by_distance

# Where discs overlap, a free radius aims at this share of rho, which is quick to certify.
AIM = 1 - 1e-4
MAX_NODE_RADII = 48


class SampledConstraint:
    """The paper's check: a radius from the charger's table is safe if it is at every point."""

    def __init__(
        self, field: RadiationField, radius_tables: Sequence[Floats], points: Points
    ) -> None:
        self._field = field
        self._radius_tables = radius_tables
        self._distances = np.abs(points[:, None] - field.instance.centres)

    def add_point(self, point: complex) -> None:
        distances = np.abs(point - self._field.instance.centres)
        self._distances = np.vstack([self._distances, distances])

    def safe_settings(self, settings: Floats, charger: int) -> Floats:
        instance, radii, table = self._field.instance, settings.copy(), self._radius_tables[charger]

        def is_unsafe(radius: float) -> bool:
            radii[charger] = radius
            values = radiation_by_distance(instance, self._distances, radii, self._field.radiation)
            return bool(values.max() > instance.rho * TOLERANCE)

        return table[: bisect_left(table, True, lo=1, key=is_unsafe)]


class RimConstraint:
    """Equation 3, checked at the chargers and where rims face or cross each other.

    Offers the safe part of the charger's table, its present radius, and the largest that fits.
    """

    def __init__(self, field: RadiationField, radius_tables: Sequence[Floats]) -> None:
        self._field = field
        self._radius_tables = radius_tables
        self._watched: Points = np.empty(0, dtype=complex)
        # Radiation can peak on an edge only if some charger is beyond it.
        centres = field.instance.centres
        self._check_edges = bool((field.instance.nearest_in_area(centres) != centres).any())
        self._known: dict[tuple[int, bytes, bytes], tuple[Floats, float]] = {}

    def add_point(self, point: complex) -> None:
        self._watched = np.append(self._watched, point)
        self._known.clear()

    def safe_settings(self, settings: Floats, charger: int) -> Floats:
        field, present = self._field, settings[charger]
        spacings = field.instance.spacings[charger]
        near = (settings > 0) & (spacings <= (settings + field.solo_radii[charger]) * STRETCH)
        near[charger] = False
        others = near.nonzero()[0]
        key = (charger, others.tobytes(), settings[others].tobytes())
        if key not in self._known:
            self._known[key] = self._safe_radii(charger, others, settings[others])
        radii, limit = self._known[key]
        if present <= limit and present not in radii:
            return np.sort(np.append(radii, present))
        return radii

    def _safe_radii(self, charger: int, others: Ints, radii: Floats) -> tuple[Floats, float]:
        """The radii to offer, and the largest that passes the check."""
        field, table = self._field, self._radius_tables[charger]
        if not len(others):
            return table, table[-1]
        instance = field.instance
        centre, centres = instance.centres[charger : charger + 1], instance.centres[others]

        def background(points: Points) -> Floats:
            return radiation_by_distance(instance, np.abs(points[..., None] - centres), radii)

        # Points that stay put while this charger grows each give it a limit in closed form.
        their_rims = rim_points(
            centres[:, None], radii[:, None], np.append(centres, centre), np.append(radii, 0)
        )
        if self._check_edges:
            their_rims = np.hstack([their_rims, edge_points(instance, centres, radii)])
        fixed = instance.nearest_in_area(
            np.concatenate([centre, centres, their_rims.ravel(), self._watched])
        )
        distances, levels = np.abs(fixed - centre), background(fixed)
        headroom = instance.rho * np.array([[STRETCH], [AIM]]) - levels
        headroom[:, levels == 0] = instance.rho * STRETCH**3
        limit, aimed = field.radius_limits(distances, headroom).min(axis=1)
        trials = table[table <= limit]
        if trials[-1] * TOLERANCE < aimed < table[-1]:
            trials = np.append(trials, field.snapped(charger, aimed))

        # Points on its own rim move with it, so each radius is tried.
        moving = rim_points(centre, trials[:, None], centres, radii)
        if self._check_edges:
            moving = np.hstack([moving, edge_points(instance, centre, trials)])
        moving = instance.nearest_in_area(moving)
        own = instance.gamma * instance.power(trials[:, None, None], np.abs(moving - centre))
        unsafe = (background(moving) + own).max(axis=(1, 2)) > instance.rho * TOLERANCE
        unsafe[0] = False
        if unsafe.any():
            trials = trials[: unsafe.argmax()]
        return trials, trials[-1]


def search_constraint(
    field: RadiationField, extra_radii: Sequence[Floats] | None = None
) -> RimConstraint | SampledConstraint:
    """The best constraint for the formula, over 0, node distances and the largest safe radius."""
    radius_tables: list[Floats] = []
    for charger, solo in enumerate(field.solo_radii):
        extra = extra_radii[charger] if extra_radii else np.empty(0)
        parts = [np.array([0, solo]), _thinned(field.node_radii[charger]), extra[extra < solo]]
        radius_tables.append(np.unique(np.concatenate(parts)))
    if field.radiation is None:
        return RimConstraint(field, radius_tables)
    instance = field.instance
    points = np.concatenate([field.samples, instance.nearest_in_area(instance.centres)])
    return SampledConstraint(field, radius_tables, points)


def _thinned(radii: Floats) -> Floats:
    """Among very many nodes one more matters little: keep the nearest, then ever fewer."""
    if len(radii) <= MAX_NODE_RADII:
        return radii
    ranks = np.geomspace(MAX_NODE_RADII / 4, len(radii) - 1 + MAX_NODE_RADII / 4, MAX_NODE_RADII)
    return radii[[round(rank - MAX_NODE_RADII / 4) for rank in ranks]]
