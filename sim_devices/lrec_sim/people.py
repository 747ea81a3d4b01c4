"""Who is really in which zone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lrec_sim.spec import RegionSpec
from lrec_sim.survey import Area


@dataclass(frozen=True, slots=True)
class _Person:
    zones: frozenset[str]
    # None while they move.
    still_from_s: float | None = None


class People:
    """Orders about somebody who is not there change nothing. With no name, they are for all."""

    def __init__(self, zones: Sequence[RegionSpec]) -> None:
        self._zones = zones
        self._present: dict[str, _Person] = {}
        self._zones_seen_by: dict[str, set[str]] = {}
        for zone in zones:
            for sensor_id in zone.sensors:
                self._zones_seen_by.setdefault(sensor_id, set()).add(zone.name)

    @property
    def occupied_zones(self) -> set[str]:
        return {zone for person in self._present.values() for zone in person.zones}

    def enter(self, name: str, zone: str | None, position: Sequence[float] | None) -> None:
        """Somebody who is already on the floor walks over, and so leaves their last zone."""
        if position is None:
            zones = [each.name for each in self._zones if zone in (None, each.name)]
        else:
            point = np.array([position], dtype=float)
            zones = [each.name for each in self._zones if Area(each.area).holds(point)[0]]
        self._present[name] = _Person(frozenset(zones))

    def sit(self, name: str | None, now_s: float) -> None:
        for each in self._named(name):
            if self._present[each].still_from_s is None:
                self._present[each] = replace(self._present[each], still_from_s=now_s)

    def move(self, name: str | None) -> None:
        for each in self._named(name):
            self._present[each] = replace(self._present[each], still_from_s=None)

    def leave(self, name: str | None) -> None:
        for each in self._named(name):
            del self._present[each]

    def is_seen(self, sensor_id: str, moved_after_s: float) -> bool:
        """Whether somebody who has moved since then is in a zone that names this sensor."""
        zones = self._zones_seen_by.get(sensor_id, set())
        return any(
            not zones.isdisjoint(person.zones)
            and (person.still_from_s is None or person.still_from_s > moved_after_s)
            for person in self._present.values()
        )

    def _named(self, name: str | None) -> list[str]:
        return [each for each in self._present if name in (None, each)]
