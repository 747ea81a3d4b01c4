"""What a report says first. Every rounding is to the less comforting side."""

import math
from collections.abc import Iterator
from typing import Any, Literal

from lrec_ctl.gateway.history.period import duration_text
from lrec_ctl.gateway.history.summary import Summary
from lrec_ctl.planning.keep_outs import within_reach
from lrec_ctl.planning.wording import keep_out_caveat

Tone = Literal["alarm", "caution", "plain"]

_SIMULATED = {"none": "", "part": "Partly simulated. ", "all": "Simulated. "}


def percent_up(share: float) -> str:
    return f"{math.ceil(round(min(share, 1e12) * 1000, 9)) / 10:g}%"


def percent_down(share: float) -> str:
    return f"{math.floor(round(share * 1000, 6)) / 10:g}%"


def verdict(summary: Summary) -> tuple[Tone, str, list[str]]:
    """Its tone, its headline and its reservations."""
    tone, headline, reservations = _verdict(summary)
    return tone, _SIMULATED[summary.simulated_share] + headline, reservations


def _verdict(summary: Summary) -> tuple[Tone, str, list[str]]:
    # A trip may be all that a killed daemon left of its last readings.
    shares = [
        t["w_m2"] / t["limit_w_m2"] for t in summary.trips if "w_m2" in t and not t["average_s"]
    ]
    shares += [p.judged_w_m2 / p.limit_w_m2 for p in summary.probes if p.judged_w_m2 is not None]
    reservations = list(_reservations(summary))
    what = _judged(summary)
    highest = f"The highest {what} was {percent_up(max(shares, default=0))} of its limit."
    if max(shares, default=0) > 1:
        return "alarm", f"The limit was exceeded. {highest}", reservations
    if summary.trips or any(probe.alarm for probe in summary.probes):
        cause = "the daemon tripped" if summary.trips else "a probe was at the top of its range"
        return "alarm", f"The limit may have been exceeded: {cause}.", reservations
    if (summary.highest_bound or 0) > 1:
        cause = "the model's bound was above it"
        return "alarm", f"The limit may have been exceeded: {cause}.", reservations
    if not summary.recorded_s:
        return "caution", "Nothing is recorded for this period.", []
    if not shares:
        return "caution", "Nothing was measured in this period.", reservations
    tone: Tone = "caution" if reservations else "plain"
    return tone, f"No recorded {what} was over the limit. {highest}", reservations


def _judged(summary: Summary) -> str:
    """The limit of a probe with `average_s` is on its mean."""
    are_means = {bool(probe.average_s) for probe in summary.probes}
    if len(are_means) > 1:
        return "reading or mean"
    return "mean" if True in are_means else "reading"


def _of_means(summary: Summary) -> Iterator[str]:
    for probe in summary.probes:
        if probe.average_s and probe.peak_w_m2 and probe.peak_w_m2 > probe.limit_w_m2:
            yield (
                f"Single readings of {probe.id} reached "
                f"{percent_up(probe.peak_w_m2 / probe.limit_w_m2)} of its limit, which the site "
                f"applies to their mean over {probe.average_s:g} s."
            )


def _of_occupancy(summary: Summary) -> Iterator[str]:
    empty_s: dict[str, float] = {}
    for spell in summary.vacancies:
        empty_s[spell.zone] = empty_s.get(spell.zone, 0.0) + spell.end_s - spell.start_s
    if empty_s:
        times = ", ".join(f"{name} {duration_text(s)}" for name, s in empty_s.items())
        yield (
            f"Time in which sensors found a zone empty, so that its limit had lapsed: {times}. "
            "Anybody whom they missed was under the site's limit only."
        )
    entries = sum(spell.was_entered for spell in summary.vacancies)
    if entries or summary.after_entry_s:
        bound, for_s = summary.after_entry_bound, math.ceil(10 * summary.after_entry_s) / 10
        yield (
            f"After entries ({entries}), until the chargers had come down, a zone's limit may have "
            "been exceeded"
            + (f", for up to {for_s:g} s in all" if for_s else "")
            + (f"; the model's bound then reached {percent_up(bound)} of it" if bound else "")
            + ". Readings of those moments are judged by the limit that held before."
        )


def _reservations(summary: Summary) -> Iterator[str]:
    if summary.simulated_share != "none":
        when = "all" if summary.simulated_share == "all" else "part"
        yield f"For {when} of the period the devices were simulated, and no real room was measured."
    if summary.trips:
        yield f"Trips: {len(summary.trips)}."
    yield from _of_means(summary)
    yield from _of_occupancy(summary)
    if missing_s := summary.missing_s:
        share = percent_up(missing_s / (missing_s + summary.recorded_s))
        yield f"Nothing is known of {duration_text(missing_s)} ({share} of the period)."
    if any(gap.is_repeat for gap in summary.gaps):
        yield "The clock went back, so some times are wrong and gaps may be longer than shown."
    unwell_s: dict[str, float] = {}
    for gap in summary.gaps:
        if gap.probe is not None:
            unwell_s[gap.probe] = unwell_s.get(gap.probe, 0.0) + gap.length_s
    if unwell_s:
        times = ", ".join(f"{name} {duration_text(s)}" for name, s in unwell_s.items())
        yield f"Time in which a probe gave no sound reading: {times}."
    if summary.uncertified_s:
        yield (
            f"For {duration_text(summary.uncertified_s)} no certificate covered all that may have "
            "been on the air, as at each start until the chargers answer."
        )
    if summary.unwatched:
        yield (
            "Unwatched by any probe, so that their exposure rested on the model alone: "
            f"{', '.join(summary.unwatched)}."
        )
    yield from _site_reservations([site.facts for site in summary.sites])


def _site_reservations(sites: list[dict[str, Any]]) -> Iterator[str]:
    balls = {
        (ball.charger, ball.keep_out_m): None
        for site in sites
        for ball in within_reach(
            site["area"],
            site["height_m"],
            [(c["id"], c["position"], c["keep_out_m"]) for c in site["chargers"]],
        )
    }
    if balls:
        yield f"Whatever the bound, {keep_out_caveat(balls)}."
    if any(not site["probes"] for site in sites):
        yield "The site ran without probes: its safety then rested on the model alone."
    if any(site["dry_run"] for site in sites):
        yield "The period holds a dry run, in which no power was commanded."
    if unleased := {c["id"] for site in sites for c in site["chargers"] if c["unleased"]}:
        yield f"Without a lease, and so possibly on during gaps: {', '.join(sorted(unleased))}."
    if len(sites) > 1:
        yield "The site's limit or assumptions changed during the period."
