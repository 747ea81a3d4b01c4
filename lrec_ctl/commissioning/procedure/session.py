"""Procedures are generators that are sent each cycle's snapshot. They have no clock and no I/O."""

from collections.abc import Callable, Generator
from typing import TypeVar

from lrec_ctl.commissioning.procedure.planner import SoloPlanner, WantedLevel
from lrec_ctl.control.signals import Request
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.safety.states import State

Result = TypeVar("Result")
Steps = Generator[None, Snapshot, Result]

# How long a charger may take to come up to its level, besides its relay's rest.
RISE_WITHIN_S = 20.0
# A level that the probes let go no higher is taken as it is after this long.
STALLED_S = 5.0
RESUME = "deal with the cause, then start `lrec-ctl run` and give `lrec-ctl resume`"


class HaltedError(Exception):
    """The controller is latched, and only an operator may resume it."""


class NoPowerError(Exception):
    """Says why a charger cannot be on by itself."""


def obstacle(snapshot: Snapshot, charger: int) -> tuple[str, str] | None:
    """The device that keeps a charger off, and its trouble: itself, or a probe that guards it."""
    view = snapshot.chargers[charger]
    probes = zip(snapshot.site.scene.probes, snapshot.probes, strict=True)
    guards = (probe_view for probe, probe_view in probes if view.id in probe.guards)
    troubles = [(view.id, view.trouble), *((guard.id, guard.trouble) for guard in guards)]
    return next(((name, trouble) for name, trouble in troubles if trouble), None)


class Session:
    """`post` reaches the controller, and `say` tells the user of progress."""

    def __init__(
        self,
        snapshot: Snapshot,
        planner: SoloPlanner,
        post: Callable[[Request], object],
        say: Callable[[str], object],
    ) -> None:
        self.snapshot, self.site = snapshot, snapshot.site
        self.planner, self.post, self.say = planner, post, say

    @property
    def now_s(self) -> float:
        return self.snapshot.now_s

    def until(self, condition: Callable[[], object], within_s: float) -> Steps[bool]:
        """Goes on in spite of a latch."""
        deadline_s = self.now_s + within_s
        while not condition():
            if self.now_s >= deadline_s:
                return False
            self.snapshot = yield
        return True

    def cycle(self) -> Steps[None]:
        self.snapshot = yield
        if (latch := self.snapshot.latch) is not None:
            raise HaltedError(f"{latch.state}: {latch.reason}")

    def started(self) -> Steps[None]:
        yield from self.cycle()
        while self.snapshot.state is State.STARTING:
            yield from self.cycle()

    def sole_level(self, charger: int) -> int:
        """Its level while that is read back and all others are surely off; else 0."""
        view, may_emit_w = self.snapshot.chargers[charger], self.snapshot.may_emit_w
        if view.eirp_dbm is None or view.trouble or (may_emit_w > 0).sum() > 1:
            return 0
        read_dbm = (view.reported_dbm, view.may_emit_dbm)
        if any(dbm is None or abs(dbm - view.eirp_dbm) > 1e-3 for dbm in read_dbm):
            return 0
        return self.site.scene.chargers[charger].levels_dbm.index(view.eirp_dbm) + 1

    def switch_on(self, charger: int, level: int) -> Steps[int]:
        """Bring one charger as near to `level` as the controller lets it, and return its level."""
        wanted = self._ask_for(WantedLevel(charger, level))
        switching = self.site.switching[self.site.scene.chargers[charger].id]
        deadline_s = self.now_s + RISE_WITHIN_S + switching.min_dwell_s + self.site.control.lease_s
        present, since_s = 0, self.now_s
        while self.now_s < deadline_s:
            yield from self.cycle()
            if self.sole_level(charger) != present:
                present, since_s = self.sole_level(charger), self.now_s
            planned_for, granted = self.planner.granted
            is_there = present == granted or self.now_s - since_s >= STALLED_S
            if planned_for is wanted and present and is_there:
                return present
        raise NoPowerError(self._why_no_power(charger, wanted))

    def switch_all_off(self) -> Steps[None]:
        """Until no plan wants a charger on, and all that answer have read back off."""
        self._ask_for(None)
        deadline_s = self.now_s + RISE_WITHIN_S
        yield from self.cycle()
        while self.now_s < deadline_s and any(
            view.planned_dbm is not None or (view.in_touch and view.may_emit_dbm is not None)
            for view in self.snapshot.chargers
        ):
            yield from self.cycle()

    def _ask_for(self, wanted: WantedLevel | None) -> WantedLevel | None:
        self.planner.wanted = wanted
        self.post(Request("replan"))
        return wanted

    def _why_no_power(self, charger: int, wanted: WantedLevel | None) -> str:
        view = self.snapshot.chargers[charger]
        others = [c.id for c in self.snapshot.chargers if c.may_emit_dbm is not None and c != view]
        if view.trouble:
            return view.trouble
        if others:
            return f"{', '.join(others[:5])} may be on; mend that first"
        if self.planner.granted == (wanted, 0):
            budget = f"{self.snapshot.budget:.0%} of the limit"
            return f"no level of it is within {budget}; `lrec-ctl check` says what would help"
        return view.reason
