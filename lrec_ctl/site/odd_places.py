"""Warnings of devices that are not where the site is."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import shapely

from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.scene import Node, Scene
from lrec_ctl.site.odd_areas import odd_floor, warn_of_mounts, warn_of_zones
from lrec_ctl.site.position_mistakes import (
    WALL_M,
    Points,
    length_mistake,
    on_floor,
    position_mistake,
)
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.values import DEGREES_MEND, look_like_degrees
from lrec_profiles.files import KeyPath

FAR_M = 50.0
# Without a ceiling, how far a node may be above people and every charger.
HEADROOM_M = 2.5


def warn_of_odd_places(reading: Reading, scene: Scene) -> None:
    floor = shapely.Polygon(scene.area)
    # With a wrong area, every position would look wrong too.
    if message := odd_floor(reading, scene, floor):
        reading.warn(("site", "area"), message)
        return
    warn_of_zones(reading, scene, floor)
    warn_of_mounts(reading, floor)
    near = floor.buffer(WALL_M)
    shapely.prepare(near)
    top_m = _top_m(scene)
    chargers = positions(scene.chargers)
    outside = np.flatnonzero(~shapely.intersects_xy(floor, *chargers[:, :2].T)).tolist()
    mistake_of_all = position_mistake(chargers, near, top_m) if outside else None
    for index in outside:
        mistake = mistake_of_all or position_mistake(chargers[[index]], near, top_m)
        message = "it is outside the site's area, where the limit is not kept"
        reading.warn(("charger", index, "position"), f"{message}; {mistake or 'widen the area'}")
    for index, probe in enumerate(scene.probes):
        at, place = ("probe", index, "position"), np.array([probe.position])
        if not on_floor(place, near).all():
            mistake = position_mistake(place, near, top_m) or "move it, or widen the area"
            reading.warn(at, f"it is outside the site's area; {mistake}")
        elif scene.height_m + 1 < (z_m := probe.position[2]) <= 30:
            mistake = length_mistake(z_m, scene.height_m) or "probes belong where people are"
            reading.warn(at, f"z is {z_m:g}, well above people's heads; {mistake}")

    def source(node: Node) -> KeyPath:
        at = reading.node_paths[node.id]
        return at[:2] if at in reading.document.rows else at[:1]

    for _, nodes in groupby(scene.nodes, source):
        _warn_of_nodes(reading, list(nodes), near, top_m)


def _top_m(scene: Scene) -> float:
    """The highest that a node can be."""
    building = scene.building
    if building and "ceiling_m" not in building.assumed:
        return max([building.ceiling_m, *(room.ceiling_m for room in building.rooms)]) + WALL_M
    return max([scene.height_m, *(charger.position[2] for charger in scene.chargers)]) + HEADROOM_M


def _warn_of_nodes(
    reading: Reading, nodes: Sequence[Node], near: shapely.Polygon, top_m: float
) -> None:
    """One warning for the nodes of a table, or for all the single ones."""
    points = positions(nodes)
    heights_m = points[:, 2]
    if len(odd := np.flatnonzero(~on_floor(points, near))):
        is_far = not shapely.dwithin(near, shapely.Point(points[odd[0], :2]), FAR_M)
        what = f"over {FAR_M:g} m from the site" if is_far else "outside the site's area"
        mistake = position_mistake(points, near, top_m) or position_mistake(
            points[odd], near, top_m
        )
        mend = mistake or "write positions in metres, from the same origin as the area"
    elif len(nodes) > 1 and look_like_degrees(points[:, :2].tolist()) and _are_precise(points):
        odd, what, mend = np.arange(len(nodes)), "within 10 cm of all the others", DEGREES_MEND
    elif len(odd := np.flatnonzero((heights_m > top_m) | (heights_m < -1))):
        z_m = float(heights_m[odd[0]])
        what = f"at z = {z_m:g}, {'higher than the site' if z_m > 0 else 'below the floor'}"
        mend = length_mistake(z_m, top_m) or "write its height above the floor"
        if (points[:, 1] <= top_m).all() and on_floor(points[:, [0, 2, 1]], near).all():
            mend = f"y and z may be swapped, as z is the height; {mend}"
    else:
        return
    others = f", like {len(odd) - 1:,} more" if len(odd) > 1 else ""
    at = (*reading.node_paths[nodes[odd[0]].id], "position")
    reading.warn(at, f"it is {what}{others}; {mend}")


def _are_precise(points: Points) -> bool:
    """Degrees need digits that nobody measures in metres."""
    return not np.allclose(points[:, :2], points[:, :2].round(3), rtol=0, atol=1e-9)
