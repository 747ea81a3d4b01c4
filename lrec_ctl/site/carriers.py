"""Carriers that hop over a band, or that are on for only part of the time."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from lrec_ctl.physics.limits import Band, Limit
from lrec_ctl.physics.scene import Scene
from lrec_drivers.registry import driver_class
from lrec_profiles.device import Device


def with_carriers(scene: Scene, devices: Sequence[Device], cycle_s: float) -> Scene:
    """Each limit at its strictest over every hopping band, and each charger with its duty."""
    chargers = {device.id: device for device in devices if device.role == "charger"}
    bands_hz = sorted({d.frequencies_hz for d in chargers.values() if len(d.frequencies_hz) > 1})
    on_port = Counter(device.port for device in chargers.values() if device.port)

    def duty(device: Device) -> float:
        sharing = on_port[device.port] if device.port else 1
        return driver_class(device.protocol).duty(device, sharing, cycle_s)

    return replace(
        scene,
        limit=strictest_over(scene.limit, bands_hz),
        zones=tuple(replace(z, limit=strictest_over(z.limit, bands_hz)) for z in scene.zones),
        chargers=tuple(replace(c, duty=duty(chargers[c.id])) for c in scene.chargers),
    )


def strictest_over(limit: Limit, bands_hz: Sequence[tuple[float, ...]]) -> Limit:
    """Where its bands overlap a limit gives the lowest, so a flat one is laid over each band."""
    added = []
    for band_hz in bands_hz:
        low_mhz, high_mhz = min(band_hz) / 1e6, max(band_hz) / 1e6
        # Each piece of a limit only rises or only falls, so its least is at an end.
        values = {
            piece.factor * mhz**piece.exponent
            for piece in limit.bands
            if piece.low_mhz <= high_mhz and low_mhz <= piece.high_mhz
            for mhz in (max(piece.low_mhz, low_mhz), min(piece.high_mhz, high_mhz))
        }
        if len(values) > 1:
            added.append(Band(low_mhz, high_mhz, min(values)))
    return replace(limit, bands=(*limit.bands, *added))
