"""All the chargers: what each was told, what it may be emitting, and whether it may have power."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.physics.scene import Charger
from lrec_ctl.safety.causes import Abort, ChargerFault, Fault
from lrec_ctl.safety.chargers.emission_bound import EmissionBound
from lrec_ctl.safety.chargers.lease_test import LeaseTest
from lrec_ctl.safety.chargers.relay import Relay
from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.memory import ChargerMemory
from lrec_drivers.messages import ChargerReport, PowerCommand


@dataclass(frozen=True, slots=True)
class Survey:
    """The chargers at one instant."""

    may_emit_w: Floats
    surely_emits_w: Floats
    under_control: Bools
    # Under control, in service, with no fault, and with a lease unless the site waives that.
    fit: Bools
    # How long until its relay may close.
    rest_s: Floats


class Fleet:
    def __init__(
        self,
        chargers: Sequence[Charger],
        rules: Sequence[ChargerRules],
        earlier: Sequence[ChargerMemory],
        now_s: float,
    ) -> None:
        self.ids = [charger.id for charger in chargers]
        self.index = {name: index for index, name in enumerate(self.ids)}
        self.table = PowerLevels(chargers)
        self.levels: Ints = np.zeros(len(self.ids), dtype=np.intp)
        self.bounds: list[EmissionBound] = []
        self.relays: list[Relay] = []
        self.in_service: list[bool] = []
        former = {(old.id, old.address): old for old in earlier}
        for name, own in zip(self.ids, rules, strict=True):
            old = former.pop((name, own.address), ChargerMemory(name))
            self.bounds.append(EmissionBound(own, now_s, _duration_s(old)))
            self.relays.append(Relay(own, old.relay_refill_s, now_s))
            self.in_service.append(old.in_service)
            if old.barred:
                self.bounds[-1].bar(ChargerFault(Fault.BARRED_EARLIER))
        # Chargers that the site file no longer names, each with when it is surely off.
        self._former = [(old, now_s + _duration_s(old)) for old in former.values()]
        self._ticket = 0
        self.lease_test: LeaseTest | None = None

    def survey(self, now_s: float) -> Survey:
        bounds = self.bounds
        under_control = [bound.is_under_control(now_s) for bound in bounds]
        fit = [obeys and self._is_sound(index, now_s) for index, obeys in enumerate(under_control)]
        return Survey(
            np.array([bound.may_emit_w(now_s) for bound in bounds], dtype=float),
            np.array([bound.surely_emits_w(now_s) for bound in bounds], dtype=float),
            np.array(under_control, dtype=bool),
            np.array(fit, dtype=bool),
            np.array([relay.wait_s(now_s) for relay in self.relays], dtype=float),
        )

    def command(self, index: int, level: int, now_s: float) -> PowerCommand:
        self.abort_lease_test(index, Abort.COMMANDED)
        self.relays[index].told(level > 0, now_s)
        self.levels[index] = level
        self._ticket += 1
        command = PowerCommand(self.ids[index], self.table.dbm(index, level), self._ticket)
        self.bounds[index].issue(command, now_s)
        return command

    def read_back(self, report: ChargerReport, now_s: float) -> None:
        index = self.index[report.device_id]
        bound = self.bounds[index]
        was_on = bound.surely_emits_w(now_s) > 0
        bound.read_back(report, now_s)
        if self.lease_test is not None and self.under_lease_test == index:
            self.lease_test = self.lease_test.hearing(report, now_s)
        elif was_on and bound.reported_dbm is None:
            self.relays[index].opened_by_itself()

    def former_chargers_on(self, now_s: float) -> list[tuple[str, float]]:
        """Each that may still emit, and when it is surely off."""
        return [(old.id, dark_by_s) for old, dark_by_s in self._former if dark_by_s > now_s]

    def clear_faults(self) -> None:
        """The operator also vouches for former chargers that only a read-back could clear."""
        for bound in self.bounds:
            bound.clear_fault()
        self._former = [
            (old, -math.inf if at_s == math.inf else at_s) for old, at_s in self._former
        ]

    def memory(self, will_command: bool, now_s: float) -> tuple[ChargerMemory, ...]:
        """With `will_command` it also covers later commands, which a kill leaves unrecorded."""
        kept = []
        for index, bound in enumerate(self.bounds):
            on_for_s = max(bound.dark_by_s() - now_s, bound.rules.on_for_s if will_command else 0)
            own = ChargerMemory(
                self.ids[index],
                bound.rules.address,
                _stored_s(on_for_s),
                bound.is_barred,
                self.in_service[index],
                self.relays[index].refill_s(now_s),
            )
            kept.append(own)
        for old, dark_by_s in self._former:
            if dark_by_s > now_s or old.barred or not old.in_service:
                kept.append(replace(old, on_for_s=_stored_s(dark_by_s - now_s)))
        return tuple(kept)

    @property
    def under_lease_test(self) -> int | None:
        test = self.lease_test
        return None if test is None or test.is_over else test.charger

    def begin_lease_test(self, index: int, watch_s: float, now_s: float) -> None:
        if self.under_lease_test is not None:
            return
        bound = self.bounds[index]
        if bound.rules.is_leased and bound.surely_emits_w(now_s):
            self.lease_test = LeaseTest(index, now_s, *bound.begin_lease_test(now_s), watch_s)
        else:
            untried = LeaseTest(index, now_s, now_s, now_s, watch_s)
            self.lease_test = untried.aborted(Abort.NOT_ON_A_LEASE)

    def abort_lease_test(self, index: int, by: Abort, news: str = "") -> None:
        if self.lease_test is not None and self.under_lease_test == index:
            self.lease_test = self.lease_test.aborted(by, news)

    def review_lease_test(self, now_s: float) -> None:
        """At its end the charger is no longer fit, and so is commanded off."""
        test = self.lease_test
        if test is not None and not test.is_over and test.is_complete(now_s):
            self.lease_test = replace(test, is_over=True)
            went_dark = test.dark_s is not None and not test.overstayed
            self.bounds[test.charger].end_lease_test(went_dark, now_s)

    def _is_sound(self, index: int, now_s: float) -> bool:
        bound = self.bounds[index]
        return (
            self.in_service[index]
            and (bound.timer_works or not bound.rules.is_leased)
            and bound.blocker is None
            and not bound.is_faulty(now_s)
        )


def _duration_s(old: ChargerMemory) -> float:
    return math.inf if old.on_for_s is None else old.on_for_s


def _stored_s(duration_s: float) -> float | None:
    return None if duration_s == math.inf else max(duration_s, 0.0)
