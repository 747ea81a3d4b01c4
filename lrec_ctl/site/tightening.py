"""The stricter limits in a site file that cannot be loaded as a whole."""

from dataclasses import replace
from pathlib import Path

from lrec_ctl.physics.scene import Scene, Zone
from lrec_ctl.site import schema
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.values import parse_limit
from lrec_profiles.errors import InputError
from lrec_profiles.files import Document


def tightened(scene: Scene, path: Path) -> Scene:
    """The scene under both its own limits and those that can be read from the file."""
    try:
        reading = Reading(Document.read(path), path.parent)
    except InputError:
        return scene
    asked, margin_db = [], scene.margin_db
    if exposure := reading.table("exposure", schema.ExposureTable):
        asked.append(Zone("the floor", scene.area, parse_limit(exposure.limit)))
        margin_db = max(margin_db, exposure.margin_db)
    for _, entry in reading.entries("zone", schema.ZoneTable):
        asked.append(Zone(entry.name, entry.area, parse_limit(entry.limit), entry.sensors))
    # They never lapse, since their sensors may be among what could not be read.
    added = [
        Zone(f"{zone.name}, by the refused file", zone.area, zone.limit)
        for zone in asked
        if _is_stricter(zone, scene)
    ]
    return replace(scene, zones=(*scene.zones, *added), margin_db=margin_db)


def _is_stricter(zone: Zone, scene: Scene) -> bool:
    same_place = [
        old.limit
        for old in scene.zones
        if old.area == zone.area and (not old.sensors or set(old.sensors) == set(zone.sensors))
    ]
    try:
        asked_w_m2 = {c.frequency_hz: zone.limit.w_m2(c.frequency_hz) for c in scene.chargers}
    except ValueError:  # It does not cover these chargers' frequencies.
        return False
    return any(
        all(w_m2 < old.w_m2(hz) for old in (scene.limit, *same_place))
        for hz, w_m2 in asked_w_m2.items()
    )
