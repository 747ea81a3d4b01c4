"""What doctor does: hear each device with all off, try each lease in turn, or the walk test."""

from dataclasses import dataclass
from math import isfinite

from lrec_ctl.commissioning.doctor.findings import Finding
from lrec_ctl.commissioning.doctor.lease import prove_lease
from lrec_ctl.commissioning.doctor.walk import walk_test
from lrec_ctl.commissioning.procedure.session import HaltedError, Session, Steps, obstacle
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.physics.field import Field
from lrec_ctl.safety.states import State


@dataclass(frozen=True, slots=True)
class Examination:
    # After the first listening, and at the end, when power may have woken a flat node.
    first: Snapshot
    last: Snapshot
    leases: list[Finding]
    walks: tuple[Finding, ...] = ()


def examine(
    session: Session, wait_s: float, no_proof_because: str | None, still_s: float | None = None
) -> Steps[Examination]:
    """With `still_s` there is a walk test, whose walker sits still for that long."""
    site = session.site
    wired = {device.id for device in site.devices if device.port or device.topic}
    nodes = [index for index, node in enumerate(site.scene.nodes) if node.id in wired]

    def has_started() -> bool:
        return session.snapshot.state is not State.STARTING and session.now_s >= listen_until_s

    def all_are_well() -> bool:
        snapshot = session.snapshot
        troubles = [view.trouble for view in snapshot.chargers + snapshot.probes]
        sensors = zip(site.scene.presence, snapshot.sensors, strict=True)
        troubles += [view.trouble for sensor, view in sensors if sensor.shows_life]
        return not any(troubles) and all(map(isfinite, snapshot.nodes.age_s[nodes]))

    session.say(f"listening to {len(wired)} devices, for up to {wait_s:g} s")
    # Long enough for the probes to measure the background.
    listen_until_s = session.now_s + max((p.lag_s + 1.5 for p in site.scene.probes), default=0.0)
    yield from session.until(lambda: has_started() and all_are_well(), wait_s)
    yield from session.until(
        has_started, max((p.stale_s for p in site.scene.probes), default=0) + 2
    )
    first, field, leases = session.snapshot, Field(site.scene), []
    if first.latch is not None:
        no_proof_because = f"the site is {first.latch.state}"
    for index, view in enumerate(first.chargers):
        unwell = obstacle(first, index)
        why_not = f"mend {unwell[0]} first" if unwell else no_proof_because
        if not view.in_service:
            why_not = "it is out of service; put it back under `lrec-ctl run --dry-run` first"
        if view.unleased:
            text = "it has none, so it stays on if the link or the gateway fails; add an interlock"
            leases.append(Finding(view.id, "lease", "warning", text))
        elif why_not is not None:
            leases.append(Finding(view.id, "lease", "warning", f"not tried: {why_not}"))
        else:
            try:
                leases.append((yield from prove_lease(session, field, index)))
            except HaltedError as error:
                no_proof_because = "all power has been turned off"
                leases.append(Finding(view.id, "lease", "problem", f"not proven: {error}"))
    walks = [] if still_s is None else (yield from walk_test(session, still_s))
    return Examination(first, session.snapshot, leases, tuple(walks))
