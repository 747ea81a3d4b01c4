"""Proves a charger's lease: it is switched on, then told nothing, and must go off by itself."""

from bisect import bisect_left
from dataclasses import dataclass

from lrec_ctl.commissioning.doctor.findings import Finding
from lrec_ctl.commissioning.procedure.session import NoPowerError, Session, Steps
from lrec_ctl.control import wording
from lrec_ctl.control.signals import Request
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.physics.field import Field
from lrec_ctl.safety.chargers.lease_test import LeaseTest
from lrec_ctl.safety.timing import READ_BACK_AGE_S, TRANSIT_S
from lrec_profiles.power import describe, to_watts

ATTEMPTS = 2
# The level is the lowest that would bring a probe to the first share of its limit in free space.
# A probe counts as watching if it truly rose by the second.
VISIBLE_SHARE, WITNESS_SHARE = 0.02, 0.005
# An off sooner than this share of the lease had another cause.
EARLIEST_SHARE = 0.6
MEND = "do not leave it running: update its firmware, or put it behind an interlock"


class _AbortedError(Exception):
    """Something other than the lease may have ended the power."""


@dataclass(slots=True)
class _WatchingProbe:
    """A probe that sees the charger; when it last saw it lit, and first saw it dark."""

    probe: int
    half_w_m2: float
    lit_s: float | None = None
    dark_s: float | None = None

    def look(self, snapshot: Snapshot) -> None:
        view = snapshot.probes[self.probe]
        if view.w_m2 is None or view.age_s is None:
            return
        read_s = snapshot.now_s - view.age_s
        if view.w_m2 > self.half_w_m2:
            lag_s = snapshot.site.scene.probes[self.probe].lag_s + TRANSIT_S
            self.lit_s, self.dark_s = read_s - lag_s, None
        elif self.dark_s is None:
            self.dark_s = read_s


def prove_lease(session: Session, field: Field, charger: int) -> Steps[Finding]:
    name, why = session.site.scene.chargers[charger].id, ""
    for _ in range(ATTEMPTS):
        try:
            finding = yield from _attempt(session, field, charger)
        except NoPowerError as error:
            finding = Finding(name, "lease", "problem", f"not proven, as it got no power: {error}")
        except _AbortedError as error:
            finding, why = None, str(error)
        yield from session.switch_all_off()
        if finding is not None:
            return finding
    return Finding(name, "lease", "problem", f"not proven: {why}")


def _attempt(session: Session, field: Field, charger: int) -> Steps[Finding]:
    scene = session.site.scene
    name, levels_dbm = scene.chargers[charger].id, scene.chargers[charger].levels_dbm
    level = yield from session.switch_on(charger, _visible_level(field, charger, levels_dbm))
    session.say(f"{name}: on at {describe(levels_dbm[level - 1])}; letting its lease run out")
    seen_s = session.now_s + max((probe.lag_s + TRANSIT_S for probe in scene.probes), default=0)
    while session.now_s < seen_s:
        yield from session.cycle()
    watcher, asked_s = _best_watcher(session.snapshot), session.now_s
    session.post(Request("lapse", "the doctor", name))
    while True:
        yield from session.cycle()
        test = session.snapshot.lease_test
        if test is None or test.charger != charger or test.asked_s < asked_s:
            continue
        if test.is_over:
            break
        # Only while it is open: after it, the dark may be that of our own off.
        if watcher is not None:
            watcher.look(session.snapshot)
    if test.aborted_by is not None:
        raise _AbortedError(f"{wording.abort(test)} ({session.snapshot.chargers[charger].reason})")
    return _judge(session, test, watcher, levels_dbm[level - 1])


def _visible_level(field: Field, charger: int, levels_dbm: tuple[float, ...]) -> int:
    share_per_w = (field.probe_gains[:, charger] / field.probe_limits_w_m2).max(initial=0.0)
    shares = [share_per_w * to_watts(dbm) for dbm in levels_dbm]
    if shares[-1] < WITNESS_SHARE:
        return 1
    return min(bisect_left(shares, VISIBLE_SHARE) + 1, len(shares))


def _best_watcher(snapshot: Snapshot) -> _WatchingProbe | None:
    found = []
    for index, (view, probe) in enumerate(
        zip(snapshot.probes, snapshot.site.scene.probes, strict=True)
    ):
        rise = (view.w_m2 or 0.0) - view.background_w_m2
        needed = max(WITNESS_SHARE * view.limit_w_m2, view.background_w_m2, 3 * probe.floor_w_m2)
        if rise > needed and not view.trouble:
            found.append((rise / needed, index, view.background_w_m2 + rise / 2))
    return _WatchingProbe(*max(found)[1:]) if found else None


def _judge(
    session: Session, test: LeaseTest, watcher: _WatchingProbe | None, eirp_dbm: float
) -> Finding:
    site = session.site
    name, control = site.scene.chargers[test.charger].id, site.control
    lease = f"its lease of {control.lease_s:g} s"
    probe = f"probe {site.scene.probes[watcher.probe].id}" if watcher else ""

    def failed(text: str) -> Finding:
        return Finding(name, "lease", "problem", f"{text}; {MEND}")

    if test.overstayed:
        return failed(f"it stayed on after {lease}, and had to be told off")
    seen = {"its read-back": test.dark_s}
    if watcher is not None:
        off_s = test.due_s if test.dark_s is None else test.dark_s
        if watcher.lit_s is not None and watcher.lit_s > off_s:
            said = "" if test.dark_s is None else ", though it read back off"
            return failed(f"{probe} still saw its field after {lease}{said}")
        seen[probe] = watcher.dark_s
    dark_s = {by: at_s for by, at_s in seen.items() if at_s is not None}
    if not dark_s:
        text = "not proven: no read-back came, and no probe saw it go off; put a probe in its beam"
        return Finding(name, "lease", "problem", text)
    first_s = min(dark_s.values())
    lasted = f"{first_s - test.told_s:.1f} s"
    if first_s - test.told_s < EARLIEST_SHARE * control.lease_s:
        raise _AbortedError(f"it went dark after {lasted}, long before {lease}; check its supply")
    # It is looked at once a cycle, and a probe answers late.
    slack_s = control.cycle_s + READ_BACK_AGE_S
    if watcher is not None and test.dark_s is None:
        slack_s += site.scene.probes[watcher.probe].lag_s
    if first_s > test.due_s + slack_s:
        raise _AbortedError(f"it was first seen off after {lasted}, too late for {lease}")
    interlock = site.switching[name].interlock
    who = "its interlock ended" if interlock else "it ended"
    text = f"{who} {describe(eirp_dbm)} by itself within {lasted}, by {' and '.join(dark_s)}"
    if probe in dark_s:
        return Finding(name, "lease", "ok", text)
    mend = "no probe saw it, so that is only its own word; try again with a probe in its beam"
    return Finding(name, "lease", "warning", f"{text}; {mend}")
