"""Writes records, a batch to a transaction."""

import json
import sqlite3
from collections.abc import Iterable
from pathlib import Path

from lrec_ctl.gateway.history.database import FILE_NAME, open_to_write
from lrec_ctl.gateway.history.records import Record, Slice, Span, StoredRow
from lrec_ctl.gateway.history.retention import insert_slice

# A trip may be offered again after a restart, and a row of nodes grows until it is closed.
_ON_CONFLICT = {"trips": "OR IGNORE", "nodes": "OR REPLACE"}


class Store:
    """After any error, close it and open another."""

    def __init__(self, state_dir: Path) -> None:
        self._path = state_dir / FILE_NAME
        self.db = open_to_write(state_dir)

    def close(self) -> None:
        self.db.close()

    def is_in_place(self) -> bool:
        return self._path.exists()

    def write(self, records: Iterable[Record], ended: Span | None = None) -> None:
        """All or nothing. `ended` is the span with which the daemon exits."""
        with self.db as db:
            db.execute("BEGIN IMMEDIATE")
            ids: dict[str, int] = {}
            unwatched: dict[int, frozenset[str]] = {}
            extents_s: dict[int, list[float]] = {}
            for span, record in records:
                if span is None:
                    assert isinstance(record, StoredRow)
                    _insert(db, record, ())
                    continue
                if span.key not in ids:
                    ids[span.key] = self._span_id(span)
                unwatched[ids[span.key]] = span.unwatched
                if isinstance(record, Slice):
                    insert_slice(db, None, ids[span.key], record)
                    extents_s.setdefault(ids[span.key], [record.start_s, 0.0])[1] = record.end_s
                else:
                    _insert(db, record, (ids[span.key],))
            db.executemany(
                "UPDATE spans SET start_s = coalesce(start_s, ?), end_s = ? WHERE id = ?",
                [(*extent_s, span_id) for span_id, extent_s in extents_s.items()],
            )
            db.executemany(
                "UPDATE spans SET unwatched = ? WHERE id = ?",
                [(json.dumps(sorted(names)), span_id) for span_id, names in unwatched.items()],
            )
            if ended is not None:
                db.execute("UPDATE spans SET ended_in_order = 1 WHERE key = ?", (ended.key,))

    def _span_id(self, span: Span) -> int:
        db = self.db
        if known := db.execute("SELECT id FROM spans WHERE key = ?", (span.key,)).fetchone():
            return int(known[0])
        site = db.execute("SELECT id FROM sites WHERE facts = ?", (span.facts,)).fetchone()
        site = site or (db.execute("INSERT INTO sites VALUES (NULL, ?)", (span.facts,)).lastrowid,)
        return int(
            db.execute(
                "INSERT INTO spans (key, site, cause) VALUES (?, ?, ?)",
                (span.key, *site, span.cause),
            ).lastrowid
            or 0
        )


def _insert(db: sqlite3.Connection, row: StoredRow, span: tuple[int, ...]) -> None:
    values = (None, *span, *row.values)
    marks = ", ".join("?" * len(values))
    db.execute(
        f"INSERT {_ON_CONFLICT.get(row.table, '')} INTO {row.table} VALUES ({marks})", values
    )
