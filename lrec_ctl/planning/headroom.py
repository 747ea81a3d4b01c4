"""The exposure constraint as planners see it: at the probes and at the worst points met so far.

It only guides the search. What makes a plan safe is its certificate.
"""

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.planning.coupling import Coupling
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.safety.certificate.certifier import tolerance_for

# A bound lies above the worst point, and the worst point a little above those that are watched.
CUSHION_TOLERANCES = 1.4
# Points nearer to each other than this tell the same.
SAME_M = 0.005


class WatchedPoints:
    """Rows of exposure gains: the probes, then points, which are only ever added.

    `gains` is what each charger gives alone. Indoors `fading` is the part of that which adds as a
    root sum of squares, so chargers together give less than the sum of their gains.
    """

    def __init__(self, field: Field, points: Floats) -> None:
        self.field = field
        self.cushion = 1 + CUSHION_TOLERANCES * tolerance_for(len(field.reflection_factor))
        self.points: Floats = np.zeros((0, 3))
        self._known: set[tuple[float, ...]] = set()
        # A probe's predicted reading is exact, so it needs no cushion.
        self._per_w_m2 = (1 + 1e-9) / (field.probe_limits_w_m2 * self.cushion)
        at_probes = field.probe_tops * self._per_w_m2[:, None]
        self._top_w = field.powers_w(field.eirp_w.top)
        self.gains = Coupling.of(at_probes.__getitem__, len(at_probes), self._top_w)
        self.fading: Coupling | None = None
        if field.reflections:
            fading = field.probe_fading() * self._per_w_m2[:, None]
            self.fading = self.gains.alike(fading.__getitem__)
        self.add(points)

    def add(self, points: Floats) -> None:
        cells = dict(zip(map(tuple, np.round(points / SAME_M).tolist()), points, strict=True))
        new = np.array([point for cell, point in cells.items() if cell not in self._known])
        if len(new):
            self._known.update(cells)
            self.points = np.vstack([self.points, new])
            rows = Coupling.of(lambda i: self.field.exposure_gains(new[i]), len(new), self._top_w)
            self.gains = self.gains.above(rows)
            if self.fading is not None:
                fading = rows.alike(lambda i: self.field.fading_gains(new[i]))
                self.fading = self.fading.above(fading)

    def near(self, powers_w: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """Exposure from the chargers that each row keeps."""
        total = self.summed(powers_w, rows)
        if self.fading is not None:
            total += self.fading.root_sum_square(powers_w, rows) - self.fading.times(powers_w, rows)
        return total

    def summed(self, powers_w: Floats, rows: Ints | slice = slice(None)) -> Floats:
        """The same, if every charger's fading peaked at one spot."""
        if self.gains.complete:
            return self.field.combine(self.gains.value[rows], powers_w)
        total = self.gains.times(powers_w * (self.field.group < 0), rows)
        for group in self._groups_in(rows):
            total += self.amplitude(powers_w, group, rows) ** 2
        return total

    def slopes(self, powers_w: Floats, rows: Ints) -> Floats:
        """[rows, kept chargers]: the tangent at `powers_w`, which never lies above the exposure."""
        if self.fading is None:
            return self.gains.value[rows]
        peaks = self.fading.terms(powers_w, rows)
        shares = peaks / np.maximum(np.linalg.norm(peaks, axis=1, keepdims=True), 1e-300)
        return np.asarray(self.gains.value[rows] - self.fading.value[rows] * (1 - shares))

    def amplitude(self, powers_w: Floats, group: int, rows: Ints | slice) -> Floats:
        terms = self.gains.terms(powers_w * (self.field.group == group), rows)
        return np.asarray(np.sqrt(terms).sum(axis=1))

    def far(self, powers_w: Floats) -> Floats:
        """Exposure from all the chargers that each row leaves out."""
        if self.gains.complete:
            return np.zeros(len(self.gains))
        at_probes = self.field.at_probes_w_m2(powers_w) * self._per_w_m2
        exact = np.concatenate([at_probes, self.field.exposure(self.points, powers_w)])
        return np.maximum(exact - self.near(powers_w), 0)

    def _groups_in(self, rows: Ints | slice) -> list[int]:
        if not self.field.groups:
            return []
        return [int(g) for g in np.unique(self.field.group[self.gains.index[rows]]) if g >= 0]


class Headroom:
    """The constraint of one request. A setting is a level, from `lowest` to `highest`."""

    def __init__(self, watched: WatchedPoints, request: PlanRequest, highest: Ints) -> None:
        self.watched = watched
        self.target = request.budget / watched.cushion
        self.lowest, self.highest = request.pinned, highest
        self.far: Floats = np.zeros(len(watched.gains))
        self._field = watched.field

    def refresh(self, levels: Ints) -> None:
        """Take in new points, and the exposure from far chargers as it is at `levels`."""
        self.far = self.watched.far(self._field.powers_w(levels))

    def excess(self, levels: Ints) -> Floats:
        """By how much each row passes the target."""
        return self.watched.near(self._field.powers_w(levels)) + self.far - self.target

    def safe_settings(self, settings: Floats, charger: int) -> Floats:
        if self.lowest[charger] == self.highest[charger]:
            return np.array([float(self.lowest[charger])])
        powers_w = self._field.powers_w(settings.astype(np.intp))
        powers_w[charger] = 0.0
        rows, gains = self.watched.gains.column(charger)
        room = np.maximum(self.target - self.far[rows] - self.watched.near(powers_w, rows), 0)
        if (group := self._field.group[charger]) >= 0:
            others = self.watched.amplitude(powers_w, group, rows)
            room = (np.sqrt(others**2 + room) - others) ** 2
        elif (fading := self.watched.fading) is not None:
            own, others = fading.column(charger)[1], fading.root_sum_square(powers_w, rows)
            room = _room_with_fading(room, own / (gains + 1e-300), others)
        most_w = (room / (gains + 1e-300)).min(initial=np.inf)
        fitting = self._field.eirp_w.values[charger].searchsorted(most_w, side="right")
        return np.arange(min(fitting, self.highest[charger] + 1), dtype=float)


def _room_with_fading(room: Floats, share: Floats, others: Floats) -> Floats:
    """The x at which (1 - share) x + hypot(share x, others) - others comes to `room`."""
    steady, total, surplus = 1 - share, room + others, room * (room + 2 * others)
    root = np.sqrt((steady * others) ** 2 + share**2 * surplus)
    return np.asarray(surplus / (steady * total + root + 1e-300))


def allowed_levels(request: PlanRequest, most: Ints) -> Ints:
    """Each charger's highest level under a request, given that it cannot pass `most`."""
    free = np.clip(request.highest, 0, most) * (request.charger_energy_j > 0)
    return np.where(request.pinned > 0, request.pinned, free)
