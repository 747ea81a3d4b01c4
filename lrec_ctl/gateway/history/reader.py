"""The history as plain data for charts. Safe from any thread, with or without a daemon."""

import json
import sqlite3
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from lrec_ctl.gateway.history.database import reading

# No slice is longer, which lets the index on its end find all that overlap a period.
MAX_SLICE_S = 7200.0
IN_PERIOD = f"end_s > :start AND end_s < :end + {MAX_SLICE_S} AND start_s < :end"
_BUCKETS = """
    max(0, CAST((start_s - :start) / :step AS INTEGER)) AS first,
    CAST((min(end_s, :end) - :start) / :step AS INTEGER) AS last
"""
# Until the devices answer after a start, all chargers count at full power. That predicts nothing.
_PREDICTED = """
    CASE WHEN exposure_bound IS NOT NULL OR (state != 'starting' AND mean_w_m2 IS NOT NULL)
    THEN predicted_w_m2 END
"""
_PROBE_COLUMNS = "measured_w_m2 predicted_w_m2 limit_w_m2 mean_w_m2"


class HistoryReader:
    """Raises `CommandError` where the file is unreadable. No file is an empty history."""

    def __init__(self, state_dir: Path) -> None:
        self._state_dir = state_dir

    def series(self, start_unix_s: float, end_unix_s: float, max_points: int) -> dict[str, Any]:
        """Equal buckets that begin at the times `unix_s`, each with its worst value, or None.

        `probes` lists `id`, `measured_w_m2`, `predicted_w_m2`, `limit_w_m2` (the one in force for
        the worst reading) and `mean_w_m2` (where the limit is on a mean). `zones` lists `name` and
        `occupied` for those with sensors. The other series are `exposure_bound` (a share of the
        limit), `uncertified` (true where no plan covered what may have been on the air), `eirp_w`,
        and `node_charge` and `lowest_node_charge` (0 to 1).
        """
        with reading(self._state_dir) as db:
            return series(db, start_unix_s, end_unix_s, max_points)

    def events(
        self,
        limit: int = 100,
        before_id: int | None = None,
        after_id: int = 0,
    ) -> list[dict[str, Any]]:
        """Newest first, each with `id`, `unix_s`, `kind`, `severity`, `device` and `text`."""
        with reading(self._state_dir) as db:
            rows = db.execute(
                "SELECT id, at_s AS unix_s, kind, severity, device, text FROM events "
                "WHERE id > ? AND id < coalesce(?, 9e18) ORDER BY id DESC LIMIT ?",
                (after_id, before_id, max(limit, 0)),
            )
            return [dict(row) for row in rows]


def series(db: sqlite3.Connection, start_s: float, end_s: float, max_points: int) -> dict[str, Any]:
    count = max(1, min(max_points, int(end_s - start_s)))
    step_s = max(end_s - start_s, 1e-3) / count
    period = {"start": start_s, "end": end_s, "step": step_s}
    totals = _blank(count, "exposure_bound uncertified eirp_w node_charge lowest_node_charge")
    for row in db.execute(
        f"SELECT {_BUCKETS}, max(exposure_bound), max(exposure_bound IS NULL), max(eirp_w), "
        "min(node_charge), min(lowest_node_charge) "
        f"FROM slices WHERE {IN_PERIOD} GROUP BY first, last",
        period,
    ):
        _spread(totals, row, (max, max, max, min, min))
    totals["uncertified"] = [bool(value) for value in totals["uncertified"]]
    return {
        "step_s": step_s,
        "unix_s": [start_s + index * step_s for index in range(count)],
        "probes": _probes(db, period, count),
        "zones": _zones(db, period, count),
    } | totals


def _probes(db: sqlite3.Connection, period: dict[str, float], count: int) -> list[dict[str, Any]]:
    """A bucket never pairs a reading under one limit with another limit."""
    probes: dict[str, dict[float, dict[str, list[Any]]]] = {}
    for row in db.execute(
        f"SELECT {_BUCKETS}, max(peak_w_m2), max({_PREDICTED}), limit_w_m2, max(peak_mean_w_m2), "
        f"probe FROM slices JOIN readings ON slice = id WHERE {IN_PERIOD} "
        "GROUP BY first, last, probe, limit_w_m2",
        period,
    ):
        by_limit = probes.setdefault(row["probe"], {})
        if row["limit_w_m2"] not in by_limit:
            by_limit[row["limit_w_m2"]] = _blank(count, _PROBE_COLUMNS)
        _spread(by_limit[row["limit_w_m2"]], row, (max, max, min, max))
    found = []
    for name, by_limit in probes.items():
        worst = [max(by_limit.values(), key=partial(_share, at)) for at in range(count)]
        columns = {k: [w[k][at] for at, w in enumerate(worst)] for k in _PROBE_COLUMNS.split()}
        found.append({"id": name} | columns)
    return found


def _share(at: int, columns: dict[str, list[Any]]) -> float:
    w_m2, limit_w_m2 = columns["measured_w_m2"][at], columns["limit_w_m2"][at]
    return -2.0 if limit_w_m2 is None else -1.0 if w_m2 is None else w_m2 / limit_w_m2


def _zones(db: sqlite3.Connection, period: dict[str, float], count: int) -> list[dict[str, Any]]:
    zones: dict[str, dict[str, list[Any]]] = {}
    for site_id, names in zones_with_sensors(db).items():
        for first, last, vacant in db.execute(
            f"SELECT DISTINCT {_BUCKETS}, vacant FROM slices WHERE {IN_PERIOD} "
            "AND span IN (SELECT id FROM spans WHERE site = :site)",
            period | {"site": site_id},
        ):
            empty = json.loads(vacant)
            for name in names:
                if name not in zones:
                    zones[name] = _blank(count, "occupied")
                _spread(zones[name], (first, last, name not in empty), (max,))
    return [{"name": name} | columns for name, columns in zones.items()]


def zones_with_sensors(db: sqlite3.Connection) -> dict[int, list[str]]:
    """Their names, by the id of each site that has any."""
    found: dict[int, list[str]] = {}
    for site_id, name in db.execute(
        "SELECT sites.id, json_extract(value, '$.name') FROM sites, json_each(facts, '$.zones') "
        "WHERE json_extract(value, '$.sensors') IS NOT NULL"
    ):
        found.setdefault(site_id, []).append(name)
    return found


def _blank(count: int, names: str) -> dict[str, list[Any]]:
    return {name: [None] * count for name in names.split()}


def _spread(columns: dict[str, list[Any]], row: Sequence[Any], worst: tuple[Any, ...]) -> None:
    """A slice counts in every bucket that it touches."""
    for column, value, pick in zip(columns.values(), row[2:], worst, strict=False):
        if value is not None:
            for index in range(min(row[0], len(column) - 1), min(row[1] + 1, len(column))):
                column[index] = value if column[index] is None else pick(column[index], value)
