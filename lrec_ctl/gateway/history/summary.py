"""The figures of an exposure report."""

import json
import sqlite3
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.gateway.history.gaps import Gap, gaps_in
from lrec_ctl.gateway.history.occupancy import Vacancy, vacancies_in
from lrec_ctl.gateway.history.period import Period
from lrec_ctl.gateway.history.reader import IN_PERIOD
from lrec_ctl.gateway.history.records import highest

AT_IN_PERIOD = "at_s BETWEEN :start AND :end"
_INSIDE_S = "min(end_s, :end) - max(start_s, :start)"
_READINGS = f"slices JOIN readings ON slice = id WHERE {IN_PERIOD}"


@dataclass(frozen=True, slots=True)
class ProbeSummary:
    """A probe whose limit changed has one for each limit. Averages are over covered time."""

    id: str
    limit_w_m2: float
    readings: int
    peak_w_m2: float | None
    peak_at_s: float
    alarm: bool
    covered_s: float
    mean_w_m2: float | None
    worst_6min_w_m2: float | None
    worst_30min_w_m2: float | None
    # Where the limit is on a mean: over how long, and the highest that this mean was.
    average_s: float = 0.0
    peak_mean_w_m2: float | None = None

    @property
    def judged_w_m2(self) -> float | None:
        """The highest of what its limit applies to."""
        return self.peak_mean_w_m2 if self.average_s else self.peak_w_m2


@dataclass(frozen=True, slots=True)
class SiteInForce:
    start_s: float
    end_s: float
    facts: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Summary:
    period: Period
    sites: list[SiteInForce]
    state_s: dict[str, float]
    uncertified_s: float
    highest_bound: float | None
    probes: list[ProbeSummary]
    gaps: list[Gap]
    # Each has `at_s`, `reason`, and where it has a record `average_s` and the fields of a `Trip`.
    trips: list[dict[str, Any]]
    # Chargers that no probe watched, at some time of a run that reaches into the period.
    unwatched: tuple[str, ...] = ()
    vacancies: tuple[Vacancy, ...] = ()
    # The moments after entries, which `highest_bound` and `uncertified_s` leave out.
    after_entry_s: float = 0.0
    after_entry_bound: float | None = None

    @property
    def simulated_share(self) -> Literal["none", "part", "all"]:
        flags = [bool(site.facts.get("simulated")) for site in self.sites]
        return "none" if not any(flags) else "all" if all(flags) else "part"

    @property
    def recorded_s(self) -> float:
        return sum(self.state_s.values())

    @property
    def missing_s(self) -> float:
        return sum(gap.length_s for gap in self.gaps if gap.probe is None)


def summarise(db: sqlite3.Connection, period: Period) -> Summary:
    states = db.execute(
        f"SELECT state, total({_INSIDE_S}), "
        f"total(({_INSIDE_S}) * (exposure_bound IS NULL AND NOT after_entry)), "
        "max(CASE WHEN NOT after_entry THEN exposure_bound END), "
        f"total(({_INSIDE_S}) * after_entry), max(CASE WHEN after_entry THEN exposure_bound END) "
        f"FROM slices WHERE {IN_PERIOD} GROUP BY state",
        period.bounds,
    ).fetchall()
    probes = db.execute(
        # SQLite takes a bare column from the row that holds the maximum.
        "SELECT probe, limit_w_m2, sum(count), max(peak_w_m2), end_s, total(alarm) > 0, average_s "
        f"FROM {_READINGS} GROUP BY probe, limit_w_m2, average_s",
        period.bounds,
    ).fetchall()
    trips = db.execute(f"SELECT * FROM trips WHERE {AT_IN_PERIOD} ORDER BY id", period.bounds)
    records = [dict(trip) | json.loads(trip["record"] or "{}") for trip in trips]
    sites = sites_in(db, period)
    for record in records:
        record["average_s"] = _average_s(record, sites)
    return Summary(
        period,
        sites,
        {row[0]: row[1] for row in states},
        sum(row[2] for row in states),
        highest([row[3] for row in states]),
        [_with_trips(_probe(db, period, row), records) for row in probes],
        gaps_in(db, period),
        records,
        _unwatched(db, period),
        tuple(vacancies_in(db, period)),
        sum(row[4] for row in states),
        highest([row[5] for row in states]),
    )


def nearest_site(sites: Sequence[SiteInForce], at_s: float) -> SiteInForce:
    """An event may fall just outside the time that its run has recorded."""
    return min(reversed(sites), key=lambda site: max(site.start_s - at_s, at_s - site.end_s, 0))


def _average_s(trip: dict[str, Any], sites: list[SiteInForce]) -> float:
    probes = nearest_site(sites, trip["at_s"]).facts.get("probes", ()) if sites else ()
    return next((p.get("average_s", 0.0) for p in probes if p["id"] == trip.get("probe")), 0.0)


def worst_average(lengths_s: Floats, means: Floats, window_s: float) -> float | None:
    """The highest mean over any `window_s` of the pieces laid end to end."""
    times_s = np.concatenate(([0.0], np.cumsum(lengths_s)))
    if times_s[-1] < window_s:
        return None
    doses = np.concatenate(([0.0], np.cumsum(lengths_s * means)))
    # The best window begins or ends with a piece.
    starts_s = np.clip(np.concatenate((times_s, times_s - window_s)), 0, times_s[-1] - window_s)
    inside = np.interp(starts_s + window_s, times_s, doses) - np.interp(starts_s, times_s, doses)
    return float(inside.max()) / window_s


def _probe(db: sqlite3.Connection, period: Period, row: sqlite3.Row) -> ProbeSummary:
    its = f"{_READINGS} AND (probe, limit_w_m2, average_s) = (:probe, :limit, :average)"
    values = period.bounds | {"probe": row[0], "limit": row[1], "average": row[6]}
    peak_mean = row[6] and db.execute(f"SELECT max(peak_mean_w_m2) FROM {its}", values).fetchone()
    pieces = db.execute(
        f"SELECT {_INSIDE_S}, mean_w_m2 FROM {its} AND mean_w_m2 IS NOT NULL ORDER BY id", values
    )
    lengths_s, means = np.fromiter(map(tuple, pieces), np.dtype((float, 2))).T
    covered_s = float(lengths_s.sum())
    return ProbeSummary(
        id=row[0],
        limit_w_m2=row[1],
        readings=row[2],
        peak_w_m2=row[3],
        peak_at_s=row[4],
        alarm=bool(row[5]),
        covered_s=covered_s,
        mean_w_m2=float(lengths_s @ means) / covered_s if covered_s else None,
        worst_6min_w_m2=worst_average(lengths_s, means, 360),
        worst_30min_w_m2=worst_average(lengths_s, means, 1800),
        average_s=row[6],
        peak_mean_w_m2=peak_mean[0] if peak_mean else None,
    )


def _with_trips(probe: ProbeSummary, trips: list[dict[str, Any]]) -> ProbeSummary:
    """After a kill, the reading that tripped may be in the trip's record alone."""
    for trip in trips:
        is_its = (trip.get("probe"), trip.get("limit_w_m2")) == (probe.id, probe.limit_w_m2)
        if (
            is_its
            and trip["average_s"] == probe.average_s
            and trip["w_m2"] >= (probe.peak_w_m2 or 0.0)
        ):
            probe = replace(probe, peak_w_m2=trip["w_m2"], peak_at_s=trip["at_s"])
    return probe


def _unwatched(db: sqlite3.Connection, period: Period) -> tuple[str, ...]:
    names = db.execute(
        "SELECT DISTINCT value FROM spans, json_each(unwatched) "
        "WHERE end_s > :start AND start_s < :end ORDER BY length(value), value",
        period.bounds,
    )
    return tuple(name for (name,) in names)


def sites_in(db: sqlite3.Connection, period: Period) -> list[SiteInForce]:
    runs: list[tuple[float, float, str]] = []
    for start_s, end_s, facts in db.execute(
        "SELECT max(start_s, :start), min(end_s, :end), facts FROM spans JOIN sites "
        "ON sites.id = site WHERE end_s > :start AND start_s < :end ORDER BY spans.id",
        period.bounds,
    ):
        if runs and runs[-1][2] == facts:
            earlier = runs.pop()
            start_s, end_s = min(start_s, earlier[0]), max(end_s, earlier[1])
        runs.append((start_s, end_s, facts))
    return [SiteInForce(start_s, end_s, json.loads(facts)) for start_s, end_s, facts in runs]
