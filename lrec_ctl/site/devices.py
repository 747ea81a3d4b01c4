"""A device from a profile alone, for work on a protocol without a site."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from lrec_ctl.site.levels import eirp_levels
from lrec_ctl.site.wiring import serial_settings, with_id
from lrec_drivers.registry import driver_class
from lrec_profiles.catalog import load_profile
from lrec_profiles.device import Device, Role
from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, quoted
from lrec_profiles.schema import ChargerProfile, ControlProfile, Steps, Transmitter

# What a control profile is put in front of.
_TRANSMITTER = Transmitter(frequency_mhz=915, levels_dbm=Steps(min=20, max=36, step=0.5))
_CHAIN_GAIN_DB = {"generator": 30.0, "attenuator": 36.0, "reader": 6.0}


def sample_device(
    profile: str,
    *,
    device_id: str = "device",
    options: Mapping[str, Any] | None = None,
    frequency_hz: float | None = None,
    capacity_j: float = 1.0,
    relative_to: Path | None = None,
) -> Device:
    """On the driver's first transport, with a made-up port or topic. Raises `InputError`."""
    found = load_profile(profile, relative_to)
    transmitter = found.transmitter if isinstance(found, ChargerProfile) else _TRANSMITTER
    control = found.control if isinstance(found, ChargerProfile | ControlProfile) else None
    wire = control or getattr(found, "wire", None)
    if wire is None:
        raise InputError(f"{quoted(profile)} has no protocol; name the profile of what reports")
    try:
        driver = driver_class(wire.protocol)
    except LookupError as error:
        raise InputError(f"{quoted(profile)}: {error}") from None
    given = {key: with_id(v, device_id) for key, v in {**wire.options, **(options or {})}.items()}
    role: Role = "charger" if found.kind == "control" else found.kind
    gain_db = _CHAIN_GAIN_DB.get(control.type, 0.0) if control else 0.0
    on_port = driver.transports[0] == "port"
    return Device(
        device_id,
        role,
        wire.protocol,
        port="loop://" if on_port else None,
        topic=None if on_port else "sample",
        serial=serial_settings(wire),
        options=Document(given).parse(driver.Options).model_dump(),
        frequencies_hz=transmitter.frequencies_hz(frequency_hz),
        levels_dbm=eirp_levels(transmitter, control, gain_db) if control else (),
        chain_gain_db=gain_db,
        capacity_j=capacity_j if role == "node" else 0.0,
    )
