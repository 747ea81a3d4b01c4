"""The true field, with each charger's gain error and the faults that disturb it.

Indoors it is waves. On open ground it is free space times the site's `reflection`, with ripple.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from lrec_sim.antenna import free_space_per_w
from lrec_sim.indoors import Indoors
from lrec_sim.spec import Floats, Integers, RegionSpec, RoomSettings, RoomSpec
from lrec_sim.survey import Area, protected_probes, survey_points

# How far a disturbance at one probe reaches.
SPOT_M = 0.1
RIPPLE_LENGTHS_M = (2.0, 5.0)

# A value for each probe's id, or under None for the whole room.
Local = Mapping[str | None, float]


class TrueField:
    def __init__(
        self,
        spec: RoomSpec,
        settings: RoomSettings,
        indoors: Indoors | None,
        rng: np.random.Generator,
    ) -> None:
        self.spec, self.settings, self.indoors = spec, settings, indoors
        self.gains = 10 ** (-rng.uniform(0, settings.gain_error_db, len(spec.chargers)) / 10)
        self.zones = {zone.name: zone for zone in spec.zones}
        self.extra_db: Local = {}
        self.background_w_m2: Local = {}
        directions = rng.normal(size=(3, 3))
        lengths_m = rng.uniform(*RIPPLE_LENGTHS_M, 3) * np.linalg.norm(directions, axis=0)
        self.ripples = math.tau * directions / lengths_m
        self.phases = rng.uniform(0, math.tau, 3)
        self.site_limits_w_m2 = spec.floor.limits_w_m2
        self.occupied_zones: set[str] = set()
        self.sources = coherent_sources(spec)

    def watched_points(self) -> Floats:
        if self.indoors is None:
            return survey_points(self.spec)
        peaks = self.indoors.watched_points(self.sources)
        return np.concatenate([peaks, protected_probes(self.spec)])

    def undisturbed_per_w(self, charger: int, points: Floats) -> Floats:
        """W/m2 for one watt of EIRP: of the waves, or on open ground of free space."""
        if self.indoors is None:
            return free_space_per_w(self.spec.chargers[charger], points)
        return self.indoors.waves.w_m2_per_w(charger, points)

    def binds(self, zone: RegionSpec) -> bool:
        return not zone.sensors or zone.name in self.occupied_zones


def coherent_sources(spec: RoomSpec, pairs: Iterable[tuple[str, str]] = ()) -> list[list[int]]:
    """The chargers whose amplitudes add: their groups, joined by `pairs`. Most are alone."""
    keys: dict[str, str | int] = {
        c.id: index if c.coherent_group is None else c.coherent_group
        for index, c in enumerate(spec.chargers)
    }
    for one, other in pairs:
        keys = {name: keys[one] if key == keys[other] else key for name, key in keys.items()}
    groups: dict[str | int, list[int]] = {}
    for index, key in enumerate(keys.values()):
        groups.setdefault(key, []).append(index)
    return list(groups.values())


class Places:
    """Fixed points of a field, under its present conditions.

    They are judged by the limits that bind now, unless `accounts` gives each point a number: 0 for
    the site's limit alone, or k for the k-th zone's together with those that always bind.
    """

    def __init__(self, field: TrueField, points: Floats, accounts: Integers | None = None) -> None:
        self._field, self.points = field, points
        spec, settings = field.spec, field.settings
        # The dip is clipped, so about half of the room is at the model's ceiling.
        dip = np.clip(np.sin(points @ field.ripples + field.phases).sum(axis=1) / 2, 0, 1)
        reflection, ripple_db = (1, 0) if field.indoors else (spec.reflection, settings.ripple_db)
        self._usual = reflection * 10 ** ((settings.extra_db - ripple_db * dip) / 10)
        self._forced = np.zeros(len(points))
        for probe_id in sorted(field.extra_db, key=lambda name: name is not None):
            share = self._nearness(probe_id)
            forced = reflection * 10 ** (field.extra_db[probe_id] / 10)
            self._usual *= 1 - share
            self._forced += share * (forced - self._forced)
        self.background_w_m2 = np.full(len(points), float(settings.background_w_m2))
        for probe_id, w_m2 in field.background_w_m2.items():
            self.background_w_m2 += w_m2 * self._nearness(probe_id)
        # Points of one kind lie in the same zones, and so have the same limits.
        self.kinds = np.zeros(len(points), dtype=np.intp)
        limits = [np.array(field.site_limits_w_m2)]
        for number, zone in enumerate(field.zones.values(), 1):
            inside = Area(zone.area).holds(points)
            if accounts is None:
                inside &= field.binds(zone)
            else:
                inside &= accounts == number if zone.sensors else accounts > 0
            old, new = np.unique(self.kinds[inside], return_inverse=True)
            self.kinds[inside] = len(limits) + new
            limits += [np.minimum(limits[kind], zone.limits_w_m2) for kind in old]
        self._limits_w_m2 = np.array(limits)

    def w_m2_per_w(self, charger: int, at: slice | np.ndarray = slice(None)) -> Floats:
        factor = self._field.gains[charger] * self._usual[at] + self._forced[at]
        return np.asarray(factor * self._field.undisturbed_per_w(charger, self.points[at]))

    def share_per_w(self, charger: int, at: slice | np.ndarray = slice(None)) -> Floats:
        return np.asarray(self.w_m2_per_w(charger, at) / self._limits_w_m2[self.kinds[at], charger])

    def background_share(self) -> Floats:
        """Its frequency is unknown, so it counts against the strictest of the chargers' limits."""
        strictest = self._limits_w_m2.min(axis=1, initial=math.inf)
        return np.asarray(self.background_w_m2 / strictest[self.kinds])

    def exposure(self, eirp_w: Floats) -> Floats:
        """The share of the limit at each point, summed afresh."""
        total = self.background_share()
        for source in self._field.sources:
            total += sum(np.sqrt(eirp_w[u] * self.share_per_w(u)) for u in source if eirp_w[u]) ** 2
        return total

    def _nearness(self, probe_id: str | None) -> Floats:
        if probe_id is None:
            return np.ones(len(self.points))
        centre = next(p.position for p in self._field.spec.probes if p.id == probe_id)
        return np.asarray(np.clip(1 - np.linalg.norm(self.points - centre, axis=1) / SPOT_M, 0, 1))
