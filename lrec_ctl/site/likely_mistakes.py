"""Warnings of what a site may say but seldom means."""

from collections import Counter
from collections.abc import Sequence
from math import ceil, dist, log10

import numpy as np
import shapely

from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.scene import Probe, Scene
from lrec_ctl.site.reading import Reading
from lrec_drivers.registry import driver_class
from lrec_profiles.device import Device
from lrec_profiles.files import KeyPath, quoted

# Nearer than this, the rules judge absorbed power and not power density.
MIN_FAR_FIELD_M = 0.2
# The highest value in any named table, those for workers included.
LOOSEST_W_M2 = 50.0
# Lengths beyond these were likely written in centimetres or millimetres.
WIDEST_KEEP_OUT_M = 10.0
FARTHEST_M = 50.0


def warn_of_likely_mistakes(reading: Reading, scene: Scene, devices: Sequence[Device]) -> None:
    """The scene is whole, so its order is the file's."""
    floor = shapely.Polygon(scene.area)
    frequencies_hz = {charger.frequency_hz for charger in scene.chargers}
    if (limit_w_m2 := min(map(scene.limit.w_m2, frequencies_hz))) > LOOSEST_W_M2:
        message = f"{limit_w_m2:.4g} W/m2 is above every published limit; check its unit"
        reading.warn(("exposure", "limit"), message)
    for index, zone in enumerate(scene.zones):
        if not floor.intersects(shapely.Polygon(zone.area)):
            reading.warn(("zone", index, "area"), "it is outside the site's area: it has no effect")
        elif all(zone.limit.w_m2(f) >= scene.limit.w_m2(f) for f in frequencies_hz):
            reading.warn(("zone", index, "limit"), "no stricter than the site's: it has no effect")
    _warn_of_chargers(reading, scene, floor)
    _warn_of_far_nodes(reading, scene, floor)
    by_id = {device.id: device for device in devices}
    for index, probe in enumerate(scene.probes):
        _warn_of_probe(reading, ("probe", index), probe, by_id[probe.id], scene)


def _warn_of_chargers(reading: Reading, scene: Scene, floor: shapely.Polygon) -> None:
    group_sizes = Counter(charger.coherent_group for charger in scene.chargers)
    for index, charger in enumerate(scene.chargers):
        at = ("charger", index)
        if not shapely.intersects_xy(floor, *charger.position[:2]):
            message = "it is outside the site's area, where the limit is not kept; widen the area"
            reading.warn((*at, "position"), message)
        if not 0 <= (z_m := charger.position[2]) <= scene.height_m + FARTHEST_M:
            message = f"z is {z_m:g}, where it should be the height above the floor in metres"
            reading.warn((*at, "position"), message)
        if charger.keep_out_m > WIDEST_KEEP_OUT_M:
            message = f"the limit is not kept within {charger.keep_out_m:g} m of it; write metres"
            reading.warn((*at, "keep_out_m"), message)
        if charger.keep_out_m < MIN_FAR_FIELD_M:
            message = f"power density says little nearer than {MIN_FAR_FIELD_M} m; raise keep_out_m"
            reading.warn((*at, "keep_out_m"), message)
        if charger.coherent_group and group_sizes[charger.coherent_group] == 1:
            message = "it is alone in its coherent group; check the spelling"
            reading.warn((*at, "coherent_group"), message)


def _warn_of_far_nodes(reading: Reading, scene: Scene, floor: shapely.Polygon) -> None:
    places = positions(scene.nodes)
    is_far = ~shapely.dwithin(floor, shapely.points(places[:, :2]), FARTHEST_M)
    far = np.flatnonzero(is_far | (np.abs(places[:, 2]) > scene.height_m + FARTHEST_M)).tolist()
    if far:
        # Single nodes come before the rows of tables.
        is_single = far[0] < len(list(reading.raw_entries("node")))
        others = f", like {len(far) - 1:,} more" if len(far) > 1 else ""
        reading.warn(
            ("node", far[0], "position") if is_single else ("node_table",),
            f"{quoted(scene.nodes[far[0]].id)} is over {FARTHEST_M:g} m from the site{others}; "
            "write positions in metres, from the same origin as the area",
        )


def _warn_of_probe(
    reading: Reading, at: KeyPath, probe: Probe, device: Device, scene: Scene
) -> None:
    x, y, _ = probe.position
    zones = [z for z in scene.zones if shapely.intersects_xy(shapely.Polygon(z.area), x, y)]
    limits = (scene.limit, *(zone.limit for zone in zones))
    limit_w_m2 = min(limit.w_m2(f) for limit in limits for f in device.frequencies_hz)
    if probe.top_w_m2 is not None and probe.top_w_m2 < limit_w_m2:
        reading.warn(
            (*at, "top"),
            f"its range ends at {probe.top_w_m2:.3g} W/m2, below the limit there of "
            f"{limit_w_m2:.3g} W/m2; use a higher range or an attenuator",
        )
    overload_w_m2 = driver_class(device.protocol).top_w_m2(device)
    if overload_w_m2 is not None and overload_w_m2 < limit_w_m2:
        reading.warn(
            (*at, "options"),
            f"its input overloads, and trips the site, at {overload_w_m2:.3g} W/m2, below the "
            f"limit there of {limit_w_m2:.3g} W/m2; fit at least "
            f"{ceil(10 * log10(limit_w_m2 / overload_w_m2))} dB more of attenuation, and add "
            "that to cable_loss_db in its options",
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
