"""A snapshot as the JSON of `lrec-ctl status`, the HTTP API and MQTT.

Outside programs read these keys: add to them, and rename none.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from lrec_ctl.arrays import Ints
from lrec_ctl.control.snapshot import ChargerView, ProbeView, SensorView, Snapshot
from lrec_ctl.planning.budgets.outlook import Outlook
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.safety.states import State, Trip


def status_of(snapshot: Snapshot, with_nodes: bool = True) -> dict[str, Any]:
    certificate, latch = snapshot.certificate, snapshot.latch
    outlook, levels = Outlook.of(snapshot.site.scene, vacant_zones(snapshot)), levels_of(snapshot)
    status = {
        "site": snapshot.site.name,
        "state": snapshot.state.value,
        "reason": snapshot.reason,
        "dry_run": snapshot.dry_run,
        "simulated": snapshot.site.simulated,
        "warnings": _warnings(snapshot),
        "unwatched": list(snapshot.unwatched),
        "budget": snapshot.budget,
        "exposure_bound": snapshot.exposure_bound,
        "certificate": None if certificate is None else _certificate(certificate),
        "trip": trip_json(latch.trip) if latch and latch.trip else None,
        "chargers": _merged(map(_charger, snapshot.chargers), outlook.chargers(levels)),
        "probes": [_probe(probe) for probe in snapshot.probes],
        "zones": zones_of(snapshot),
        "sensors": [_sensor(sensor) for sensor in snapshot.sensors],
        "reachable_keep_outs": [ball.as_json() for ball in outlook.keep_outs],
    }
    if with_nodes:
        budget = snapshot.budget if snapshot.state is State.RUNNING else None
        out = frozenset(charger.id for charger in snapshot.chargers if not charger.in_service)
        budgets = outlook.nodes(levels, snapshot.nodes.energy_j, budget, out)
        status["nodes"] = _merged(_nodes(snapshot), budgets)
    return status


def levels_of(snapshot: Snapshot) -> Ints:
    """What the chargers were told. One that is out of touch is not counted on."""
    pairs = zip(snapshot.site.scene.chargers, snapshot.chargers, strict=True)
    return np.array(
        [
            np.searchsorted(charger.levels_dbm, view.eirp_dbm + 1e-6)
            if view.eirp_dbm is not None and view.in_touch
            else 0
            for charger, view in pairs
        ],
        dtype=np.intp,
    )


def vacant_zones(snapshot: Snapshot) -> frozenset[str]:
    return frozenset(zone.name for zone in snapshot.zones if not zone.occupied)


def zones_of(snapshot: Snapshot) -> list[dict[str, Any]]:
    """Those with sensors. `limit_w_m2` is the one in force, at the strictest frequency in use."""
    scene, entries = snapshot.site.scene, []
    zones = {zone.name: zone for zone in scene.zones}
    frequencies_hz = {charger.frequency_hz for charger in scene.chargers}
    for view in snapshot.zones:
        zone = zones[view.name]
        limits = (scene.limit, zone.limit) if view.occupied else (scene.limit,)
        limit_w_m2, label = min((x.w_m2(hz), x.label) for x in limits for hz in frequencies_hz)
        entries.append(
            {
                "name": view.name,
                "occupied": view.occupied,
                "lapses_in_s": None if view.lapses_in_s is None else round(view.lapses_in_s, 1),
                "limit": label,
                "limit_w_m2": limit_w_m2,
                "sensors": list(zone.sensors),
            }
        )
    return entries


def _merged(
    entries: Iterable[dict[str, Any]], more: Iterable[dict[str, Any]]
) -> list[dict[str, Any]]:
    return [entry | fields for entry, fields in zip(entries, more, strict=True)]


def trip_json(trip: Trip) -> dict[str, Any]:
    """The history stores this too."""
    return {
        "probe": trip.probe,
        "w_m2": trip.w_m2,
        "limit_w_m2": trip.limit_w_m2,
        "eirp_dbm": dict(trip.eirp_dbm),
        "samples": trip.samples,
    }


def _certificate(certificate: Certificate) -> dict[str, Any]:
    return {"bound": certificate.bound, "found": certificate.found, "at": certificate.at}


def _charger(charger: ChargerView) -> dict[str, Any]:
    return {
        "id": charger.id,
        "eirp_dbm": charger.eirp_dbm,
        "radius_m": charger.radius_m,
        "reported_dbm": charger.reported_dbm,
        "may_emit_dbm": charger.may_emit_dbm,
        "planned_dbm": charger.planned_dbm,
        "reason": charger.reason,
        "in_touch": charger.in_touch,
        "trouble": charger.trouble,
        "unleased": charger.unleased,
        "energy_j": charger.energy_j,
        "identity": charger.identity,
        "in_service": charger.in_service,
        "switch_ons": charger.switch_ons,
    }


def _probe(probe: ProbeView) -> dict[str, Any]:
    return {
        "id": probe.id,
        "w_m2": probe.w_m2,
        "age_s": probe.age_s,
        "predicted_w_m2": probe.predicted_w_m2,
        "limit_w_m2": probe.limit_w_m2,
        "background_w_m2": probe.background_w_m2,
        "peak_w_m2": probe.peak_w_m2,
        "average_6min_w_m2": probe.average_6min_w_m2,
        "average_30min_w_m2": probe.average_30min_w_m2,
        "trouble": probe.trouble,
        "identity": probe.identity,
        "trusted": probe.trusted,
        "noise_db": probe.noise_db,
        "excess": probe.excess,
        "average_s": probe.average_s,
        "mean_w_m2": probe.mean_w_m2,
    }


def _sensor(sensor: SensorView) -> dict[str, Any]:
    return {
        "id": sensor.id,
        "occupied": sensor.occupied,
        "age_s": sensor.age_s,
        "trouble": sensor.trouble,
        "identity": sensor.identity,
    }


def _warnings(snapshot: Snapshot) -> list[str]:
    warnings = [
        f"{charger.id} may be on although told off"
        + (f": {charger.trouble}" if charger.trouble else "")
        for charger in snapshot.chargers
        if charger.may_emit_dbm is not None
        and charger.eirp_dbm is None
        and (snapshot.latch is not None or not charger.in_touch)
        and snapshot.state is not State.STARTING
    ]
    if snapshot.latch is not None:  # Else the reason tells of them.
        warnings += [probe.trouble for probe in snapshot.probes if probe.trouble]
    warnings += [
        f"{charger.id} is unleased: if the link or this daemon fails, it stays on"
        for charger in snapshot.chargers
        if charger.unleased
    ]
    if snapshot.state is not State.STARTING:
        warnings += [sensor.trouble for sensor in snapshot.sensors if sensor.trouble]
    warnings += snapshot.warnings
    if not snapshot.probes:
        warnings.append("the site has no probes: safety rests on the model alone")
    if snapshot.planner_trouble:
        warnings.append(snapshot.planner_trouble)
    return warnings


def _nodes(snapshot: Snapshot) -> list[dict[str, Any]]:
    view = snapshot.nodes
    columns = (view.energy_j, view.age_s, view.input_dbm, view.is_measured, view.is_silent)
    return [
        {
            "id": node.id,
            "energy_j": energy_j,
            "capacity_j": node.capacity_j,
            "age_s": round(age_s, 3) if math.isfinite(age_s) else None,
            "input_dbm": input_dbm if math.isfinite(input_dbm) else None,
            "estimated": is_silent or not is_measured,
            "silent": is_silent,
        }
        for node, energy_j, age_s, input_dbm, is_measured, is_silent in zip(
            snapshot.site.scene.nodes, *(column.tolist() for column in columns), strict=True
        )
    ]
