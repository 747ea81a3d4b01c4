"""Home Assistant's MQTT discovery: a site is one device. Names never reach a topic or template."""

import json
from collections.abc import Iterator
from typing import Any

from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.control.status import zones_of
from lrec_ctl.gateway.integrations.topics import Topics, topic_key
from lrec_ctl.site.model import Site

# Its component, key and settings.
Entity = tuple[str, str, dict[str, Any]]

AVAILABILITY = "{{ 'offline' if value_json.state == 'offline' else 'online' }}"
MAX_STATE_CHARS = 255
# Three heartbeats. A broker that loses power sends no will, so old values must lapse by themselves.
EXPIRE_AFTER_S = 35


def birth_topic(prefix: str) -> str:
    return f"{prefix}/status"


def config_topic(prefix: str, topics: Topics, component: str = "+", key: str = "+") -> str:
    """By default, the filter for all of this site's entities."""
    return f"{prefix}/{component}/{topic_key(topics.base)}/{key}/config"


def discovery(site: Site, prefix: str, topics: Topics) -> dict[str, bytes]:
    """The payload for each topic."""
    device_id = topic_key(topics.base)
    # Not in the name, from which Home Assistant makes the entities' ids.
    model = "lrec-ctl, simulated" if site.simulated else "lrec-ctl"
    common = {
        "device": {"identifiers": [device_id], "name": site.name, "model": model},
        "origin": {"name": "lrec-ctl"},
        "availability": [
            {"topic": topics.status, "value_template": AVAILABILITY},
            {"topic": topics.alive},
        ],
        "availability_mode": "all",
    }
    return {
        config_topic(prefix, topics, component, key): json.dumps(
            settings | common | {"unique_id": f"{device_id}-{key}"}
        ).encode()
        for component, key, settings in _entities(site, topics)
    }


def states(snapshot: Snapshot, earlier: Snapshot, topics: Topics) -> dict[str, dict[str, Any]]:
    """What the entities read, by topic. A probe's peak is of all readings since `earlier`."""
    capacity_j = [node.capacity_j for node in snapshot.site.scene.nodes]
    bound = snapshot.exposure_bound
    found: dict[str, dict[str, Any]] = {
        topics.summary: {
            "state": snapshot.state.value,
            "reason": snapshot.reason[:MAX_STATE_CHARS],
            "exposure_bound_percent": None if bound is None else 100 * bound,
            "eirp_w": float(snapshot.may_emit_w.sum()),
            "lowest_node_percent": (
                100 * float((snapshot.nodes.energy_j / capacity_j).min()) if capacity_j else None
            ),
            "simulated": snapshot.site.simulated,
            "silent_nodes": int(snapshot.nodes.is_silent.sum()),
        }
    }
    for charger, eirp_w in zip(snapshot.chargers, snapshot.may_emit_w.tolist(), strict=True):
        state = {"id": charger.id, "eirp_w": eirp_w, "reason": charger.reason}
        found[topics.device("charger", charger.id)] = state | {"in_service": charger.in_service}
    for probe, tally, then in zip(snapshot.probes, snapshot.tallies, earlier.tallies, strict=True):
        w_m2, peak_w_m2 = None if probe.trouble else probe.w_m2, tally.peak_since(then)
        found[topics.device("probe", probe.id)] = {
            "id": probe.id,
            "w_m2": w_m2,
            "peak_w_m2": w_m2 if peak_w_m2 is None else peak_w_m2,
            "limit_w_m2": probe.limit_w_m2,
            "trouble": probe.trouble,
            "trusted": probe.trusted,
            "average_s": probe.average_s,
            "mean_w_m2": None if probe.trouble else probe.mean_w_m2,
        }
    for zone in zones_of(snapshot):
        found[topics.device("zone", zone["name"])] = zone
    for sensor in snapshot.sensors:
        state = {"id": sensor.id, "occupied": sensor.occupied, "trouble": sensor.trouble}
        found[topics.device("presence", sensor.id)] = state
    return found


def _entities(site: Site, topics: Topics) -> Iterator[Entity]:
    summary = topics.summary
    yield _sensor("state", "State", summary, "state")
    yield _sensor("reason", "Reason", summary, "reason")
    yield _sensor("exposure_bound", "Exposure bound", summary, "exposure_bound_percent", "%")
    yield _sensor("eirp", "Total EIRP", summary, "eirp_w", "W")
    if site.scene.nodes:
        yield _sensor("lowest_node", "Lowest node charge", summary, "lowest_node_percent", "%")
        yield _sensor("silent_nodes", "Silent nodes", summary, "silent_nodes")
    yield _flag("tripped", "Tripped", summary, "state == 'tripped'", "problem")
    may_resume = bool(site.mqtt and site.mqtt.allow_resume)
    yield _button("stop", "Stop", topics, "stop")
    if may_resume:
        yield _button("resume", "Resume", topics, "resume")
    for charger in site.scene.chargers:
        yield from _charger(charger.id, topics, may_resume)
    for probe in site.scene.probes:
        topic, key = topics.device("probe", probe.id), topic_key(probe.id)
        yield _sensor(f"probe_{key}", f"{probe.id} peak power density", topic, "peak_w_m2", "W/m²")
        yield _sensor(f"limit_{key}", f"{probe.id} limit in force", topic, "limit_w_m2", "W/m²")
        if probe.average_s:
            name = f"{probe.id} mean of {probe.average_s:g} s"
            yield _sensor(f"mean_{key}", name, topic, "mean_w_m2", "W/m²")
    yield from _presence(site, topics)


def _charger(name: str, topics: Topics, may_resume: bool) -> Iterator[Entity]:
    """Buttons and no switch, which would offer to put it back where that is not allowed."""
    topic, key = topics.device("charger", name), topic_key(name)
    yield _sensor(f"charger_{key}", f"{name} EIRP", topic, "eirp_w", "W")
    yield _flag(f"in_service_{key}", f"{name} in service", topic, "in_service")
    for action in ("take-out", "put-back") if may_resume else ("take-out",):
        payload = json.dumps({"command": action, "charger": name})
        yield _button(f"{action}_{key}", f"{name} {action.replace('-', ' ')}", topics, payload)


def _presence(site: Site, topics: Topics) -> Iterator[Entity]:
    for name in (zone.name for zone in site.scene.zones if zone.sensors):
        topic, key = topics.device("zone", name), topic_key(name)
        yield _flag(f"zone_{key}", f"{name} occupied", topic, "occupied", "occupancy")
        yield _sensor(f"zone-limit_{key}", f"{name} limit in force", topic, "limit_w_m2", "W/m²")
    for sensor in site.scene.presence:
        topic, key = topics.device("presence", sensor.id), topic_key(sensor.id)
        yield _flag(f"presence_{key}", f"{sensor.id} trouble", topic, "trouble", "problem")


def _button(key: str, name: str, topics: Topics, payload: str) -> Entity:
    return "button", key, {"name": name, "command_topic": topics.command, "payload_press": payload}


def _flag(key: str, name: str, topic: str, test: str, device_class: str | None = None) -> Entity:
    template = f"{{{{ 'ON' if value_json.{test} else 'OFF' }}}}"
    settings = _follows(topic) | {"name": name, "value_template": template}
    return "binary_sensor", key, settings | ({"device_class": device_class} if device_class else {})


def _sensor(key: str, name: str, topic: str, field: str, unit: str | None = None) -> Entity:
    settings = _follows(topic) | {"name": name, "value_template": f"{{{{ value_json.{field} }}}}"}
    if unit is not None:
        settings |= {"unit_of_measurement": unit, "state_class": "measurement"}
        settings["suggested_display_precision"] = 0 if unit == "%" else 3
    return "sensor", key, settings


def _follows(topic: str) -> dict[str, Any]:
    return {"state_topic": topic, "expire_after": EXPIRE_AFTER_S}
