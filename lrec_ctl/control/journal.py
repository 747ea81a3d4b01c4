"""Tells the operator of each change in a device's health once, however often it is seen."""

import math
from collections.abc import Callable

from lrec_ctl.control import wording
from lrec_ctl.control.signals import Event
from lrec_ctl.safety.chargers.fleet import Fleet
from lrec_ctl.safety.kernel import Kernel
from lrec_drivers.messages import Identity, Notice

NOTICE_EVERY_S = 30.0
HINT_LASTS_S = 10.0
# Devices need a moment to answer after a start or a link's return.
GRACE_S = 1.4
BUDGET_STEP = 0.05


class Journal:
    def __init__(self, emit: Callable[[Event], None]) -> None:
        self._emit = emit
        self.identities: dict[str, str] = {}
        self._hints: dict[str, tuple[str, float]] = {}
        self._noticed_s: dict[tuple[str | None, str], float] = {}
        self._troubled_since_s: dict[int, float] = {}
        self._told: dict[int, str] = {}
        self._budget: float | None = None
        self._vacant: frozenset[str] = frozenset()

    def hint(self, device_id: str, text: str, until_s: float) -> None:
        self._hints[device_id] = (text, until_s)

    def hint_for(self, device_id: str, now_s: float) -> str:
        """What may explain the device's silence."""
        text, until_s = self._hints.get(device_id, ("", math.inf))
        return text if now_s < until_s else ""

    def last_hint(self, device_id: str) -> str:
        """The same however old it is, unless its link has come up since."""
        return self._hints.get(device_id, ("", math.inf))[0]

    def hear(self, report: Notice | Identity, now_s: float) -> None:
        name = report.device_id
        if isinstance(report, Identity):
            self.identities[name] = report.text
            return
        self.hint(name, report.text, now_s + HINT_LASTS_S)
        self._now_and_then(Event("device", f"{name}: {report.text}", "warning", name), now_s)

    def alarm(self, probe_id: str, text: str, now_s: float) -> None:
        """Over the limit under a latch, which keeps its first cause."""
        text += ", although all chargers were told off"
        self._now_and_then(Event("device", text, "error", probe_id), now_s)

    def review(self, kernel: Kernel, is_cycle: bool, now_s: float) -> None:
        for name in sorted(kernel.vacant ^ self._vacant):
            change = "empty, so its limit lapses"
            change = change if name in kernel.vacant else "occupied, so its limit holds"
            self._emit(Event("zone", f"zone {name} counts as {change}"))
        self._vacant = kernel.vacant
        if not is_cycle:
            return
        if self._troubled_since_s or not kernel.survey.fit.all():
            for index in range(len(kernel.fleet.ids)):
                self._review_charger(kernel.fleet, index, now_s)
        budget = kernel.budget
        if self._budget is None:
            self._budget = budget.share
        elif abs(budget.share - self._budget) >= BUDGET_STEP:
            self._budget = budget.share
            text = (
                f"the budget is now {budget.share:.0%} of the limit: the background takes "
                f"{budget.background:.0%}, probes read up to {budget.excess:.2f} times the model"
            )
            self._emit(Event("budget", text))

    def _now_and_then(self, event: Event, now_s: float) -> None:
        key = (event.device_id, event.severity)
        if now_s - self._noticed_s.get(key, -math.inf) >= NOTICE_EVERY_S:
            self._noticed_s[key] = now_s
            self._emit(event)

    def _review_charger(self, fleet: Fleet, index: int, now_s: float) -> None:
        name = fleet.ids[index]
        trouble = wording.charger_trouble(fleet.bounds[index], now_s, self.hint_for(name, now_s))
        if trouble is None:
            self._troubled_since_s.pop(index, None)
            if self._told.pop(index, None):
                self._emit(Event("device", f"{name} is well again", "info", name))
            return
        lasted_s = now_s - self._troubled_since_s.setdefault(index, now_s)
        is_due = lasted_s >= GRACE_S or fleet.bounds[index].is_faulty(now_s)
        if is_due and trouble != self._told.get(index):
            self._told[index] = trouble
            self._emit(Event("device", f"{name}: {trouble}", "warning", name))
