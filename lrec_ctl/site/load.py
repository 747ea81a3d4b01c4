"""Reads a site file. Every function raises `InputError` with all that is wrong."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from lrec_ctl.physics.scene import OPEN_GROUND_REFLECTION, Charger, Probe, Scene, Zone
from lrec_ctl.site import checks, schema
from lrec_ctl.site.building import read_building
from lrec_ctl.site.calibration import calibrated, read_named
from lrec_ctl.site.carriers import with_carriers
from lrec_ctl.site.chargers import build_charger
from lrec_ctl.site.coherence import with_coherent_groups
from lrec_ctl.site.device_tables import ChargerTable, ProbeTable
from lrec_ctl.site.floor_plan import read_floor_plan
from lrec_ctl.site.likely_mistakes import warn_of_likely_mistakes
from lrec_ctl.site.model import ControlSettings, HistorySettings, Site, Switching
from lrec_ctl.site.nodes import build_nodes
from lrec_ctl.site.odd_values import explain_refused_values
from lrec_ctl.site.planner_choice import chosen_planner
from lrec_ctl.site.presence import build_presence, check_zone_sensors, warn_of_presence
from lrec_ctl.site.push import push_problems, push_settings
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.settings import http_settings, missing_secrets, mqtt_settings
from lrec_ctl.site.values import parse_limit
from lrec_ctl.site.wiring import Wiring
from lrec_profiles.errors import Problem
from lrec_profiles.files import Document, KeyPath, did_you_mean, quoted
from lrec_profiles.schema import ProbeProfile
from lrec_profiles.units import parse_power_density


def load_site(path: Path | str, *, wired: bool = False) -> Site:
    """`wired` also demands what the daemon needs: ports or topics, a broker and its secrets."""
    return load_document(Document.read(Path(path)), Path(path), wired)[0]


def check_site(path: Path, advise: Callable[[Scene], Iterable[tuple[int, str]]]) -> Site:
    """The site, with more warnings: what the daemon would need, and advice by charger's index."""
    document = Document.read(path)
    site, needs = load_document(document, path, wired=False)
    advice = (
        Problem(text, document.file, document.line(("charger", index)))
        for index, text in advise(site.scene)
    )
    needs += push_problems(document, site.push) if site.push else ()
    return replace(site, warnings=(*site.warnings, *needs, *advice))


def site_from_data(data: dict[str, Any], folder: Path, *, wired: bool = False) -> Site:
    """The site of a file in `folder` that would hold `data`."""
    return _load(Reading(Document(data), folder), "site", wired)[0]


def load_document(document: Document, path: Path, wired: bool) -> tuple[Site, list[Problem]]:
    """The site of a file at `path` that would hold `document`, and what it lacks to run."""
    site, needs = _load(Reading(document, path.parent), path.stem, wired)
    return replace(site, path=path.absolute()), needs


def _load(reading: Reading, default_name: str, wired: bool) -> tuple[Site, list[Problem]]:
    document, wiring = reading.document, Wiring(reading)
    document.require_version(1)
    _refuse_too_many(reading)
    file = document.validate(schema.SiteFile, document.data)
    chargers, switching = _chargers(reading, wiring)
    own = (device for device in wiring.devices(lease_s=0) if device.role == "charger")
    frequencies_hz = tuple(sorted({hz for device in own for hz in device.frequencies_hz}))
    nodes, rows = build_nodes(reading, wiring, frequencies_hz)
    probes = _probes(reading, wiring, frequencies_hz)
    presence = build_presence(reading, wiring)
    zones = _zones(reading, chargers)
    building = read_building(reading, chargers)
    check_zone_sensors(reading)
    planner = chosen_planner(reading)
    checks.check_names(reading, rows)
    if exposure := reading.table("exposure", schema.ExposureTable):
        checks.check_coverage(reading, ("exposure", "limit"), parse_limit(exposure.limit), chargers)
    calibration = read_named(reading)
    floor_plan = read_floor_plan(reading)
    needs = list(wiring.unwired())
    if mqtt := reading.table("mqtt", schema.MqttTable):
        needs += missing_secrets(document, mqtt, reading.folder)
    if wired:
        document.add_errors(*needs)
    explain_refused_values(reading)
    document.raise_errors()
    assert file is not None
    scene = Scene(
        file.site.area,
        parse_limit(file.exposure.limit),
        tuple(chargers),
        tuple(nodes),
        tuple(probes),
        tuple(zones),
        height_m=file.site.height_m,
        margin_db=file.exposure.margin_db,
        reflection=file.exposure.reflection or OPEN_GROUND_REFLECTION,
        building=building,
        presence=tuple(presence),
    )
    devices = wiring.devices(file.control.lease_s)
    scene = with_carriers(scene, devices, file.control.cycle_s)
    warn_of_likely_mistakes(reading, scene, devices)
    warn_of_presence(reading, scene)
    name = file.site.name or default_name
    site = Site(
        name,
        scene,
        devices,
        switching,
        replace(ControlSettings(**file.control.model_dump()), planner=planner),
        mqtt_settings(file.mqtt, name, reading.folder) if file.mqtt else None,
        http_settings(file.http) if file.http else None,
        HistorySettings(**file.history.model_dump()),
        warnings=tuple(document.warnings),
        floor_plan=floor_plan,
        simulated=file.site.simulated,
        push=push_settings(file.push, reading.folder) if file.push else None,
    )
    return calibrated(site, *calibration) if calibration else site, needs


def _refuse_too_many(reading: Reading) -> None:
    for key, most in schema.MAX_ENTRIES.items():
        if sum(1 for _ in reading.raw_entries(key)) > most:
            reading.error((key,), f"more [[{key}]] entries than the limit of {most:,}")
            reading.document.raise_errors()


def _chargers(reading: Reading, wiring: Wiring) -> tuple[list[Charger], dict[str, Switching]]:
    entries = reading.entries("charger", ChargerTable)
    chargers, switching = [], {}
    for at, entry in entries:
        if built := build_charger(reading, wiring, at, entry):
            chargers.append((at, entry, built[0]))
            switching[entry.id] = built[1]
    return with_coherent_groups(reading, chargers), switching


def _zones(reading: Reading, chargers: list[Charger]) -> list[Zone]:
    zones: dict[str, Zone] = {}
    for at, entry in reading.entries("zone", schema.ZoneTable):
        if entry.name in zones:
            reading.error((*at, "name"), "another zone has this name; give each its own")
        sensors = tuple(dict.fromkeys(entry.sensors))
        zone = Zone(entry.name, entry.area, parse_limit(entry.limit), sensors, entry.vacant_after_s)
        zones[entry.name] = zone
        checks.check_coverage(reading, (*at, "limit"), zone.limit, chargers)
    return list(zones.values())


def _probes(reading: Reading, wiring: Wiring, frequencies_hz: tuple[float, ...]) -> list[Probe]:
    charger_ids = tuple(str(raw.get("id")).strip() for _, raw in reading.raw_entries("charger"))
    control = reading.table("control", schema.ControlTable, default={})
    probes = []
    for at, entry in reading.entries("probe", ProbeTable):
        # Without any charger the file has a plainer error.
        for name in sorted(set(entry.guards or ()).difference(charger_ids)) if charger_ids else ():
            hint = did_you_mean(name, charger_ids)
            reading.error((*at, "guards"), f"it guards an unknown charger {quoted(name)}{hint}")
        if control and entry.stale_s <= control.cycle_s:
            message = f"stale_s ({entry.stale_s:g}) should be above cycle_s ({control.cycle_s:g})"
            reading.error((*at, "stale_s"), message)
        if profile := reading.profile((*at, "profile"), entry.profile, ProbeProfile):
            _check_pace(reading, at, entry, profile)
            wiring.add(at, entry.id, "probe", profile.wire, entry, frequencies_hz=frequencies_hz)
            probe = Probe(
                entry.id,
                entry.position,
                charger_ids if entry.guards is None else entry.guards,
                entry.stale_s,
                profile.floor_w_m2,
                parse_power_density(entry.top) if entry.top else profile.top_w_m2,
                profile.lag_s,
                entry.average_s,
            )
            probes.append(probe)
    return probes


def _check_pace(reading: Reading, at: KeyPath, entry: ProbeTable, profile: ProbeProfile) -> None:
    """`stale_s` is the promised time to off, so only the user may lengthen it."""
    period_s = entry.period_s or profile.lag_s
    if 2 * period_s >= entry.stale_s:
        message = (
            f"it takes {period_s:g} s a reading, so with stale_s = {entry.stale_s:g} one lost "
            "reading is a hold; make it faster, or accept a later off with "
            f"stale_s = {math.ceil(2.2 * period_s)}"
        )
        reading.warn((*at, "stale_s"), message)
