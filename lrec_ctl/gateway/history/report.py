"""The exposure report for a period, as one HTML page."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import Any

from lrec_ctl.gateway.history.chart import BLUE, GREY, INK, RED, Line, chart
from lrec_ctl.gateway.history.nodes import node_totals
from lrec_ctl.gateway.history.period import Period, duration_text, local_time
from lrec_ctl.gateway.history.reader import series
from lrec_ctl.gateway.history.report_limits import MAX_ROWS, NONE, level, means, occupancy
from lrec_ctl.gateway.history.summary import AT_IN_PERIOD, SiteInForce, Summary
from lrec_ctl.gateway.history.verdict import percent_down, percent_up, verdict
from lrec_ctl.reporting.html_page import Html, note, page, table, tag

CHART_POINTS = 440


def report_page(db: sqlite3.Connection, summary: Summary, mark: str = "") -> str:
    period = summary.period
    name = summary.sites[-1].facts["name"] if summary.sites else None
    title = f"Exposure report: {name}" if name else "Exposure report"
    title += {"none": "", "part": " (partly simulated)", "all": " (simulated)"}[
        summary.simulated_share
    ]
    tone, headline, reservations = verdict(summary)
    return page(
        title,
        tag("h1", title),
        tag("p", _between(period.start_s, period.end_s)),
        tag(
            "div",
            tag("p", tag("strong", headline)),
            tag("ul", *(tag("li", text) for text in reservations)),
            class_=f"box {tone}",
        ),
        *_overview(db, summary),
        *_probes(summary),
        *means(summary),
        *occupancy(summary),
        *_charts(db, summary),
        *_trips(summary),
        *_gaps(summary),
        *_nodes(db, period),
        tag("h2", "Limit and assumptions"),
        *(part for site in summary.sites for part in _assumptions(site)),
        note(
            "A probe measures its own place only; elsewhere the bound rests on the model and "
            "these assumptions. This is engineering software, not a safety device. No regulator "
            "has approved it, and this report is no finding of compliance. "
            f"Written by lrec-ctl {version('lrec-ctl')} at {local_time(time.time())}."
        ),
        mark=mark,
    )


def _overview(db: sqlite3.Connection, summary: Summary) -> Iterator[Html]:
    plans, plan_bound, *at = db.execute(
        f"SELECT count(*), max(bound), x_m, y_m, z_m FROM plans WHERE {AT_IN_PERIOD}",
        summary.period.bounds,
    ).fetchone()
    states = ", ".join(f"{state} {duration_text(s)}" for state, s in summary.state_s.items())
    bound = summary.highest_bound
    rows = [
        ("Limit", ", then ".join(dict.fromkeys(s.facts["limit"] for s in summary.sites)) or NONE),
        ("Recorded", f"{duration_text(summary.recorded_s)}: {states}" if states else NONE),
        (
            "Highest bound, by the model",
            NONE if bound is None else f"{percent_up(bound)} of the limit",
        ),
        ("Plans adopted", plans),
    ]
    if summary.after_entry_bound is not None:
        rows.append(("Highest bound just after an entry", percent_up(summary.after_entry_bound)))
    if plans:
        rows.append(("Highest bound of a plan", f"{percent_up(plan_bound)}, worst near {_at(at)}"))
    yield table(("In this period", ""), rows)


def _probes(summary: Summary) -> Iterator[Html]:
    if not summary.probes:
        return
    whole_s = summary.recorded_s + summary.missing_s
    yield tag("h2", "Peaks and averages")
    yield table(
        ("Probe", "Limit", "Peak", "Peak by", "Average", "Worst 6 min", "Worst 30 min", "Covered"),
        (
            (
                p.id,
                f"{p.limit_w_m2:.4g}",
                level(p.peak_w_m2, p.limit_w_m2),
                NONE if p.peak_w_m2 is None else local_time(p.peak_at_s),
                level(p.mean_w_m2, p.limit_w_m2),
                level(p.worst_6min_w_m2, p.limit_w_m2),
                level(p.worst_30min_w_m2, p.limit_w_m2),
                f"{duration_text(p.covered_s)} ({percent_down(p.covered_s / (whole_s or 1))})",
            )
            for p in summary.probes
        ),
    )
    yield note(
        "In W/m², and as a share of the limit. The peak is of every single reading. Averages are "
        "over covered time only: a gap never counts as zero. A probe has a row for each limit "
        "that was in force, with the readings taken under it."
    )


def _charts(db: sqlite3.Connection, summary: Summary) -> Iterator[Html]:
    if not summary.recorded_s:
        return
    period = summary.period
    data = series(db, period.start_s, period.end_s, CHART_POINTS)

    def holes(probe: str | None = None) -> list[tuple[float, float]]:
        gaps = (gap for gap in summary.gaps if gap.probe in (None, probe) and not gap.is_repeat)
        return [(gap.start_s, gap.end_s) for gap in gaps]

    def percent(key: str) -> list[float | None]:
        return [None if share is None else 100 * share for share in data[key]]

    yield tag("h2", "Over time")
    yield note(
        f"Each step is the worst of {duration_text(data['step_s'])}. Shading marks gaps, and for "
        "the bound also steps with a moment that no certificate covered. Dots are trips."
    )
    for probe in data["probes"]:
        has_mean = any(value is not None for value in probe["mean_w_m2"])
        lines = (
            *([Line("highest mean", probe["mean_w_m2"], INK)] if has_mean else []),
            Line("highest reading", probe["measured_w_m2"], BLUE),
            Line("predicted", probe["predicted_w_m2"], GREY, "2 2"),
            Line("limit in force", probe["limit_w_m2"], RED, "8 4"),
        )
        trips = [(t["at_s"], t["w_m2"]) for t in summary.trips if t.get("probe") == probe["id"]]
        yield chart(f"Probe {probe['id']}, W/m²", period, lines, holes(probe["id"]), trips)
    steps = zip(data["unix_s"], data["uncertified"], strict=True)
    uncertified = [(at_s, at_s + data["step_s"]) for at_s, is_so in steps if is_so]
    bound = [Line("bound", percent("exposure_bound"), BLUE), Line("limit", [100], RED, "8 4")]
    yield chart(
        "The model's bound outside keep-outs, % of the limit", period, bound, holes() + uncertified
    )
    eirp = [Line("all chargers, at most", data["eirp_w"], BLUE)]
    yield chart("Total EIRP, W", period, eirp, holes())
    if any(share is not None for share in data["node_charge"]):
        charge = [
            Line("mean", percent("node_charge"), BLUE),
            Line("lowest", percent("lowest_node_charge"), GREY),
        ]
        yield chart("Node charge, %", period, charge, holes())


def _trips(summary: Summary) -> Iterator[Html]:
    yield tag("h2", "Trips")
    if not summary.trips:
        yield tag("p", "None is recorded.")
        return
    rows = []
    for trip in summary.trips:
        powers = trip.get("eirp_dbm", {}).items()
        on = ", ".join(f"{name} {dbm:.1f} dBm" for name, dbm in powers if dbm is not None)
        before = ", ".join(f"{w_m2:.3g}" for _, w_m2 in trip.get("samples", ())[-6:])
        on = on or ("none" if powers else "unknown")
        rows.append((local_time(trip["at_s"]), trip["reason"], on, before))
    yield table(("Time", "Cause", "Chargers that may have been on", "Last readings, W/m²"), rows)


def _gaps(summary: Summary) -> Iterator[Html]:
    yield tag("h2", "Gaps in the data")
    if not summary.gaps:
        yield tag("p", "None.")
        return
    longest = sorted(summary.gaps, key=lambda gap: (not gap.is_repeat, -gap.length_s))[:MAX_ROWS]
    yield table(
        ("From", "Length", "Missing", "Why"),
        (
            (
                local_time(gap.start_s),
                "unknown" if gap.is_repeat else duration_text(gap.length_s),
                NONE if gap.is_repeat else f"probe {gap.probe}" if gap.probe else "everything",
                gap.reason,
            )
            for gap in sorted(longest, key=lambda gap: gap.start_s)
        ),
    )
    if len(summary.gaps) > MAX_ROWS:
        yield note(
            f"The longest {MAX_ROWS} of {len(summary.gaps)}; `lrec-ctl export gaps` has all."
        )


def _nodes(db: sqlite3.Connection, period: Period) -> Iterator[Html]:
    if not (totals := node_totals(db, period)):
        return
    yield tag("h2", "Energy by node")
    yield note(
        f"{sum(total.delivered_j for total in totals):.4g} J in all. The energy delivered is the "
        "model's estimate. Charge is sampled a minute or more apart."
    )
    yield table(
        ("Node", "Delivered, J", "Capacity, J", "Lowest charge", "Last charge"),
        (
            (
                total.last.node,
                f"{total.delivered_j:.4g}",
                f"{total.last.capacity_j:.4g}",
                f"{total.lowest_j / total.last.capacity_j:.0%}",
                f"{total.last.energy_j / total.last.capacity_j:.0%}"
                + (" (estimated)" if total.last.estimated else ""),
            )
            for total in totals
        ),
    )


def _assumptions(site: SiteInForce) -> Iterator[Html]:
    facts = site.facts
    yield tag("h3", _between(site.start_s, site.end_s))
    # Release 0.1.0 stored no words for its model, which was always this one.
    open_ground = f"at most {facts['reflection']:g} times the power density of free space"
    rows = [
        ("Limit", facts["limit"]),
        *((f"Zone {z['name']}", _zone(z)) for z in facts["zones"]),
        ("Margin", f"{facts['margin_db']:g} dB below the limit"),
        ("Reflections", facts.get("model", open_ground)),
        ("People are", f"up to {facts['height_m']:g} m above {_outline(facts['area'])}"),
        ("Lease", f"{facts['lease_s']:g} s"),
        *(
            (f"Probe {p['id']}", f"at {_at(p['position'])}, stale after {p['stale_s']:g} s")
            for p in facts["probes"]
        ),
    ]
    modes = [key.replace("_", " ") for key in ("simulated", "dry_run") if facts.get(key)]
    yield table((facts["name"], ", ".join(modes)), rows)
    yield table(
        ("Charger", "Position, m", "MHz", "Limit, W/m²", "Top EIRP", "Keep-out", "Notes"),
        (
            (
                c["id"],
                _at(c["position"]),
                f"{c['frequency_hz'] / 1e6:g}",
                f"{c['limit_w_m2']:.4g}",
                f"{c['top_dbm']:g} dBm",
                f"{c['keep_out_m']:g} m",
                ", ".join(_charger_notes(c)),
            )
            for c in facts["chargers"]
        ),
    )


def _zone(zone: dict[str, Any]) -> str:
    text = f"{zone['limit']} in {_outline(zone['area'])}"
    if sensors := ", ".join(zone.get("sensors", ())):
        text += f"; it lapses after {duration_text(zone['vacant_after_s'])} empty, by {sensors}"
    return text


def _charger_notes(charger: dict[str, Any]) -> Iterator[str]:
    if charger["has_pattern"]:
        yield f"measured pattern along {_at(charger['aim'])}"
    elif charger["beam_width_deg"]:
        yield f"{charger['beam_width_deg']:g}° beam along {_at(charger['aim'])}"
    if charger["coherent_group"]:
        yield f"coherent group {charger['coherent_group']}"
    if charger["exposure_factor"] != 1:
        yield f"calibrated to {charger['exposure_factor']:.3g} times the model"
    if charger["unleased"]:
        yield "unleased"


def _between(start_s: float, end_s: float) -> str:
    return f"{local_time(start_s)} to {local_time(end_s)}"


def _at(point: Sequence[float]) -> str:
    return f"({', '.join(f'{round(value, 2) + 0.0:.10g}' for value in point)})"


def _outline(corners: Sequence[Sequence[float]]) -> str:
    return " ".join(map(_at, corners))
