"""The work of `export` and `report`: from a state folder to files."""

import os
import sqlite3
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.history.database import FILE_NAME, reading
from lrec_ctl.gateway.history.export import write_csv
from lrec_ctl.gateway.history.period import Period, period_in
from lrec_ctl.gateway.history.report import report_page
from lrec_ctl.gateway.history.summary import summarise
from lrec_ctl.gateway.history.verdict import verdict
from lrec_profiles.errors import InputError

Ends = tuple[float | None, float | None]


def export(state_dir: Path, ends: Ends, files: Sequence[tuple[str, Path | None]]) -> None:
    """Each table to its file, or to standard output, from one view of the history."""
    with _history(state_dir, ends) as (db, period):
        for table, path in files:
            with _output(path, ".csv") as out:
                count = write_csv(db, table, period, out)
            if path is not None:
                print(f"wrote {path} (rows: {count})", file=sys.stderr)


def report(state_dir: Path, ends: Ends, path: Path | None) -> None:
    with _history(state_dir, ends) as (db, period), _output(path, ".html") as out:
        summary = summarise(db, period)
        out.write(report_page(db, summary))
    if path is not None:
        _, headline, reservations = verdict(summary)
        print(headline, *reservations, f"wrote {path}", sep="\n")


@contextmanager
def _history(state_dir: Path, ends: Ends) -> Iterator[tuple[sqlite3.Connection, Period]]:
    if not (state_dir / FILE_NAME).exists():
        raise CommandError(
            f"there is no history in {state_dir}; name the daemon's folder with --state-dir"
        )
    with reading(state_dir) as db:
        yield db, period_in(db, *ends)


@contextmanager
def _output(path: Path | None, suffix: str) -> Iterator[TextIO]:
    """A file is replaced whole or not at all, and only one of the same kind."""
    if path is None:
        yield sys.stdout
        return
    if path.exists() and not (path.is_file() and path.suffix.lower() == suffix):
        raise InputError(f"{path} exists and is no {suffix} file; name another with --out")
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        file = draft.open("w", encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(
            f"cannot write {path}: {error.strerror}; name another with --out"
        ) from None
    try:
        with file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
