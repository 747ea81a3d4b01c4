"""Presence sensors, and the zones whose limits they may lift."""

from collections.abc import Sequence

from lrec_ctl.physics.scene import PresenceSensor, Scene
from lrec_ctl.site import schema
from lrec_ctl.site.device_tables import PresenceTable
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.wiring import Wiring
from lrec_drivers.registry import driver_class
from lrec_profiles.files import KeyPath, did_you_mean, quoted
from lrec_profiles.schema import PresenceProfile

# A sensor that streams is dead long before this. One that reports only changes may take longer.
MAX_STREAMING_STALE_S = 600.0


def build_presence(reading: Reading, wiring: Wiring) -> list[PresenceSensor]:
    control = reading.table("control", schema.ControlTable, default={})
    sensors = []
    for at, entry in reading.entries("presence", PresenceTable):
        profile = reading.profile((*at, "profile"), entry.profile, PresenceProfile)
        if profile is None:
            continue
        wiring.add(at, entry.id, "presence", profile.wire, entry)
        sensor = PresenceSensor(
            entry.id, entry.stale_s or profile.stale_s, _shows_life(profile.wire.protocol)
        )
        if (profile.wire.options | entry.options).get("check_settings") is False:
            message = "its settings are not read, so nothing notices one that hides people"
            reading.warn((*at, "options"), message)
        if control and sensor.stale_s <= control.cycle_s:
            message = f"stale_s ({sensor.stale_s:g}) should be above cycle_s ({control.cycle_s:g})"
            reading.error((*at, "stale_s"), message)
        if sensor.shows_life and sensor.stale_s > MAX_STREAMING_STALE_S:
            reading.error(
                (*at, "stale_s"),
                f"stale_s should be at most {MAX_STREAMING_STALE_S:g}: a dead sensor keeps its "
                "zone empty for that long; the usual value is 3",
            )
        sensors.append(sensor)
    return sensors


def _shows_life(protocol: str) -> bool:
    try:
        return driver_class(protocol).shows_life
    except LookupError:  # The wiring has reported it.
        return False


def check_zone_sensors(reading: Reading) -> None:
    """Reads the raw entries, so that a wrong name shows even where an entry has other errors."""
    known = [str(raw.get("id", "")).strip() for _, raw in reading.raw_entries("presence")]
    for at, raw in reading.raw_entries("zone"):
        if not isinstance(given := raw.get("sensors"), list | tuple):
            continue
        for name in sorted({n.strip() for n in given if isinstance(n, str)}.difference(known)):
            hint = did_you_mean(name, known) if known else "; add a [[presence]] entry with that id"
            reading.error((*at, "sensors"), f"unknown presence sensor {quoted(name)}{hint}")


def warn_of_presence(reading: Reading, scene: Scene) -> None:
    """The scene is whole, so its order is the file's."""
    by_id = {sensor.id: sensor for sensor in scene.presence}
    for (at, raw), zone in zip(reading.raw_entries("zone"), scene.zones, strict=True):
        if zone.sensors:
            _warn_of_zone(reading, at, [by_id[name] for name in zone.sensors])
        elif "vacant_after_s" in raw:
            message = 'without "sensors" its limit never lapses; name them, or remove this key'
            reading.warn((*at, "vacant_after_s"), message)
    used = {name for zone in scene.zones for name in zone.sensors}
    for index, sensor in enumerate(scene.presence):
        if sensor.id not in used:
            message = 'no zone names it, so it has no effect; add it to a zone\'s "sensors"'
            reading.warn(("presence", index, "id"), message)
        if not sensor.shows_life:
            reading.warn(
                ("presence", index, "profile"),
                "it cannot show that it is alive, since an empty room and a dead sensor look "
                "alike: it can keep a zone occupied, but cannot make one empty on its own",
            )


def _warn_of_zone(reading: Reading, at: KeyPath, sensors: Sequence[PresenceSensor]) -> None:
    if not any(sensor.shows_life for sensor in sensors):
        reading.warn(
            (*at, "sensors"),
            "none of its sensors can show that it is alive, so its limit never lapses; add one "
            "that streams, such as an LD2410 on a serial port",
        )
