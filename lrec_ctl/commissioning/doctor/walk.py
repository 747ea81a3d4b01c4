"""The walk test: somebody enters each zone, sits still, and leaves. Nothing transmits."""

from collections.abc import Callable
from functools import partial

from lrec_ctl.commissioning.doctor.findings import Finding
from lrec_ctl.commissioning.procedure.session import Session, Steps
from lrec_ctl.physics.scene import Zone

# For each thing that the walker is asked to do. Some sensors hold "occupied" for 90 s.
STEP_WITHIN_S = 120.0
# From the first sensor that sees the walker: time to cross the zone and find a seat.
SETTLE_S = 20.0


def walk_test(session: Session, still_s: float) -> Steps[list[Finding]]:
    findings = []
    for zone in session.site.scene.zones:
        if zone.sensors:
            findings += yield from _walk(session, zone, still_s)
    return findings


def _walk(session: Session, zone: Zone, still_s: float) -> Steps[list[Finding]]:
    def seeing() -> set[str]:
        """A silent sensor counts as occupied, but has seen nobody."""
        views = session.snapshot.sensors
        return {s.id for s in views if s.id in zone.sensors and s.occupied and not s.trouble}

    def not_empty() -> list[str]:
        return [s.id for s in session.snapshot.sensors if s.id in zone.sensors and s.occupied]

    def ask(text: str) -> None:
        session.say(f"{zone.name}: {text}")

    found = partial(Finding, zone.name, "walk")
    # A sensor that reports only changes says "empty" only once it has seen somebody leave.
    ask("everybody leave the zone; if it was empty, walk through it once and out again")
    if not (yield from session.until(lambda: not not_empty(), STEP_WITHIN_S)):
        return [found("problem", f"not tried: {_stuck(not_empty())}")]
    ask(f"walk in, and within {SETTLE_S:g} s sit down as far from the sensors as people sit")
    if not (yield from session.until(seeing, STEP_WITHIN_S)):
        text = (
            "no sensor saw anybody walk in, so its limit would lapse with people there; aim or "
            'move them, and until then remove the zone\'s "sensors"'
        )
        return [found("problem", text)]
    seen: set[str] = set()
    yield from session.until(lambda: seen.update(seeing()), SETTLE_S)
    ask(f"keep still for {still_s:g} s")
    lost_s = yield from _longest_without(session, seeing, still_s)
    ask("leave the zone")
    has_cleared = yield from session.until(lambda: not not_empty(), STEP_WITHIN_S)
    findings = [found("ok", f"{', '.join(sorted(seen))} saw the walker come in")]
    if blind := sorted(set(zone.sensors) - seen):
        text = f"{', '.join(blind)} did not see the walker; repeat this where it should"
        findings.append(found("warning", text))
    findings.append(_still(zone, lost_s, still_s))
    return findings if has_cleared else [*findings, found("problem", _stuck(not_empty()))]


def _longest_without(session: Session, seeing: Callable[[], object], for_s: float) -> Steps[float]:
    end_s, seen_s, longest_s = session.now_s + for_s, session.now_s, 0.0
    while session.now_s < end_s:
        session.snapshot = yield
        if seeing():
            seen_s = session.now_s
        longest_s = max(longest_s, session.now_s - seen_s)
    return longest_s


def _still(zone: Zone, lost_s: float, still_s: float) -> Finding:
    if not lost_s:
        text = f"the walker was seen for all {still_s:g} s of sitting still"
        return Finding(zone.name, "walk", "ok", text)
    has_lapsed = lost_s >= zone.vacant_after_s
    text = (
        f"the sensors lost the still walker for {lost_s:.0f} s of {still_s:g}, and its limit "
        f"lapses after {zone.vacant_after_s:g} s; add or move a sensor, or raise vacant_after_s"
    )
    return Finding(zone.name, "walk", "problem" if has_lapsed else "warning", text)


def _stuck(names: list[str]) -> str:
    return (
        f"{', '.join(names)} did not say empty within {STEP_WITHIN_S:g} s, so its limit may never "
        "lapse; check the link, and look for a fan, a curtain or people behind a thin wall"
    )
