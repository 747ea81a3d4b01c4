"""The work of `export` and `report`: from a state folder to files."""

import os
import sqlite3
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from pathlib import Path

from lrec_ctl.daemon.state_dir import candidates, is_closed, resolve_state_dir
from lrec_ctl.daemon.state_files import refuse_daemon_file
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.history.database import FILE_NAME, reading
from lrec_ctl.gateway.history.export import TABLES, TIME_PATTERN, header_lines, write_csv
from lrec_ctl.gateway.history.period import Period, period_in
from lrec_ctl.gateway.history.report import report_page
from lrec_ctl.gateway.history.summary import summarise
from lrec_ctl.gateway.history.verdict import verdict
from lrec_ctl.storage.marks import mark, seal
from lrec_ctl.storage.outputs import OutputFile, check_name, make_folder
from lrec_ctl.storage.unmarked import csv_table, holds

Ends = tuple[float | None, float | None]

_CSV, _HTML = (".csv",), (".html", ".htm")
_is_unmarked_report = holds("<title>Exposure report", "Written by lrec-ctl 0.1.0 at ")


def history_folder(given: Path | None) -> Path:
    """The daemon's folder; but where that shows no history, another usual one that does."""
    folders = [resolve_state_dir(given), *candidates(given)]
    found = next((f for f in folders if os.access(f / FILE_NAME, os.F_OK)), folders[0])
    if len(set(folders)) > 1:
        print(f"reading the history in {found}", file=sys.stderr)
    return found


def export(
    state_dir: Path, ends: Ends, files: Sequence[tuple[str, Path | None]], force: bool = False
) -> None:
    """Each table to its file, or to standard output, from one view of the history."""
    with _history(state_dir, ends) as (db, period):
        heads = (line for table in TABLES for line in header_lines(db, table))
        is_export = csv_table(*heads, first_cell=TIME_PATTERN)
        # All are checked before the first is written.
        outputs = [_output(path, "export", _CSV, force, is_export, state_dir) for _, path in files]
        for (table, _), output in zip(files, outputs, strict=True):
            with output.open_text() if output else nullcontext(sys.stdout) as stream:
                count = write_csv(db, table, period, stream)
            if output:
                print(f"wrote {output.path} (rows: {count})", file=sys.stderr)


def report(state_dir: Path, ends: Ends, path: Path | None, force: bool = False) -> None:
    with _history(state_dir, ends) as (db, period):
        output = _output(path, "report", _HTML, force, _is_unmarked_report, state_dir)
        summary = summarise(db, period)
        page = report_page(db, summary, mark("report"))
    if output is None:
        # Sealed too, so that `report --out FILE` knows a file that a shell made of it.
        sys.stdout.write(seal(page.encode(errors="replace"), "report").decode())
        return
    output.write(page)
    _, headline, reservations = verdict(summary)
    print(headline, *reservations, f"wrote {path}", sep="\n")


@contextmanager
def _history(state_dir: Path, ends: Ends) -> Iterator[tuple[sqlite3.Connection, Period]]:
    if is_closed(state_dir):
        raise CommandError(f"only the daemon's user and group may read {state_dir}; use sudo")
    if not (state_dir / FILE_NAME).exists():
        raise CommandError(
            f"there is no history in {state_dir}; name the daemon's folder with --state-dir"
        )
    with reading(state_dir) as db:
        yield db, period_in(db, *ends)


def _output(
    path: Path | None,
    command: str,
    endings: Sequence[str],
    force: bool,
    is_unmarked_own: Callable[[Path], bool],
    state_dir: Path,
) -> OutputFile | None:
    if path is None:
        return None
    check_name(path, endings)
    # Not even --force may spoil the state folder.
    for name in (path, path.parent):
        refuse_daemon_file(name, state_dir, "--out")
    make_folder(path.parent)
    return OutputFile(path, command, endings, force=force, is_unmarked_own=is_unmarked_own)
