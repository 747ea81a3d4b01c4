"""One device's past, in the buckets of the site's series."""

import json
import math
import sqlite3
from pathlib import Path
from typing import Any

import numpy as np

from lrec_ctl.gateway.history.database import reading
from lrec_ctl.gateway.history.reader import series
from lrec_profiles.power import to_watts

Column = list[float | None]


def device_series(
    state_dir: Path, device_id: str, start_s: float, end_s: float, max_points: int
) -> dict[str, Any] | None:
    """None where no stored site has such a charger, probe or node. A gap is None."""
    with reading(state_dir) as db:
        sites = {row[0]: json.loads(row[1]) for row in db.execute("SELECT * FROM sites")}
        roles = (_role(facts, device_id) for facts in reversed(sites.values()))
        if (role := next(filter(None, roles), None)) is None:
            return None
        whole = series(db, start_s, end_s, max_points)
        buckets = _Buckets(start_s, whole["step_s"], len(whole["unix_s"]))
        if role == "node":
            columns = _node(db, sites, device_id, buckets)
        elif role == "charger":
            levels = zip(_charger(db, device_id, buckets), whole["eirp_w"], strict=True)
            columns = {"eirp_w": [None if total is None else w for w, total in levels]}
        else:
            columns = next((probe for probe in whole["probes"] if probe["id"] == device_id), {})
    common = {key: whole[key] for key in ("step_s", "unix_s", "uncertified")}
    return {"id": device_id, "role": role} | common | columns


def _role(facts: dict[str, Any], device_id: str) -> str | None:
    for role in ("charger", "probe"):
        if any(device["id"] == device_id for device in facts[f"{role}s"]):
            return role
    return "node" if device_id in facts["nodes"] else None


class _Buckets:
    def __init__(self, start_s: float, step_s: float, count: int) -> None:
        self._step_s, self._count = step_s, count
        self.bounds = {"start": start_s, "end": start_s + step_s * count}

    def blank(self) -> Column:
        return [None] * self._count

    def touched(self, from_s: float, to_s: float) -> range:
        first, end = ((at_s - self.bounds["start"]) / self._step_s for at_s in (from_s, to_s))
        return range(max(math.floor(first), 0), min(math.ceil(end), self._count))


def _charger(db: sqlite3.Connection, device_id: str, buckets: _Buckets) -> Column:
    """The highest level that it was told. Every run begins with off."""
    rows = db.execute(
        "SELECT at_s, eirp_dbm FROM commands WHERE charger = :id AND at_s < :end AND at_s >= "
        "(SELECT coalesce(max(at_s), 0) FROM commands WHERE charger = :id AND at_s <= :start) "
        "UNION ALL SELECT start_s, NULL FROM spans "
        "WHERE cause IN ('start', 'reload') AND start_s < :end ORDER BY 1",
        buckets.bounds | {"id": device_id},
    ).fetchall()
    column = buckets.blank()
    ends_s = [*(row[0] for row in rows[1:]), buckets.bounds["end"]]
    for (at_s, eirp_dbm), end_s in zip(rows, ends_s, strict=False):
        for index in buckets.touched(at_s, end_s):
            column[index] = max(column[index] or 0.0, to_watts(eirp_dbm))
    return column


def _node(
    db: sqlite3.Connection, sites: dict[int, dict[str, Any]], device_id: str, buckets: _Buckets
) -> dict[str, Column]:
    """The lowest of each. A row holds all nodes, so this one's bytes are cut out of it."""
    columns = {name: buckets.blank() for name in ("energy_j", "harvest_w", "input_dbm")}
    for site_id, facts in sites.items():
        if device_id not in facts["nodes"]:
            continue
        for start_s, end_s, energy, delivered, received in db.execute(
            "SELECT nodes.start_s, at_s, substr(energy_j, 4 * :at + 1, 4), "
            "substr(delivered_j, 4 * :at + 1, 4), substr(input_dbm, 2 * :at + 1, 2) FROM nodes "
            "JOIN spans ON spans.id = span WHERE site = :site AND at_s > :start "
            "AND nodes.start_s < min(:end, at_s)",
            buckets.bounds | {"site": site_id, "at": list(facts["nodes"]).index(device_id)},
        ):
            energy_j, delivered_j = np.frombuffer(energy + delivered, "<f4").tolist()
            input_dbm = float(np.frombuffer(received, "<f2")[0]) if received else math.nan
            values = (energy_j, delivered_j / (end_s - start_s), input_dbm)
            for column, value in zip(columns.values(), values, strict=True):
                for index in buckets.touched(start_s, end_s) if math.isfinite(value) else ():
                    known = column[index]
                    column[index] = value if known is None else min(known, value)
    return columns
