"""The building of a site: [building] and [[room]], with what they leave unsaid assumed."""

from collections.abc import Sequence
from dataclasses import replace

import shapely

from lrec_ctl.physics.assumptions import PARTS, ordinary_building
from lrec_ctl.physics.scene import Building, Charger, Room
from lrec_ctl.site import schema
from lrec_ctl.site.reading import Reading
from lrec_profiles.files import KeyPath, quoted

# Outlines that cross by less than this were meant to meet.
ROUNDING_M = 0.005


def read_building(reading: Reading, chargers: Sequence[Charger]) -> Building | None:
    """None for open ground, and where errors are noted that leave no building to check."""
    data = reading.document.data
    if isinstance(exposure := data.get("exposure"), dict) and "reflection" in exposure:
        _explain_open_ground(reading)
        return None
    site = reading.table("site", schema.SiteTable)
    given = reading.table("building", schema.BuildingTable, default={})
    entries = list(reading.entries("room", schema.RoomTable))
    if site is None or given is None:
        return None
    _check_rooms(reading, shapely.Polygon(site.area), entries)
    uncovered = list(chargers)
    for at, entry in entries:
        if entry.ceiling_m is not None:
            shape = shapely.Polygon(entry.area)
            held = [c for c in chargers if shapely.intersects_xy(shape, *c.position[:2])]
            _check_ceiling(reading, at, entry.ceiling_m, site.height_m, _within(shape, held))
            uncovered = [c for c in uncovered if c not in held]
    if given.ceiling_m is not None:
        _check_ceiling(reading, ("building",), given.ceiling_m, site.height_m, uncovered)
    ordinary = ordinary_building(site.height_m, (c.position[2] for c in uncovered))
    stated = given.model_dump(exclude_none=True)
    unsaid = tuple(key for key in ordinary.assumed if key not in stated)
    building = replace(ordinary, assumed=unsaid, **stated)
    return replace(building, rooms=tuple(_room(entry, building) for _, entry in entries))


def _within(shape: shapely.Polygon, chargers: Sequence[Charger]) -> list[Charger]:
    """A charger on the wall of a low room may hang on its outer side."""
    return [c for c in chargers if shapely.contains_xy(shape, *c.position[:2])]


def _explain_open_ground(reading: Reading) -> None:
    at = ("exposure", "reflection")
    if table := next((key for key in ("building", "room") if key in reading.document.data), None):
        name = "[building]" if table == "building" else "[[room]]"
        message = f'"reflection" is for open ground, and cannot stand beside {name}'
        reading.error(at, f'{message}; remove "reflection" if the site is indoors')
    else:
        message = '"reflection" selects the open-ground model, which does not hold indoors'
        reading.warn(at, f"{message}; under a roof, remove it and describe the [building]")


def _room(entry: schema.RoomTable, building: Building) -> Room:
    """What a room leaves unsaid is as in the building, except that it does have walls."""
    stated = entry.model_dump(exclude_none=True)
    inherited = {key: getattr(building, key) for key in ("ceiling_m", *PARTS)}
    unsaid = set(building.assumed)
    if building.walls == "open":
        inherited["walls"] = "concrete"
        unsaid.add("walls")
    assumed = tuple(key for key in inherited if key in unsaid and key not in stated)
    return Room(**(inherited | stated), assumed=assumed)


def _check_rooms(
    reading: Reading, floor: shapely.Polygon, entries: Sequence[tuple[KeyPath, schema.RoomTable]]
) -> None:
    names = [entry.name for _, entry in entries]
    cores = [shapely.Polygon(entry.area).buffer(-ROUNDING_M) for _, entry in entries]
    tree = shapely.STRtree(cores)
    for index, (at, entry) in enumerate(entries):
        if entry.name in names[:index]:
            reading.error((*at, "name"), "another room has this name; give each its own")
        if not (outside := cores[index].difference(floor)).is_empty:
            mend = "move its corners onto the floor, or widen the area in [site]"
            reading.error((*at, "area"), f"it is off the floor at {_a_point_of(outside)}; {mend}")
        if (other := min(tree.query(cores[index], "intersects"), default=index)) < index:
            where = _a_point_of(cores[index].intersection(cores[other]))
            mend = "rooms may share a wall but no floor, so move the corners of one"
            reading.error((*at, "area"), f"it overlaps {quoted(names[other])} at {where}; {mend}")


def _a_point_of(shape: shapely.Geometry) -> str:
    point = shapely.point_on_surface(shape)
    return f"({point.x:.2f}, {point.y:.2f})"


def _check_ceiling(
    reading: Reading, at: KeyPath, ceiling_m: float, height_m: float, chargers: Sequence[Charger]
) -> None:
    ceiling = f"the ceiling, at {ceiling_m:g} m, is below"
    if ceiling_m < height_m:
        mend = "raise ceiling_m, or lower height_m in [site]"
        reading.error((*at, "ceiling_m"), f"{ceiling} height_m, {height_m:g} m; {mend}")
    top = max(chargers, key=lambda charger: charger.position[2], default=None)
    if top and ceiling_m < (z_m := top.position[2]):
        mend = "raise ceiling_m, or lower the charger"
        message = f"{ceiling} charger {quoted(top.id)}, at {z_m:g} m; {mend}"
        reading.error((*at, "ceiling_m"), message)
