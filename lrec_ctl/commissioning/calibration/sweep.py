"""Steps one charger at a time through its certified levels, and keeps what is read."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.commissioning.calibration.readings import ReadingWindow, Step
from lrec_ctl.commissioning.procedure.session import NoPowerError, Session, Steps, obstacle
from lrec_profiles.power import describe

# A level that the controller changes in mid-step is tried this often.
ATTEMPTS = 3
# A device that is unwell for this long at the start is not waited for again.
STARTUP_DEVICE_WAIT_S = 10.0


@dataclass(frozen=True, slots=True)
class CalibrationSweep:
    steps: list[Step]
    # What each node uses up: measured in the dark where that showed, or else the site's figure.
    drain_w: Floats
    # By charger id, why it has no step.
    skipped: dict[str, str]


def levels_to_try(highest: int, count: int) -> list[int]:
    """Rising, so that the probes have seen a weak field before a strong one is made."""
    return sorted(set(np.linspace(max(highest, 1), 1, count).round().astype(int).tolist()))


def sweep(session: Session, levels: int, dwell_s: float) -> Steps[CalibrationSweep]:
    scene = session.site.scene
    steps: list[Step] = []
    skipped: dict[str, str] = {}
    yield from session.started()
    everyone = range(len(scene.chargers))
    yield from session.until(
        lambda: not any(obstacle(session.snapshot, index) for index in everyone),
        STARTUP_DEVICE_WAIT_S,
    )
    first = session.snapshot
    for index, charger in enumerate(scene.chargers):
        try:
            if obstacle(first, index) and (unwell := obstacle(session.snapshot, index)):
                raise NoPowerError(unwell[1])
            for level in levels_to_try(session.planner.safe_alone[index], levels):
                steps.append(step := (yield from _measure(session, index, level, dwell_s)))
                nodes = np.count_nonzero(np.isfinite(step.input_dbm) | np.isfinite(step.slope_w))
                eirp = describe(charger.levels_dbm[step.level - 1])
                session.say(f"{charger.id} at {eirp}: read {nodes} of {len(scene.nodes)} nodes")
                if step.level < level:
                    break
        except NoPowerError as error:
            session.say(f"{charger.id}: {error}")
            if not any(step.charger == index for step in steps):
                skipped[charger.id] = str(error)
    yield from session.switch_all_off()
    drain_w = np.array([node.drain_w for node in scene.nodes], dtype=float)
    if any((np.isfinite(step.slope_w) & np.isnan(step.input_dbm)).any() for step in steps):
        session.say("all off: measuring what the nodes use up")
        window = ReadingWindow(session.snapshot)
        while session.now_s - window.opened_s < dwell_s:
            yield from session.cycle()
            window.add(session.snapshot)
        slopes_w, _ = window.slopes_w()
        drain_w = np.where(np.isfinite(slopes_w), -slopes_w, drain_w)
    return CalibrationSweep(steps, drain_w, skipped)


def _measure(session: Session, charger: int, wanted_level: int, dwell_s: float) -> Steps[Step]:
    for _ in range(ATTEMPTS):
        level = yield from session.switch_on(charger, wanted_level)
        window = ReadingWindow(session.snapshot)
        while True:
            yield from session.cycle()
            if session.sole_level(charger) != level:
                break
            window.add(session.snapshot)
            if window.has_enough(session.snapshot) or session.now_s - window.opened_s >= dwell_s:
                return window.step(charger, level)
        # Asking for less than the probes now allow gives a level that holds.
        wanted_level = max(min(wanted_level, level) - 2, 1)
    raise NoPowerError(
        f"its level does not hold still: {session.snapshot.chargers[charger].reason}"
    )
