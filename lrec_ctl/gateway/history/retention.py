"""Keeps the database under its cap: old slices are merged, and the oldest are then pruned."""

import sqlite3
from itertools import groupby

from lrec_ctl.gateway.history.records import ProbeSlice, Slice, merged

THINNED_SLICE_S = 60.0
# A day stays unmerged, or as much of one as takes this share of the cap.
FINE_SLICES = 86_400
FINE_SHARE = 0.25
BYTES_PER_SLICE = 90
BYTES_PER_READING = 50
THIN_AT_ONCE = 600
# The rest of the cap is for the write-ahead log and the next batch.
DATA_SHARE = 0.8
LOG_SHARE = 0.05
# Events outlast readings, but a flood of them must not leave no room for any.
EVENT_SHARE = 0.25
BYTES_PER_EVENT = 150
PRUNE_SHARE = 0.02
PRUNE_AT_MOST = 5000
# The other fields of a slice are its columns.
_READINGS_AT = Slice._fields.index("readings")


def insert_slice(db: sqlite3.Connection, slice_id: int | None, span_id: int, part: Slice) -> None:
    slice_id = db.execute(
        "INSERT INTO slices VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        (slice_id, span_id, *part[:_READINGS_AT], *part[_READINGS_AT + 1 :]),
    ).lastrowid
    db.executemany(
        "INSERT INTO readings VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [(slice_id, *reading) for reading in part.readings],
    )


def _limit_log(db: sqlite3.Connection, max_bytes: float) -> None:
    log_bytes = int(min(LOG_SHARE * max_bytes, 4e6))
    db.execute(f"PRAGMA wal_autocheckpoint = {log_bytes // _one(db, 'PRAGMA page_size')}")
    db.execute(f"PRAGMA journal_size_limit = {log_bytes}")


def tidy(db: sqlite3.Connection, max_bytes: float) -> None:
    """In small transactions, so that the log stays small."""
    _limit_log(db, max_bytes)
    while _thin(db, max_bytes):
        pass
    page_bytes = _one(db, "PRAGMA page_size")
    max_pages = int(DATA_SHARE * max_bytes / page_bytes)
    while _one(db, "PRAGMA page_count") - _one(db, "PRAGMA freelist_count") > max_pages:
        with db:
            db.execute("BEGIN IMMEDIATE")
            if not (
                _prune_oldest(db, "events", int(EVENT_SHARE * max_bytes / BYTES_PER_EVENT))
                or _prune_slices(db)
                or _prune_oldest(db, "events", 0)
                or _prune_oldest(db, "trips", 1)
            ):
                break
    if (excess := _one(db, "PRAGMA page_count") - max_pages) > 0.02 * max_pages:
        db.executescript(f"PRAGMA incremental_vacuum({excess}); PRAGMA wal_checkpoint(PASSIVE)")


def _one(db: sqlite3.Connection, sql: str, *values: object) -> int:
    row = db.execute(sql, values).fetchone()
    return int(row[0] or 0) if row else 0


def _thin(db: sqlite3.Connection, max_bytes: float) -> bool:
    done = _one(db, "SELECT up_to_slice FROM thinned")
    newest = _one(db, "SELECT max(id) FROM slices")
    probes = _one(db, "SELECT count(*) FROM readings WHERE slice = ?", newest)
    affordable = FINE_SHARE * max_bytes / (BYTES_PER_SLICE + BYTES_PER_READING * probes)
    last = done + THIN_AT_ONCE
    if last > newest - min(FINE_SLICES, affordable):
        return False
    with db:
        db.execute("BEGIN IMMEDIATE")
        rows = db.execute("SELECT * FROM readings WHERE slice > ? AND slice <= ?", (done, last))
        readings = {
            slice_id: tuple(ProbeSlice(*row[1:]) for row in group)
            for slice_id, group in groupby(rows, lambda row: row[0])
        }
        groups: list[tuple[int, int, list[Slice]]] = []
        for row in db.execute("SELECT * FROM slices WHERE id > ? AND id <= ?", (done, last)):
            values = list(row[2:])
            values.insert(_READINGS_AT, readings.get(row[0], ()))
            part = Slice._make(values)
            if not (groups and groups[-1][1] == row[1] and _belongs(part, groups[-1][2][0])):
                groups.append((row[0], row[1], []))
            groups[-1][2].append(part)
        db.execute("DELETE FROM readings WHERE slice > ? AND slice <= ?", (done, last))
        db.execute("DELETE FROM slices WHERE id > ? AND id <= ?", (done, last))
        for slice_id, span_id, parts in groups:
            insert_slice(db, slice_id, span_id, merged(parts))
        db.execute("UPDATE thinned SET up_to_slice = ?", (last,))
    return True


def _belongs(part: Slice, first: Slice) -> bool:
    return part.start_s // THINNED_SLICE_S == first.start_s // THINNED_SLICE_S and part.is_like(
        first
    )


def _prune_oldest(db: sqlite3.Connection, table: str, keep: int) -> bool:
    count = _one(db, f"SELECT count(*) FROM {table}")
    if count <= keep:
        return False
    oldest = f"SELECT id FROM {table} ORDER BY id LIMIT {_portion(count)}"
    db.execute(f"DELETE FROM {table} WHERE id IN ({oldest})")
    return True


def _prune_slices(db: sqlite3.Connection) -> bool:
    """With all else from their time. What is left of their span says why it starts there."""
    portion = _portion(_one(db, "SELECT count(*) FROM slices"))
    kept = db.execute(f"SELECT id, span, start_s FROM slices LIMIT 1 OFFSET {portion}").fetchone()
    if kept is None:
        return False
    slice_id, span_id, start_s = kept
    db.execute("DELETE FROM slices WHERE id < ?", (slice_id,))
    db.execute("DELETE FROM readings WHERE slice < ?", (slice_id,))
    for table in ("nodes", "plans", "commands"):
        first = f"SELECT id FROM {table} WHERE (span, at_s) >= (?, ?) ORDER BY id LIMIT 1"
        db.execute(f"DELETE FROM {table} WHERE id < coalesce(({first}), 9e18)", (span_id, start_s))
    db.execute("DELETE FROM spans WHERE id < ?", (span_id,))
    db.execute("DELETE FROM sites WHERE id NOT IN (SELECT site FROM spans)")
    db.execute("UPDATE spans SET cause = 'pruned', start_s = ? WHERE id = ?", (start_s, span_id))
    return True


def _portion(count: int) -> int:
    return max(1, min(int(PRUNE_SHARE * count), PRUNE_AT_MOST))
