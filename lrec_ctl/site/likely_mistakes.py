"""Warnings of what a site may say but seldom means."""

from collections import Counter
from collections.abc import Sequence
from math import ceil, dist, hypot, log10
from typing import Any

import shapely

from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.named_limits import NAMED_LIMITS
from lrec_ctl.physics.scene import Charger, Probe, Scene
from lrec_ctl.site.odd_places import warn_of_odd_places
from lrec_ctl.site.odd_values import warn_of_odd_values
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.usual_values import USUAL
from lrec_drivers.registry import driver_class
from lrec_profiles.device import Device
from lrec_profiles.files import KeyPath, quoted
from lrec_profiles.quantities import in_unit, unit_of_key

# Nearer than this, the rules judge absorbed power and not power density.
MIN_FAR_FIELD_M = 0.2
# The highest value in any named table, and in any for the public, where it may be 61.4 V/m.
LOOSEST_W_M2, LOOSEST_PUBLIC_W_M2 = 50.0, 10.1
# 0.6 V/m, far below every named table.
STRICTEST_W_M2 = 9e-4
# 2,000 V/m.
HIGHEST_PROBE_RANGE_W_M2 = 1.1e4
SHORTEST_NODE_LIFE_S = 10.0
LONGEST_STREAMING_STALE_S = 60.0
_MISSES_HOPS = (
    "it sweeps, and {} hops between channels, so a reading can miss that field altogether: a low "
    'one proves nothing, and a trip can come late; use a broadband probe, such as "narda-ep601"'
)


def warn_of_likely_mistakes(reading: Reading, scene: Scene, devices: Sequence[Device]) -> None:
    """The scene is whole, so its order is the file's."""
    frequencies_hz = {charger.frequency_hz for charger in scene.chargers}
    _warn_of_limit(reading, ("exposure", "limit"), scene.limit, frequencies_hz)
    for index, zone in enumerate(scene.zones):
        at: KeyPath = ("zone", index, "limit")
        if all(zone.limit.w_m2(f) >= scene.limit.w_m2(f) for f in frequencies_hz):
            reading.warn(at, "no stricter than the site's: it has no effect; check its unit")
        else:
            _warn_of_limit(reading, at, zone.limit, frequencies_hz)
    warn_of_odd_values(reading)
    warn_of_odd_places(reading, scene)
    _warn_of_chargers(reading, scene)
    _warn_of_short_lives(reading, scene)
    by_id = {device.id: device for device in devices}
    hopping = [d.id for d in devices if d.role == "charger" and len(d.frequencies_hz) > 1]
    for index, probe in enumerate(scene.probes):
        _warn_of_probe(reading, ("probe", index), probe, by_id[probe.id], scene)
        if hopping and driver_class(by_id[probe.id].protocol).sweeps:
            reading.warn(("probe", index, "profile"), _MISSES_HOPS.format(quoted(hopping[0])))
    for (at, raw), sensor in zip(reading.raw_entries("presence"), scene.presence, strict=True):
        is_bare = isinstance(raw.get("stale_s"), int | float)
        if is_bare and sensor.shows_life and sensor.stale_s > LONGEST_STREAMING_STALE_S:
            mend = f'if it is in milliseconds, write "{sensor.stale_s:g} ms"'
            message = f"a dead sensor keeps its zone empty for {sensor.stale_s:g} s; {mend}"
            reading.warn((*at, "stale_s"), f'{message}; if it is right, "{sensor.stale_s:g} s"')


def _warn_of_limit(reading: Reading, at: KeyPath, limit: Limit, frequencies_hz: set[float]) -> None:
    if limit in NAMED_LIMITS.values():
        return
    w_m2 = min(map(limit.w_m2, frequencies_hz))
    loose = "check its unit: 1 W/m2 is 0.1 mW/cm2, 100 uW/cm2 or 19.4 V/m"
    if w_m2 > LOOSEST_W_M2:
        reading.warn(at, f"{w_m2:.4g} W/m2 is above every published limit; {loose}")
    elif w_m2 > LOOSEST_PUBLIC_W_M2:
        workers = 'for workers alone, name a table such as "fcc-occupational"'
        reading.warn(at, f"{w_m2:.4g} W/m2 is above every public limit; {loose}; {workers}")
    elif w_m2 < STRICTEST_W_M2:
        mend = "check its unit, such as m2 for cm2, mW for W, or mV for V"
        reading.warn(at, f"{w_m2:.3g} W/m2 is so low that nothing can be charged; {mend}")


def _warn_of_chargers(reading: Reading, scene: Scene) -> None:
    group_sizes = Counter(charger.coherent_group for charger in scene.chargers)
    floor = shapely.Polygon(scene.area)
    highest_m = max((node.position[2] for node in scene.nodes), default=scene.height_m - 0.5)
    for (at, raw), charger in zip(reading.raw_entries("charger"), scene.chargers, strict=True):
        if charger.keep_out_m < MIN_FAR_FIELD_M:
            message = f"power density says little nearer than {MIN_FAR_FIELD_M} m; raise keep_out_m"
            reading.warn((*at, "keep_out_m"), message)
        if charger.coherent_group and group_sizes[charger.coherent_group] == 1:
            message = "it is alone in its coherent group; check the spelling"
            reading.warn((*at, "coherent_group"), message)
        _warn_of_profile(reading, at, raw, charger)
        aim = in_unit(list(raw.get("aim", ())), "m")
        if aim and (odd := _odd_aim(aim, charger, floor, highest_m)):
            reading.warn((*at, "aim"), odd)


def _warn_of_profile(reading: Reading, at: KeyPath, raw: dict[str, Any], charger: Charger) -> None:
    """Users write profiles too, with the same mistakes. Those take no units."""
    facts = {
        "keep_out_m": charger.keep_out_m,
        "frequency_mhz": charger.frequency_hz / 1e6,
        "beam_width_deg": charger.antenna.beam_width_deg or 360,
    }
    for key, value in facts.items():
        unit = unit_of_key(key)
        if key not in raw and (odd := USUAL["charger"][key].judge(value, unit, has_unit=True)):
            message = f"in its profile, {key} is {value:g}, {odd[0]}; write it in {unit}"
            reading.warn((*at, "profile"), message)


def _odd_aim(
    aim: list[float], charger: Charger, floor: shapely.Polygon, highest_node_m: float
) -> str | None:
    """`aim` is as written, where the charger's own is of length 1."""
    x, y, z = aim
    sizes = [abs(part) for part in aim if part]
    is_point = (
        x * y != 0
        and hypot(x, y) > 1.5
        and 0 <= z < charger.position[2]
        and (z > 0 or charger.position[2] > highest_node_m + 0.5)
        and shapely.intersects_xy(floor, x, y)
    )
    if is_point:
        towards = ", ".join(f"{a - b:.4g}" for a, b in zip(aim, charger.position, strict=True))
        return f"aim looks like a position, but is a direction; to point there write [{towards}]"
    if all(15 <= size <= 360 and size % 5 == 0 for size in sizes):
        return "aim looks like angles in degrees, but is a direction; 45 down along x is [1, 0, -1]"
    if charger.antenna.aim[2] > 0.1 and charger.position[2] > highest_node_m:
        return "aim points upward, and no node is above it; z is up, so down is [0, 0, -1]"
    return None


def _warn_of_short_lives(reading: Reading, scene: Scene) -> None:
    # A higher drain is among the odd values.
    brief = [n for n in scene.nodes if n.capacity_j / SHORTEST_NODE_LIFE_S < n.drain_w <= 0.009]
    if brief:
        others = f" (likewise {len(brief) - 1:,} more)" if len(brief) > 1 else ""
        reading.warn(
            (*reading.node_paths[brief[0].id], "capacity_j"),
            f"its drain empties it in {brief[0].capacity_j / brief[0].drain_w:.2g} s{others}; if "
            'the capacity is in Wh or farads, write it like "1 mWh" or "1 mF at 3 V"',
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
    if probe.top_w_m2 is not None and probe.top_w_m2 > HIGHEST_PROBE_RANGE_W_M2:
        message = f"{probe.top_w_m2:.3g} W/m2 is beyond any probe's range; check its unit"
        reading.warn((*at, "top"), message)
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
