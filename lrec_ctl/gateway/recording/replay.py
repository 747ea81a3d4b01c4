"""Feeds a recording to today's controller, and finds where it decides otherwise."""

import codecs
import json
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from lrec_ctl.control.engine import Engine
from lrec_ctl.control.plan_jobs import run_job
from lrec_ctl.control.signals import Event, Input, PlanJob, Planned
from lrec_ctl.control.status import zones_of
from lrec_ctl.gateway.recording import entries
from lrec_ctl.gateway.recording.entries import Entry
from lrec_ctl.safety.verifier import PlanVerifier
from lrec_ctl.site.model import Site
from lrec_profiles.errors import InputError, Problem

MAX_LINE_BYTES = 64 * 2**20
MAX_DIFFERENCES_KEPT = 20


@dataclass(frozen=True, slots=True)
class Difference:
    line: int
    at_s: float
    recorded: list[Entry]
    replayed: list[Entry]


@dataclass(slots=True)
class Outcome:
    inputs: int = 0
    duration_s: float = 0.0
    decisions: int = 0
    trips: int = 0
    final_state: str = ""
    # The lines that were cut off as they were written.
    cuts: list[int] = field(default_factory=list)
    difference_count: int = 0
    differences: list[Difference] = field(default_factory=list)
    # Each time that a zone's limit lapsed or came back: `at_s`, `zone`, `occupied` and `limit`.
    occupancy: list[Entry] = field(default_factory=list)
    # Whether any run in it had simulated devices. Older recordings do not say.
    simulated: bool = False

    def as_json(self) -> Entry:
        return {
            "same": not self.differences,
            "simulated": self.simulated,
            "inputs": self.inputs,
            "duration_s": self.duration_s,
            "decisions": self.decisions,
            "trips": self.trips,
            "final_state": self.final_state,
            "cuts": self.cuts,
            "occupancy": self.occupancy,
            "difference_count": self.difference_count,
            "differences": [
                {"line": d.line, "at_s": d.at_s, "recorded": d.recorded, "replayed": d.replayed}
                for d in self.differences
            ],
        }


class _Run:
    """From one header to the next: a start or a reload."""

    def __init__(self, header: Entry, site: Site | None) -> None:
        recorded_site, latch, memory = entries.read_header(header)
        self.now_s = float(header["t"])
        self.engine = Engine(site or recorded_site, self.now_s, latch, header["dry_run"], memory)
        self._verifier = PlanVerifier(self.engine.site.scene)
        self._jobs: dict[int, PlanJob] = {}
        self._zones = zones_of(self.engine.snapshot(self.now_s))

    def step(self, given: Input, now_s: float) -> list[Entry]:
        """Recorded plans are inputs, but their certificates are not taken on trust."""
        if isinstance(given, Planned) and given.certificate and given.job in self._jobs:
            levels = np.array(given.levels)
            given = run_job(self._jobs[given.job], lambda _: levels, self._verifier.verify)
        self.now_s = now_s
        outputs = self.engine.step(given, now_s)
        self._jobs = {o.job: o for o in outputs if isinstance(o, PlanJob)} or self._jobs
        if any(isinstance(output, Event) and output.kind == "zone" for output in outputs):
            self._zones = zones_of(self.engine.snapshot(now_s))
        return entries.decisions(outputs)

    def changed_zones(self, vacant: set[str]) -> Iterator[Entry]:
        """Those that differ from `vacant`, which is brought up to date."""
        for zone in self._zones:
            if zone["occupied"] == (zone["name"] in vacant):
                vacant ^= {zone["name"]}
                yield {"zone": zone["name"], "occupied": zone["occupied"], "limit": zone["limit"]}


def replay(path: Path, site: Site | None = None) -> Outcome:
    """With `site`, the controller gets that in place of the recorded one."""
    outcome, run, vacant = Outcome(), None, set[str]()
    for number, entry in _entries(path, outcome.cuts):
        try:
            if "format" in entry:
                run = _Run(entry, site)
                outcome.simulated |= bool(entry.get("simulated"))
                continue
            given, now_s = entries.read_input(entry), float(entry["t"])
            recorded = entry.get("decided", [])
            expected = _without_why(recorded)
        except (LookupError, TypeError, ValueError, AttributeError) as error:
            what = f"this is no line of a recording ({type(error).__name__})"
            raise _damaged(what, path, number) from None
        assert run is not None
        outcome.inputs += 1
        outcome.duration_s += now_s - run.now_s
        replayed = run.step(given, now_s)
        outcome.occupancy += [{"at_s": outcome.duration_s} | z for z in run.changed_zones(vacant)]
        outcome.decisions += len(replayed)
        outcome.trips += sum(decision.get("state") == "tripped" for decision in replayed)
        if _without_why(replayed) != expected:
            outcome.difference_count += 1
            if len(outcome.differences) < MAX_DIFFERENCES_KEPT:
                difference = Difference(number, outcome.duration_s, recorded, replayed)
                outcome.differences.append(difference)
    if run is None:
        raise InputError(Problem("it ends before its header does: nothing to replay", str(path)))
    outcome.final_state = run.engine.state.value
    return outcome


def _damaged(what: str, path: Path, number: int) -> InputError:
    if number == 1:
        mend = "all else rests on it, so use the file as the daemon wrote it, in UTF-8"
    else:
        mend = "cut a copy of the file here"
    return InputError(Problem(f"{what}; {mend}", str(path), number))


def _without_why(decisions: list[Entry]) -> list[Entry]:
    return [{key: value for key, value in d.items() if key != "why"} for d in decisions]


def _entries(path: Path, cuts: list[int]) -> Iterator[tuple[int, Entry]]:
    """The first is a header. A broken line is a cut if only a header, or nothing, follows it."""
    broken: int | None = None
    for number, line in _lines(path):
        try:
            entry = json.loads(line)
        except (ValueError, RecursionError):
            entry = None
        is_header = line.startswith(entries.HEADER_START)
        if number == 1 and line.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            raise InputError(Problem("it was saved as UTF-16; save it as UTF-8", str(path)))
        if number == 1 and not is_header:
            mend = "make one with `lrec-ctl run SITE --record FILE`"
            raise InputError(Problem(f"this is no recording; {mend}", str(path)))
        if broken is not None and not is_header:
            raise _damaged("this line is damaged", path, broken)
        if not isinstance(entry, dict):
            broken = number
            cuts.append(number)
            continue
        if is_header and entry.get("version") != entries.VERSION:
            if type(version := entry.get("version")) is not int:
                raise _damaged("its version is no whole number", path, number)
            message = f"its format is version {version}; upgrade lrec-ctl to read it"
            raise InputError(Problem(message, str(path), number))
        broken = None
        yield number, entry


def _lines(path: Path) -> Iterator[tuple[int, bytes]]:
    try:
        with path.open("rb") as file:
            for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_BYTES), b""), 1):
                # A power cut can leave zeros, and an editor a byte-order mark.
                if (text := line.removeprefix(codecs.BOM_UTF8).strip(b"\0\r\n ")) or number == 1:
                    yield number, text
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
