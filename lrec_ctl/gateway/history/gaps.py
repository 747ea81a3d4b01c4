"""The parts of a period of which the history knows nothing, or nothing from some probe."""

import sqlite3
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from lrec_ctl.gateway.history.period import Period
from lrec_ctl.gateway.history.reader import IN_PERIOD

REASONS = {
    "reload": "the site was reloaded, with the chargers off",
    "clock": "the clock was stepped forward, or the machine slept",
    "stall": "the control loop was held up",
    "dropped": "records were dropped, as the history could not be written in time",
    "pruned": "pruned to keep the history under its size cap",
}
SHORTEST_S = 0.005
DAY_S = 86400.0


@dataclass(frozen=True, slots=True)
class Gap:
    start_s: float
    end_s: float
    reason: str
    # None where all is missing.
    probe: str | None = None
    # The clock went back, so these times occur twice and how much is missing is unknown.
    is_repeat: bool = False

    @property
    def length_s(self) -> float:
        return 0.0 if self.is_repeat else self.end_s - self.start_s


def gaps_in(db: sqlite3.Connection, period: Period) -> list[Gap]:
    found = (*_between_spans(db, period), *_of_probes(db, period))
    clipped = (
        replace(gap, start_s=max(gap.start_s, period.start_s), end_s=min(gap.end_s, period.end_s))
        for gap in found
    )
    kept = (gap for gap in clipped if gap.end_s - gap.start_s >= SHORTEST_S)
    return sorted(kept, key=lambda gap: gap.start_s)


def _between_spans(db: sqlite3.Connection, period: Period) -> Iterator[Gap]:
    """In the order of writing, so that records from a wrong clock cannot paper over a gap."""
    spans = db.execute("SELECT * FROM spans WHERE start_s IS NOT NULL ORDER BY id").fetchall()
    if not spans:
        yield Gap(period.start_s, period.end_s, "nothing is recorded")
        return
    head = REASONS["pruned"] if spans[0]["cause"] == "pruned" else "before the first record"
    yield Gap(period.start_s, min(span["start_s"] for span in spans), head)
    for index, (before, span) in enumerate(pairwise(spans), 1):
        start_s, end_s, cause = before["end_s"], span["start_s"], span["cause"]
        reason = REASONS.get(cause) or _why_down(before)
        if end_s < start_s:
            reason = "" if cause == "clock" else f"{reason}, for an unknown time; "
            reason += "the clock went back, so these times are recorded twice"
            yield Gap(end_s, start_s, reason, is_repeat=True)
            continue
        if cause == "clock" or end_s > spans[-1]["end_s"] + DAY_S:
            # If this leap was a mistake, the records after its correction speak for their time.
            end_s = min(later["start_s"] for later in spans[index:])
        yield Gap(start_s, end_s, reason)
    last = spans[-1]
    tail = _why_down(last) if last["ended_in_order"] else "not written yet, or the daemon has died"
    yield Gap(last["end_s"], period.end_s, tail)


def _why_down(before: sqlite3.Row) -> str:
    if before["ended_in_order"]:
        return "the daemon was not running"
    return "the daemon died or could not write, and was then not running"


def _of_probes(db: sqlite3.Connection, period: Period) -> list[Gap]:
    gaps: list[Gap] = []
    latest: dict[str, int] = {}
    for start_s, end_s, probe in db.execute(
        "SELECT start_s, end_s, probe FROM slices JOIN readings ON slice = id "
        f"WHERE {IN_PERIOD} AND mean_w_m2 IS NULL ORDER BY id",
        period.bounds,
    ):
        if probe in latest and abs(gaps[latest[probe]].end_s - start_s) < SHORTEST_S:
            gaps[latest[probe]] = replace(gaps[latest[probe]], end_s=end_s)
        else:
            latest[probe] = len(gaps)
            gaps.append(Gap(start_s, end_s, "the probe was stale, frozen or not yet heard", probe))
    return gaps
