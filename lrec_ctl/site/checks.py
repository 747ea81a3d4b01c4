"""Checks across the parts of a site."""

from collections import Counter
from collections.abc import Iterable, Sequence
from math import dist

import shapely

from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Charger, Probe, Scene
from lrec_ctl.site.chargers import interlock_id
from lrec_ctl.site.nodes import TableNode
from lrec_ctl.site.reading import Reading
from lrec_profiles.errors import Problem
from lrec_profiles.files import KeyPath, quoted

# Nearer than this, the rules judge absorbed power and not power density.
MIN_FAR_FIELD_M = 0.2


def check_names(reading: Reading, rows: Iterable[TableNode]) -> None:
    """Reads the raw entries, so that a clash shows even where an entry has other errors."""
    document = reading.document
    owners: dict[str, KeyPath | TableNode] = {}

    def clash(name: str) -> str:
        first = owners[name]
        if isinstance(first, TableNode):
            place = f"{first.file}:{first.line}"
        else:
            place = f"{document.file or 'the site'}:{document.line(first)}"
        return f"duplicate id {quoted(name)}, first used at {place}; give each device its own"

    for key in ("charger", "probe", "node"):
        for at, entry in reading.raw_entries(key):
            own = str(entry.get("id", "")).strip()
            for name in (own, interlock_id(own)) if "interlock" in entry else (own,):
                if own and name in owners:
                    reading.error((*at, "id"), clash(name))
                owners.setdefault(name, (*at, "id"))
    for row in rows:
        if owners.setdefault(row.id, row) is not row:
            document.add_errors(Problem(clash(row.id), row.file, row.line))


def check_coverage(
    reading: Reading, at: KeyPath, limit: Limit, chargers: Sequence[Charger]
) -> None:
    for charger in {charger.frequency_hz: charger for charger in chargers}.values():
        try:
            limit.w_m2(charger.frequency_hz)
        except ValueError as error:
            mend = 'check its frequency_mhz, or give a limit such as "2 W/m2"'
            reading.error(at, f"{error}, the frequency of {quoted(charger.id)}; {mend}")


def warn_of_slips(reading: Reading, scene: Scene) -> None:
    """What is allowed but seldom meant. The scene is whole, so its order is the file's."""
    floor = shapely.Polygon(scene.area)
    frequencies_hz = {charger.frequency_hz for charger in scene.chargers}
    for index, zone in enumerate(scene.zones):
        if not floor.intersects(shapely.Polygon(zone.area)):
            reading.warn(("zone", index, "area"), "it is outside the site's area: it has no effect")
        elif all(zone.limit.w_m2(f) >= scene.limit.w_m2(f) for f in frequencies_hz):
            reading.warn(("zone", index, "limit"), "no stricter than the site's: it has no effect")
    _warn_of_chargers(reading, scene.chargers, floor)
    for index, probe in enumerate(scene.probes):
        _warn_of_probe(reading, ("probe", index), probe, scene, frequencies_hz)


def _warn_of_chargers(
    reading: Reading, chargers: Sequence[Charger], floor: shapely.Polygon
) -> None:
    group_sizes = Counter(charger.coherent_group for charger in chargers)
    for index, charger in enumerate(chargers):
        at = ("charger", index)
        if not shapely.intersects_xy(floor, *charger.position[:2]):
            message = "it is outside the site's area, where the limit is not kept; widen the area"
            reading.warn((*at, "position"), message)
        if charger.keep_out_m < MIN_FAR_FIELD_M:
            message = f"power density says little nearer than {MIN_FAR_FIELD_M} m; raise keep_out_m"
            reading.warn((*at, "keep_out_m"), message)
        if charger.coherent_group and group_sizes[charger.coherent_group] == 1:
            message = "it is alone in its coherent group; check the spelling"
            reading.warn((*at, "coherent_group"), message)


def _warn_of_probe(
    reading: Reading, at: KeyPath, probe: Probe, scene: Scene, frequencies_hz: set[float]
) -> None:
    x, y, _ = probe.position
    zones = [z for z in scene.zones if shapely.intersects_xy(shapely.Polygon(z.area), x, y)]
    limits = (scene.limit, *(zone.limit for zone in zones))
    limit_w_m2 = min(limit.w_m2(f) for limit in limits for f in frequencies_hz)
    if probe.top_w_m2 is not None and probe.top_w_m2 < limit_w_m2:
        reading.warn(
            (*at, "top"),
            f"its range ends at {probe.top_w_m2:.3g} W/m2, below the limit there of "
            f"{limit_w_m2:.3g} W/m2; use a higher range or an attenuator",
        )
    if probe.floor_w_m2 > limit_w_m2:
        reading.warn(
            (*at, "profile"),
            f"it sees nothing under {probe.floor_w_m2:.3g} W/m2, and the limit there is "
            f"{limit_w_m2:.3g} W/m2; use a more sensitive probe",
        )
    for charger in scene.chargers:
        if dist(charger.position, probe.position) < charger.keep_out_m:
            message = f"it is inside the keep-out of {quoted(charger.id)} and may trip; move it"
            reading.warn((*at, "position"), message)
