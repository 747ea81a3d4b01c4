"""The history's tables as CSV, in the order of writing. Times are UTC."""

import csv
import json
import sqlite3
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain
from typing import Any, TextIO

from lrec_ctl.gateway.history.gaps import gaps_in
from lrec_ctl.gateway.history.nodes import NodeReading, node_rows
from lrec_ctl.gateway.history.period import Period
from lrec_ctl.gateway.history.reader import IN_PERIOD
from lrec_ctl.gateway.history.summary import AT_IN_PERIOD, nearest_site, sites_in
from lrec_ctl.reporting.spreadsheet import spreadsheet_safe

_SLICE = "start_s AS time, round(end_s - start_s, 3) AS duration_s"
QUERIES = {
    "readings": f"""
        SELECT {_SLICE}, probe, count AS readings, peak_w_m2, mean_w_m2, predicted_w_m2,
            limit_w_m2, alarm, average_s, peak_mean_w_m2
        FROM slices JOIN readings ON slice = id WHERE {IN_PERIOD} ORDER BY id""",
    "exposure": f"""
        SELECT {_SLICE}, state, exposure_bound, eirp_w, node_charge, lowest_node_charge,
            vacant AS vacant_zones, after_entry
        FROM slices WHERE {IN_PERIOD} ORDER BY id""",
    "commands": f"""
        SELECT at_s AS time, charger, eirp_dbm, why
        FROM commands WHERE {AT_IN_PERIOD} ORDER BY id""",
    "events": f"""
        SELECT at_s AS time, kind, severity, device, text
        FROM events WHERE {AT_IN_PERIOD} ORDER BY id""",
    "trips": f"""
        SELECT at_s AS time, json_extract(record, '$.probe') AS probe,
            json_extract(record, '$.w_m2') AS w_m2,
            json_extract(record, '$.limit_w_m2') AS limit_w_m2, reason, record
        FROM trips WHERE {AT_IN_PERIOD} ORDER BY id""",
}

# A last column, 0 or 1, which only a period with a simulated run has.
SIMULATED = "simulated"
# How many of a table's last columns the exports of release 0.1.0 lack.
_ADDED = {"readings": 2, "exposure": 2}
TABLES = (*QUERIES, "nodes", "plans", "gaps")
TIME_PATTERN = r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"

# The header, and then rows that each begin with a time.
Rows = Iterator[Sequence[Any]]


def write_csv(db: sqlite3.Connection, table: str, period: Period, out: TextIO) -> int:
    """Returns the number of rows."""
    rows = _rows(db, table, period)
    sites = sites_in(db, period)
    simulated = [site for site in sites if site.facts.get("simulated")]
    writer, count = csv.writer(out, lineterminator="\n"), 0
    writer.writerow((*next(rows), SIMULATED) if simulated else next(rows))
    for at_s, *cells in rows:
        at = datetime.fromtimestamp(at_s, UTC).isoformat(timespec="milliseconds")
        if simulated:
            cells.append(int(bool(nearest_site(sites, at_s).facts.get("simulated"))))
        writer.writerow((at.replace("+00:00", "Z"), *map(spreadsheet_safe, cells)))
        count += 1
    return count


def header_lines(db: sqlite3.Connection, table: str) -> list[str]:
    """The first lines by which an earlier export of the table is known."""
    titles = list(next(_rows(db, table, Period(0.0, 0.0))))
    released = titles[: len(titles) - _ADDED.get(table, 0)]
    return [",".join(names) + "\n" for names in (titles, [*titles, SIMULATED], released)]


def _rows(db: sqlite3.Connection, table: str, period: Period) -> Rows:
    others = {"nodes": _nodes, "plans": _plans, "gaps": _gaps}
    return others[table](db, period) if table in others else _query(db, QUERIES[table], period)


def _query(db: sqlite3.Connection, sql: str, period: Period) -> Rows:
    cursor = db.execute(sql, period.bounds)
    return chain([[column[0] for column in cursor.description]], cursor)


def _nodes(db: sqlite3.Connection, period: Period) -> Rows:
    yield "time", "duration_s", *NodeReading._fields
    for start_s, end_s, readings in node_rows(db, period):
        for name, capacity_j, energy_j, delivered_j, estimated in readings:
            # They are stored to seven digits.
            stored = (float(f"{j:.7g}") for j in (energy_j, delivered_j))
            yield start_s, round(end_s - start_s, 3), name, capacity_j, *stored, estimated


def _plans(db: sqlite3.Connection, period: Period) -> Rows:
    columns = ("why", "budget", "bound", "found", "x_m", "y_m", "z_m")
    yield "time", "plan", *columns, "charger", "eirp_dbm"
    chargers: dict[int, list[dict[str, Any]]] = {
        site_id: json.loads(facts)["chargers"]
        for site_id, facts in db.execute("SELECT * FROM sites")
    }
    for plan in db.execute(
        f"SELECT plans.*, site FROM plans JOIN spans ON spans.id = span WHERE {AT_IN_PERIOD} "
        "ORDER BY plans.id",
        period.bounds,
    ):
        head = (plan["at_s"], plan["id"], *(plan[column] for column in columns))
        for charger, dbm in zip(chargers[plan["site"]], json.loads(plan["eirp_dbm"]), strict=True):
            yield *head, charger["id"], dbm


def _gaps(db: sqlite3.Connection, period: Period) -> Rows:
    yield "time", "duration_s", "probe", "reason"
    for gap in gaps_in(db, period):
        yield gap.start_s, None if gap.is_repeat else round(gap.length_s, 3), gap.probe, gap.reason
