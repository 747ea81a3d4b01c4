"""The site of a run: a file or a random deployment, with the experiment's settings laid over it."""

import re
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from lrec_ctl.experiments.schema import ExperimentFile, RandomTable
from lrec_ctl.experiments.sweep import Variant
from lrec_ctl.site.load import load_site, site_from_data
from lrec_ctl.site.model import Site
from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, KeyPath, did_you_mean, existing_file, quoted
from lrec_sim.spec import RoomSettings

# The parts of a site file that each table of an experiment changes.
_ENTRIES = {"charger": ("charger",), "node": ("node", "node_table")}
_OWN_KEYS = ("id", "position", "port", "topic", "file", "columns")
# The site's loader names the entry, which would repeat one mistake for every device.
_OWNER = re.compile(r'^(?:\[\w+\]|(?:charger|node|node_table|zone) (?:".*?"|\d+)): ')


def site_file(variant: Variant, folder: Path, wired: bool) -> Site | None:
    """The site as its own file has it. Like the others here, it notes errors in the document."""
    try:
        return load_site(existing_file(str(variant.file.site), folder), wired=wired)
    except InputError as error:
        for problem in error.problems:
            if problem.file:
                variant.document.add_errors(problem)
            else:
                variant.error(("site",), problem.message)
        return None


def changed_site(variant: Variant, site: Site) -> Site | None:
    if variant.file.sensors and not (variant.file.zone or any(_settings(variant.file))):
        return site
    assert site.path is not None
    changed = _build(variant, Document.read(site.path).data, site.path.parent)
    return changed and replace(changed, name=site.name, path=site.path)


def random_site(variant: Variant, random: RandomTable, seed: int, folder: Path) -> Site | None:
    """Each kind of device has its own stream, so that more chargers leave the nodes in place."""
    width_m, depth_m = random.width_m, random.depth_m

    def scatter(stream: int, kind: str, count: int, z_m: float) -> list[dict[str, Any]]:
        places = np.random.default_rng([seed, stream]).random((count, 2)) * (width_m, depth_m)
        return [
            {"id": f"{kind[0]}{number}", "profile": f"reference-{kind}", "position": [x, y, z_m]}
            for number, (x, y) in enumerate(places.round(3).tolist(), 1)
        ]

    nodes = scatter(1, "node", random.nodes, random.node_z_m)
    data = {
        "version": 1,
        "site": {"area": [[0, 0], [width_m, 0], [width_m, depth_m], [0, depth_m]]},
        "exposure": {"limit": "0.4 W/m2"},
        "charger": scatter(0, "charger", random.chargers, random.charger_z_m),
        "node": [node | {"capacity_j": 0.27} for node in nodes],
        "probe": scatter(2, "probe", random.probes, random.probe_z_m),
    }
    return _build(variant, data, folder)


def room_settings(variant: Variant) -> RoomSettings:
    known, sound = [field.name for field in fields(RoomSettings)], {}
    for key, value in variant.file.room.items():
        try:
            if key not in known:
                raise InputError(f"unknown key {quoted(key)}{did_you_mean(key, known)}")
            if type(value) not in (int, float):
                raise InputError(f"{quoted(key)} should be a number")
            RoomSettings(**{key: value})
            sound[key] = float(value)
        except InputError as error:
            variant.error(("room", key), str(error))
    return RoomSettings(**sound)


def _settings(file: ExperimentFile) -> Iterator[tuple[str, str, Any]]:
    for table in ("exposure", "control", "charger", "node"):
        for key, value in getattr(file, table).items():
            yield table, key, value


def _build(variant: Variant, data: dict[str, Any], folder: Path) -> Site | None:
    for table, key, value in _settings(variant.file):
        if table not in _ENTRIES:
            data.setdefault(table, {})[key] = value
        elif key in _OWN_KEYS:
            variant.error((table, key), f"{quoted(key)} cannot be one for all; use a site file")
        else:
            for entry in (entry for part in _ENTRIES[table] for entry in data.get(part, ())):
                entry[key] = deepcopy(value)
    data.setdefault("zone", []).extend(zone.model_dump() for zone in variant.file.zone)
    if not variant.file.sensors:
        data.pop("presence", None)
        for zone in data["zone"]:
            zone.pop("sensors", None)
            zone.pop("vacant_after_s", None)
    try:
        return site_from_data(data, folder)
    except InputError as error:
        for problem in error.problems:
            if problem.file:
                variant.document.add_errors(problem)
            else:
                variant.error(_culprit(variant, problem.message), _OWNER.sub("", problem.message))
        return None


def _culprit(variant: Variant, message: str) -> KeyPath:
    """The setting that a message of the site's loader names first, by its key or its value."""
    named = []
    for table, key, value in _settings(variant.file):
        word = rf"\b{re.escape(key)}\b|{re.escape(quoted(value))}"
        if match := re.search(word, message):
            named.append((not message.lstrip("[").startswith(table), match.start(), (table, key)))
    if named:
        return min(named)[2]
    table = re.split(r"[\]_ ]", message.lstrip("["))[0]
    if table in variant.document.data:
        return (table,)
    return ("random",) if variant.file.random else ("site",)
