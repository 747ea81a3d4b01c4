"""Writes a site out again with other wiring."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import tomlkit

from lrec_ctl.site.chargers import interlock_id
from lrec_ctl.site.load import load_site
from lrec_ctl.site.node_table import node_keys, read_node_table
from lrec_ctl.site.schema import SiteFile
from lrec_ctl.user_code import located
from lrec_profiles.catalog import is_path
from lrec_profiles.files import load_toml, resolve_path

_PROFILE_KEYS = ("profile", "control", "harvester")
_PATH_KEYS = ("pattern",)
_KEPT_MQTT_KEYS = ("status_topic", "allow_resume", "discovery_prefix")


def rewired_site_text(
    path: Path,
    ports: Mapping[str, str],
    topics: Mapping[str, str],
    mqtt_url: str | None,
    http_listen: str | None,
) -> str:
    """The same site as TOML that works from any folder, with node tables written out.

    Nothing of the real wiring is left, so the result cannot reach real devices: one in neither
    mapping has no port or topic, and without `mqtt_url` or `http_listen` that table is dropped.
    """
    name, folder = load_site(path).name, path.parent.absolute()
    file, _ = load_toml(path, SiteFile)
    data = file.model_dump(exclude_unset=True, exclude={"node_table", "mqtt", "http", "push"})
    data["site"] |= {"name": name, "simulated": True}
    if file.site.calibration:
        data["site"]["calibration"] = str(resolve_path(file.site.calibration, folder))
    if file.floor_plan:
        data["floor_plan"]["file"] = str(resolve_path(file.floor_plan.file, folder))
    if ":" in file.control.planner:
        data["control"]["planner"] = located(file.control.planner, folder)
    for table in file.node_table:
        rows = read_node_table(table, folder)
        data.setdefault("node", []).extend(
            {"id": r.id, "position": r.position} | node_keys(table, r.keys) for r in rows
        )
    for device_id, entry in _devices(data):
        entry.pop("port", None)
        entry.pop("topic", None)
        if device_id in ports:
            entry["port"] = ports[device_id]
        elif device_id in topics:
            entry["topic"] = topics[device_id]
        for key, value in entry.items():
            if key in _PATH_KEYS or (key in _PROFILE_KEYS and is_path(value)):
                entry[key] = str(resolve_path(value, folder))
    if mqtt_url:
        old = file.mqtt.model_dump(exclude_unset=True) if file.mqtt else {}
        data["mqtt"] = {"url": mqtt_url} | {key: old[key] for key in _KEPT_MQTT_KEYS if key in old}
    if http_listen:
        data["http"] = {"listen": http_listen}
    # Table by table, since tomlkit's time is quadratic in the length of an array of tables.
    return "\n".join(map(tomlkit.dumps, _tables(data)))


def _devices(data: dict[str, Any]) -> Iterator[tuple[str, dict[str, Any]]]:
    for key in ("charger", "node", "probe", "presence"):
        for entry in data.get(key, ()):
            yield entry["id"], entry
            if "interlock" in entry:
                yield interlock_id(entry["id"]), entry["interlock"]


def _tables(data: dict[str, Any]) -> Iterator[dict[str, Any]]:
    yield {key: value for key, value in data.items() if not isinstance(value, dict | list)}
    yield from ({key: value} for key, value in data.items() if isinstance(value, dict))
    for key, value in data.items():
        if isinstance(value, list):
            yield from ({key: [entry]} for entry in value)
