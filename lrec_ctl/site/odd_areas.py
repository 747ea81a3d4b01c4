"""Warnings of outlines whose size or place no real floor has."""

import numpy as np
import shapely

from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.scene import Scene
from lrec_ctl.site.design_tables import MountTable
from lrec_ctl.site.position_mistakes import (
    LENGTH_UNITS,
    WALL_M,
    on_floor,
    position_mistake,
    width_across_m,
)
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.values import DEGREES_MEND, look_like_degrees

NARROWEST_AREA_M, WIDE_FLOOR_M, WIDEST_FLOOR_M = 0.5, 150.0, 1000.0
# No charger feeds a node from further away.
REACH_M = 15.0
# Fewer devices than this may well huddle in a corner.
MANY = 6


def odd_floor(reading: Reading, scene: Scene, floor: shapely.Polygon) -> str | None:
    span_m = width_across_m(floor)
    size = f"it is {span_m:.3g} m across" if span_m < 1000 else f"it is {span_m:,.0f} m across"
    if look_like_degrees(scene.area):
        return f"{size}: {DEGREES_MEND}"
    if span_m < NARROWEST_AREA_M:
        return f"{size}, smaller than any room; write metres, not kilometres or degrees"
    if any(isinstance(n, str) for xy in reading.document.data["site"]["area"] for n in xy):
        return None
    points = np.vstack([positions(scene.chargers), positions(scene.nodes), positions(scene.probes)])
    if not on_floor(points, floor.buffer(WALL_M)).all():
        points = points[:0]
    confirm = 'if it is right, write a corner with its unit, such as "0 m"'
    for name, symbol, size_m in reversed(LENGTH_UNITS):
        shrunk = shapely.Polygon(np.array(scene.area) * size_m)
        if not len(points) or width_across_m(shrunk) < 2:
            continue
        fits = on_floor(points, shrunk.buffer(WALL_M)).all()
        fills = len(points) >= MANY and np.ptp(points[:, :2], axis=0).max() > 0.6 * width_across_m(
            shrunk
        )
        if fits and (fills or span_m > WIDE_FLOOR_M):
            mend = f'if its corners are in {name}, write them like "{span_m:g} {symbol}"'
            return f"{size}, and every device is in one corner; {mend}; {confirm}"
    if span_m > WIDEST_FLOOR_M or (span_m > WIDE_FLOOR_M and not _has_nodes_in_reach(scene)):
        mend = "if it is in inches, centimetres or millimetres, write that unit, in positions too"
        return f"{size}; {mend}; {confirm}"
    return None


def _has_nodes_in_reach(scene: Scene) -> bool:
    chargers, sample = positions(scene.chargers), scene.nodes[:: len(scene.nodes) // 200 + 1]
    gaps_m = [np.linalg.norm(chargers - node.position, axis=1).min() for node in sample]
    return bool(gaps_m and np.median(gaps_m) < REACH_M)


def warn_of_zones(reading: Reading, scene: Scene, floor: shapely.Polygon) -> None:
    near = floor.buffer(WALL_M)
    for index, zone in enumerate(scene.zones):
        shape, at = shapely.Polygon(zone.area), ("zone", index, "area")
        mistake = position_mistake(np.pad(np.array(zone.area), ((0, 0), (0, 1))), near, -1)
        if not floor.intersects(shape):
            reading.warn(
                at, f"it is outside the site's area: it has no effect; {mistake or 'move it'}"
            )
        elif mistake and shape.difference(near).area > 0.25 * shape.area:
            reading.warn(at, f"much of it is outside the site's area; {mistake}")
        elif width_across_m(shape) < NARROWEST_AREA_M:
            reading.warn(
                at, f"it is {width_across_m(shape):.2g} m across, less than a person; write metres"
            )


def warn_of_mounts(reading: Reading, floor: shapely.Polygon) -> None:
    near = floor.buffer(WALL_M)
    for at, mount in reading.entries("mount", MountTable):
        corners = [mount.spot[:2]] if mount.spot else mount.wall or mount.area or ()
        points = np.array([(x, y, 0.0) for x, y in corners])
        if not on_floor(points, near).all() and (mistake := position_mistake(points, near, -1)):
            reading.warn(at, f"it reaches outside the site's area; {mistake}")
