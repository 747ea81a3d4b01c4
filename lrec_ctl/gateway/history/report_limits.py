"""The report's parts on limits that apply to a mean, and on limits that lapse."""

from collections.abc import Iterator

from lrec_ctl.gateway.history.period import duration_text, local_time
from lrec_ctl.gateway.history.summary import Summary
from lrec_ctl.gateway.history.verdict import percent_up
from lrec_ctl.reporting.html_page import Html, note, table, tag

MAX_ROWS = 200
NONE = "–"


def level(w_m2: float | None, limit_w_m2: float) -> str:
    return NONE if w_m2 is None else f"{w_m2:.4g} ({percent_up(w_m2 / limit_w_m2)})"


def means(summary: Summary) -> Iterator[Html]:
    if not (probes := [probe for probe in summary.probes if probe.average_s]):
        return
    yield tag("h3", "Limits that apply to a mean")
    yield table(
        ("Probe", "Limit", "Mean over", "Highest mean", "Highest single reading"),
        (
            (
                p.id,
                f"{p.limit_w_m2:.4g}",
                f"{p.average_s:g} s",
                level(p.peak_mean_w_m2, p.limit_w_m2),
                level(p.peak_w_m2, p.limit_w_m2),
            )
            for p in probes
        ),
    )


def occupancy(summary: Summary) -> Iterator[Html]:
    limits = {
        zone["name"]: zone["limit"]
        for site in summary.sites
        for zone in site.facts["zones"]
        if zone.get("sensors")
    }
    if not limits:
        return
    yield tag("h2", "Occupancy")
    rows = []
    for name, limit in limits.items():
        spells = [spell for spell in summary.vacancies if spell.zone == name]
        empty_s = sum(spell.end_s - spell.start_s for spell in spells)
        held = duration_text(max(summary.recorded_s - empty_s, 0.0))
        rows.append((name, limit, held, duration_text(empty_s), sum(s.was_entered for s in spells)))
    yield table(("Zone", "Its limit", "In force for", "Lapsed for", "Entries"), rows)
    yield note("The site's limit never lapses. A sensor that fails counts as an entry.")
    if spells := list(summary.vacancies[-MAX_ROWS:]):
        yield table(
            ("Empty zone", "From", "To", "Ended by"),
            (
                (
                    spell.zone,
                    local_time(spell.start_s),
                    local_time(spell.end_s),
                    "an entry" if spell.was_entered else "the end of this run or period",
                )
                for spell in spells
            ),
        )
    if len(summary.vacancies) > MAX_ROWS:
        yield note(f"The last {MAX_ROWS}; `lrec-ctl export exposure` has all.")
