"""A snapshot as the JSON of `lrec-ctl status`, the HTTP API and MQTT."""

import math
from dataclasses import asdict
from typing import Any

from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.safety.states import State


def status_of(snapshot: Snapshot, with_nodes: bool = True) -> dict[str, Any]:
    certificate, latch = snapshot.certificate, snapshot.latch
    status = {
        "site": snapshot.site.name,
        "state": snapshot.state.value,
        "reason": snapshot.reason,
        "dry_run": snapshot.dry_run,
        "warnings": _warnings(snapshot),
        "budget": snapshot.budget,
        "exposure_bound": snapshot.exposure_bound,
        "certificate": None if certificate is None else asdict(certificate),
        "trip": asdict(latch.trip) if latch and latch.trip else None,
        "chargers": [asdict(charger) for charger in snapshot.chargers],
        "probes": [asdict(probe) for probe in snapshot.probes],
    }
    return status | {"nodes": _nodes(snapshot)} if with_nodes else status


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
