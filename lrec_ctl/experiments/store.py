"""The results folder: its manifest, and a file for each finished run."""

import hashlib
import json
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from lrec_ctl.errors import CommandError
from lrec_ctl.experiments.model import Experiment, Result
from lrec_ctl.experiments.provenance import run_key, versions
from lrec_ctl.storage.atomic import write_atomically
from lrec_ctl.storage.locks import try_lock
from lrec_ctl.storage.marks import mark, seal
from lrec_ctl.storage.outputs import is_own, make_folder
from lrec_ctl.storage.receipts import note_written
from lrec_ctl.storage.unmarked import csv_table, holds
from lrec_profiles.errors import InputError

FORMAT, VERSION = "lrec-ctl experiment results", 1
MANIFEST, SUMMARY, SERIES, REPORT = "manifest.json", "summary.csv", "series.csv", "report.html"
COMMAND = "experiment"
REPORT_MARK = mark(COMMAND)
_IS_UNMARKED_OWN = {
    SUMMARY: csv_table("run,planner,", first_cell=r"\d+"),
    SERIES: csv_table("run,planner,", first_cell=r"\d+"),
    REPORT: holds("<h2>The experiment file</h2>"),
}
_RUN_FILE = re.compile(r"[0-9a-f]{24}\.json")


class ResultsFolder:
    """A run's file is named by the key of its inputs, so it can never stand for another run."""

    def __init__(self, folder: Path, experiment: Experiment) -> None:
        self.folder, self._experiment = folder, experiment
        self.keys = [run_key(run) for run in experiment.runs]

    def begin(self, replace: bool) -> None:
        stale = {path.stem for path in self._run_files()}.difference(self.keys)
        if not replace:
            self._refuse_to_lose(stale)
        for name in (SUMMARY, SERIES, REPORT):
            (self.folder / name).unlink(missing_ok=True)
        for key in stale:
            self._run_file(key).unlink()
        self.write(MANIFEST, json.dumps(self._manifest(), indent=2) + "\n")
        (self.folder / "runs").mkdir(exist_ok=True)

    def result(self, key: str) -> Result | None:
        """None also for a damaged file, whose run is then done again."""
        try:
            stored = json.loads(self._run_file(key).read_bytes())
            result = Result(*(stored["result"][name] for name in ("series", "notes", "failure")))
            return result if stored["version"] == VERSION else None
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None

    def save(self, key: str, result: Result) -> None:
        stored = {"series": result.series, "notes": result.notes, "failure": result.failure}
        self.write(f"runs/{key}.json", json.dumps({"version": VERSION, "result": stored}))

    def write(self, name: str, text: str) -> None:
        """Whole or not at all."""
        write_atomically(self.folder / name, seal(text.encode(errors="replace"), COMMAND))
        if name in (SUMMARY, SERIES):
            note_written(self.folder / name, COMMAND)

    def _run_file(self, key: str) -> Path:
        return self.folder / "runs" / f"{key}.json"

    def _run_files(self) -> list[Path]:
        return [path for path in self.folder.glob("runs/*") if _RUN_FILE.fullmatch(path.name)]

    def _refuse_to_lose(self, stale: set[str]) -> None:
        mend = "name another folder with --out, or add --replace"
        try:
            old = json.loads((self.folder / MANIFEST).read_bytes())
            is_ours = (old["format"], old["version"]) == (FORMAT, VERSION)
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            old, is_ours = {}, False
        for name in (MANIFEST, SUMMARY, SERIES, REPORT):
            path = self.folder / name
            if path.exists() and not (
                is_ours and (name == MANIFEST or is_own(path, COMMAND, _IS_UNMARKED_OWN[name]))
            ):
                raise InputError(f"{self.folder} holds a {name} from elsewhere, or edited; {mend}")
        if stale:
            has_changed = old.get("versions", versions()) != versions()
            cause = "other software versions" if has_changed else "another file, site or planner"
            raise InputError(f"{self.folder} holds {len(stale)} runs from {cause}; {mend}")
        if (self.folder / SUMMARY).exists() and not self._run_files():
            raise InputError(f"{self.folder} holds a {SUMMARY} whose runs are gone; {mend}")

    def _manifest(self) -> dict[str, Any]:
        experiment, runs = self._experiment, self._experiment.runs
        sites = sorted({run.site.path for run in runs if run.site.path})
        return {
            "format": FORMAT,
            "version": VERSION,
            "name": experiment.name,
            "file": str(experiment.path.resolve()),
            "text": experiment.text,
            "sites": {str(path): hashlib.sha256(path.read_bytes()).hexdigest() for path in sites},
            "planners": {run.planner.name: run.planner.digest or "built in" for run in runs},
            "seeds": list(dict.fromkeys(run.seed for run in runs)),
            "versions": versions(),
            "runs": [
                {"run": number, "label": run.label, "mode": run.mode, "file": f"runs/{key}.json"}
                for number, (run, key) in enumerate(zip(runs, self.keys, strict=True), 1)
            ],
        }


@contextmanager
def open_store(folder: Path, experiment: Experiment, replace: bool) -> Iterator[ResultsFolder]:
    make_folder(folder)
    with ExitStack() as stack:
        with suppress(OSError):  # Windows and some network file systems cannot lock a folder.
            descriptor = os.open(folder, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            if not try_lock(descriptor):
                raise CommandError(f"another experiment is writing to {folder}")
        store = ResultsFolder(folder, experiment)
        store.begin(replace)
        yield store
