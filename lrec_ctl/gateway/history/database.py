"""The history's file: its schema, its versions, and opening it to write or to read.

Times are seconds since 1970 by the wall clock. Only `id` gives the order, since clocks are stepped.
"""

import os
import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from lrec_ctl.daemon.state_files import create
from lrec_ctl.errors import CommandError

FILE_NAME = "history.db"
LOCK_WAIT_S = 0.5

# Script n takes a database from version n to n + 1. Append; never edit a released one.
MIGRATIONS = [
    """
    CREATE TABLE sites (id INTEGER PRIMARY KEY, facts TEXT NOT NULL);
    CREATE TABLE spans (
        id INTEGER PRIMARY KEY, key TEXT NOT NULL UNIQUE, site INTEGER NOT NULL,
        cause TEXT NOT NULL, start_s REAL, end_s REAL,
        ended_in_order INTEGER NOT NULL DEFAULT 0);
    CREATE TABLE slices (
        id INTEGER PRIMARY KEY, span INTEGER NOT NULL, start_s REAL NOT NULL, end_s REAL NOT NULL,
        state TEXT NOT NULL, exposure_bound REAL, eirp_w REAL NOT NULL,
        node_charge REAL, lowest_node_charge REAL);
    CREATE INDEX slices_by_time ON slices (end_s);
    CREATE TABLE readings (
        slice INTEGER NOT NULL, probe TEXT NOT NULL, count INTEGER NOT NULL,
        peak_w_m2 REAL, mean_w_m2 REAL, predicted_w_m2 REAL, limit_w_m2 REAL NOT NULL,
        alarm INTEGER NOT NULL, PRIMARY KEY (slice, probe)) WITHOUT ROWID;
    CREATE TABLE thinned (up_to_slice INTEGER NOT NULL);
    INSERT INTO thinned VALUES (0);
    CREATE TABLE nodes (
        id INTEGER PRIMARY KEY, span INTEGER NOT NULL, start_s REAL NOT NULL, at_s REAL NOT NULL,
        energy_j BLOB NOT NULL, delivered_j BLOB NOT NULL, estimated BLOB NOT NULL,
        UNIQUE (span, start_s));
    CREATE TABLE plans (
        id INTEGER PRIMARY KEY, span INTEGER NOT NULL, at_s REAL NOT NULL, why TEXT NOT NULL,
        budget REAL NOT NULL, bound REAL NOT NULL, found REAL NOT NULL,
        x_m REAL, y_m REAL, z_m REAL, eirp_dbm TEXT NOT NULL);
    CREATE TABLE commands (
        id INTEGER PRIMARY KEY, span INTEGER NOT NULL, at_s REAL NOT NULL,
        charger TEXT NOT NULL, eirp_dbm REAL, why TEXT NOT NULL);
    CREATE TABLE events (
        id INTEGER PRIMARY KEY, at_s REAL NOT NULL, kind TEXT NOT NULL, severity TEXT NOT NULL,
        device TEXT, text TEXT NOT NULL);
    CREATE TABLE trips (
        id INTEGER PRIMARY KEY, at_s REAL NOT NULL UNIQUE, reason TEXT NOT NULL, record TEXT);
    """,
    # The ids of chargers that no probe watched, as JSON.
    "ALTER TABLE spans ADD COLUMN unwatched TEXT NOT NULL DEFAULT '[]'",
    # Occupancy, limits that are averages, and what nodes say that they receive.
    """
    ALTER TABLE slices ADD COLUMN vacant TEXT NOT NULL DEFAULT '[]';
    ALTER TABLE slices ADD COLUMN after_entry INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE readings ADD COLUMN average_s REAL NOT NULL DEFAULT 0;
    ALTER TABLE readings ADD COLUMN peak_mean_w_m2 REAL;
    ALTER TABLE nodes ADD COLUMN input_dbm BLOB;
    """,
]


def open_to_write(state_dir: Path) -> sqlite3.Connection:
    """Creates or migrates the database. Transactions are the caller's."""
    with suppress(OSError):  # SQLite then says what is wrong. Its logs get this file's owner.
        create(state_dir / FILE_NAME)
    db = sqlite3.connect(state_dir / FILE_NAME, LOCK_WAIT_S, isolation_level=None)
    try:
        version = _version(db, state_dir)
        if version == 0:
            db.execute("PRAGMA auto_vacuum = INCREMENTAL")
        db.execute("PRAGMA journal_mode = WAL")
        db.execute("PRAGMA synchronous = FULL")
        _migrate(db, version)
    except BaseException:
        db.close()
        raise
    return db


@contextmanager
def reading(state_dir: Path) -> Iterator[sqlite3.Connection]:
    """One unchanging view, beside a running daemon or none. With no history, an empty one."""
    path = state_dir.absolute() / FILE_NAME
    try:
        with closing(_open_to_read(path)) as db:
            db.row_factory = sqlite3.Row
            db.execute("BEGIN")
            yield db
    except sqlite3.Error as error:
        mend = f"; move {FILE_NAME}* away, and the daemon begins anew" if is_damage(error) else ""
        raise CommandError(f"cannot read the history in {path}: {error}{mend}") from error


def is_damage(error: Exception) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)


def set_aside(state_dir: Path) -> Path:
    """Rename a damaged database and its log, so that they can still be recovered."""
    stamp = int(time.time())
    while (kept := state_dir / f"history-damaged-{stamp}.db").exists():
        stamp += 1
    for suffix in ("-wal", "-shm", ""):
        if (path := state_dir / f"{FILE_NAME}{suffix}").exists():
            path.rename(f"{kept}{suffix}")
    return kept


def _open_to_read(path: Path) -> sqlite3.Connection:
    if not path.exists():
        return _migrate(sqlite3.connect(":memory:", isolation_level=None), 0)
    # With no daemon there is no log, and one who may only read the folder cannot make it.
    is_at_rest = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    uri = f"{path.as_uri()}?{'immutable=1' if is_at_rest else 'mode=ro'}"
    db = sqlite3.connect(uri, 5.0, isolation_level=None, uri=True)
    try:
        version = _version(db, path.parent)
    except BaseException:
        db.close()
        raise
    if version == len(MIGRATIONS):
        return db
    with closing(db):  # Only the daemon changes the file, so migrate a temporary copy.
        copy = sqlite3.connect("", isolation_level=None)
        db.backup(copy)
    return _migrate(copy, version)


def _version(db: sqlite3.Connection, state_dir: Path) -> int:
    version: int = db.execute("PRAGMA user_version").fetchone()[0]
    if version > len(MIGRATIONS):
        raise CommandError(
            f"{state_dir / FILE_NAME} is from a newer lrec-ctl (format {version}; this one knows "
            f"{len(MIGRATIONS)}) and is left as it is; upgrade, or move the file away"
        )
    return version


def _migrate(db: sqlite3.Connection, version: int) -> sqlite3.Connection:
    for number, script in enumerate(MIGRATIONS[version:], version + 1):
        db.executescript(f"BEGIN IMMEDIATE; {script}; PRAGMA user_version = {number}; COMMIT")
    return db
