"""Turns bytes captured from a device into JSON Lines of readings."""

import json
import math
import sys
import tomllib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from io import BufferedReader
from pathlib import Path
from typing import Any, cast

from lrec_ctl.site.devices import sample_device
from lrec_drivers.messages import (
    ChargerReport,
    NodeReport,
    Notice,
    PresenceReport,
    ProbeReport,
    Report,
)
from lrec_drivers.registry import driver_class
from lrec_profiles.catalog import load_profile
from lrec_profiles.device import Device
from lrec_profiles.errors import InputError
from lrec_profiles.files import quoted
from lrec_profiles.schema import AnyProfile, ControlProfile, ProbeProfile

CHUNK_BYTES = 1 << 16
MAX_NOTICES = 20


def parse_options(texts: Sequence[str]) -> dict[str, Any]:
    """KEY=VALUE, where the value is TOML, as in a site file, or else plain text."""
    options = {}
    for text in texts:
        key, equals, value = (part.strip() for part in text.partition("="))
        if not key or not equals:
            raise InputError(f"--option {quoted(text)}: write KEY=VALUE, such as unit=V/m")
        try:
            options[key] = tomllib.loads(f"value = {value}")["value"]
        except (ValueError, RecursionError):
            options[key] = value
    return options


def _chunks(file: str) -> Iterator[bytes]:
    try:
        opened = nullcontext(sys.stdin.buffer) if file == "-" else Path(file).open("rb")  # noqa: SIM115
    except OSError as error:
        raise InputError(f"{file}: {error.strerror}; name a capture file, or - for stdin") from None
    with opened as stream:
        # read1 and the flush let a live capture through as it comes.
        while chunk := cast(BufferedReader, stream).read1(CHUNK_BYTES):
            yield chunk
            sys.stdout.flush()


def _charger_fields(report: ChargerReport, profile: AnyProfile, device: Device) -> dict[str, Any]:
    fields: dict[str, Any] = {"on": report.eirp_dbm is not None}
    if report.energy_j is not None:
        fields["energy_j"] = report.energy_j
    # A profile alone does not know what follows a control, so it can give only that one's setting.
    control = getattr(profile, "control", None)
    is_alone = control and (isinstance(profile, ControlProfile) or control.type == "reader")
    kind = control.type if control and is_alone else "direct"
    if kind == "direct":
        fields["eirp_dbm"] = report.eirp_dbm
    elif kind != "switch" and report.eirp_dbm is not None:
        setting = round(report.eirp_dbm - device.chain_gain_db, 6)
        fields |= {"attenuation_db": -setting} if kind == "attenuator" else {"output_dbm": setting}
    return fields


def _record(report: Report, profile: AnyProfile, device: Device) -> dict[str, Any] | None:
    named = {"id": report.device_id} if report.device_id else {}
    if isinstance(report, ProbeReport):
        top_w_m2 = profile.top_w_m2 if isinstance(profile, ProbeProfile) else None
        at_top = report.at_top or report.w_m2 >= (top_w_m2 or math.inf)
        return {"type": "probe", **named, "w_m2": report.w_m2, "at_top": at_top}
    if isinstance(report, NodeReport):
        return {"type": "node", **named, "energy_j": report.energy_j, "input_dbm": report.input_dbm}
    if isinstance(report, PresenceReport):
        details = getattr(report, "details", {})
        return {"type": "presence", **named, "occupied": report.occupied, **details}
    if isinstance(report, ChargerReport):
        return {"type": "charger", **named, **_charger_fields(report, profile, device)}
    return getattr(report, "details", None)


def _print(reports: Iterable[Report], record: Callable[[Report], dict[str, Any] | None]) -> int:
    """Readings to stdout, each different notice once to stderr. Returns how many readings."""
    count, untold = 0, 0
    told: set[str] = set()
    for report in reports:
        if fields := record(report):
            count += 1
            sys.stdout.write(json.dumps(fields) + "\n")
        elif report_text := getattr(report, "text", None):
            if report_text in told:
                continue
            if len(told) < MAX_NOTICES:
                told.add(report_text)
                kind = "note" if isinstance(report, Notice) else "device"
                print(f"{kind}: {report_text}", file=sys.stderr)
            else:
                untold += 1
    if untold:
        print(f"note: and {untold} more", file=sys.stderr)
    return count


def decode_capture(
    name: str,
    file: str,
    options: Sequence[str],
    frequency_mhz: float | Sequence[float],
    capacity_j: float | None,
) -> None:
    given_mhz = frequency_mhz if isinstance(frequency_mhz, Sequence) else [frequency_mhz]
    if not all(0.1 <= mhz <= 1e6 for mhz in given_mhz):
        raise InputError("--frequency-mhz must be from 0.1 to 1000000, such as 915")
    if capacity_j is not None and not 0 < capacity_j <= 1e9:
        raise InputError("--capacity-j must be above 0 and at most 1e9")
    device = sample_device(
        name,
        device_id="",
        options=parse_options(options),
        capacity_j=capacity_j or 1.0,
    )
    device = replace(device, frequencies_hz=tuple(mhz * 1e6 for mhz in given_mhz))
    if device.role == "node" and not capacity_j and device.options.get("unit") in ("%", "V", "mV"):
        print("note: no --capacity-j, so energy_j is the share of a 1 J store", file=sys.stderr)
    profile = load_profile(name)
    reports = driver_class(device.protocol)([device]).read_capture(_chunks(file))
    if not _print(reports, lambda report: _record(report, profile, device)):
        print(f"note: no readings; is this what a {quoted(name)} sent?", file=sys.stderr)
