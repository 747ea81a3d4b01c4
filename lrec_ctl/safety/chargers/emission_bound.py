"""The most that one charger may be emitting. What is unconfirmed counts as on."""

import math
from typing import NamedTuple

from lrec_ctl.physics.levels import ROUNDING
from lrec_ctl.safety.causes import ChargerFault, Fault
from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.timing import CLOCK_SLACK, PAUSE_AFTER_FAULT_S
from lrec_drivers.messages import ChargerReport, PowerCommand
from lrec_profiles.power import to_watts

REMEMBERED_COMMANDS = 64
# One read-back of off may be a reboot or an ended lease; this many in a row are a fault.
MAX_DARK_REPLIES = 4
# A read-back this near to its command is that level.
SAME_DB = 1e-3


class _Lease(NamedTuple):
    """The command with this ticket may make it emit `eirp_w` up to `until_s`."""

    ticket: int
    eirp_w: float
    until_s: float


class _Sent(NamedTuple):
    eirp_dbm: float | None
    sent_s: float


class EmissionBound:
    def __init__(self, rules: ChargerRules, now_s: float, earlier_s: float = 0.0) -> None:
        """An earlier run may have left it on at any level, for a lease or for `earlier_s`."""
        self.rules = rules
        earlier_s = max(earlier_s, rules.earlier_lease_s * CLOCK_SLACK + rules.late_s)
        self._leases = [_Lease(0, to_watts(rules.top_dbm), now_s + max(rules.on_for_s, earlier_s))]
        self._sent: dict[int, _Sent] = {}
        self._newest_ticket = 0
        self._confirmed_ticket = 0
        self._in_touch_until_s = -math.inf
        self._dark_replies = 0
        # What it emits against orders. No timer is trusted with that: only a read-back ends it.
        self._mismatch: _Lease | None = None
        self._paused_until_s = -math.inf
        self._told_w = 0.0
        self._is_under_lease_test = False
        self.timer_works = True
        self.blocker: str | None = None
        self.fault: ChargerFault | None = None
        self.reported_dbm: float | None = None
        self.heard_s: float | None = None

    @property
    def is_barred(self) -> bool:
        """Only an operator lets it try again."""
        return self._paused_until_s == math.inf

    def issue(self, command: PowerCommand, now_s: float) -> None:
        """Call it before the command leaves."""
        self._newest_ticket, self._is_under_lease_test = command.ticket, False
        self._sent[command.ticket] = _Sent(command.eirp_dbm, now_s)
        if len(self._sent) > REMEMBERED_COMMANDS:
            del self._sent[next(iter(self._sent))]
        self._told_w = to_watts(command.eirp_dbm)
        if self._told_w:
            on_for_s = self.rules.on_for_s if self.timer_works else math.inf
            self._add(_Lease(command.ticket, self._told_w, now_s + on_for_s), now_s)

    def read_back(self, report: ChargerReport, now_s: float) -> None:
        ticket = report.ticket
        if report.eirp_dbm is not None and math.isnan(report.eirp_dbm):
            return  # It confirms nothing.
        if ticket is not None and ticket < self._confirmed_ticket:
            return  # Overtaken by a later read-back.
        self.heard_s, self.reported_dbm = now_s, report.eirp_dbm
        self.blocker, self.timer_works = report.blocker, report.leased
        eirp_w = to_watts(report.eirp_dbm)
        if ticket is not None and ticket in self._sent:
            self._confirm(ticket, report.eirp_dbm, now_s)
        else:
            ticket = self._newest_ticket
            if eirp_w > self.may_emit_w(now_s) * ROUNDING:
                self._record_mismatch(report.eirp_dbm, None)
        if not report.leased:
            self._leases = [a._replace(until_s=math.inf) for a in self._leases if a.until_s > now_s]
        if eirp_w:
            lease_s = self.rules.lease_s * CLOCK_SLACK if report.leased else math.inf
            self._add(_Lease(ticket, eirp_w, now_s + lease_s), now_s)
        if report.barred:
            self.bar(ChargerFault(Fault.BARRED_BY_DRIVER))

    def lose_touch(self) -> None:
        self._in_touch_until_s, self._is_under_lease_test = -math.inf, False

    def begin_lease_test(self, now_s: float) -> tuple[float, float]:
        """Returns when it was last told a level, and when that lease is surely over.

        A lease under test is not trusted: it counts as on until a later command is read back.
        """
        self._is_under_lease_test = True
        self._add(_Lease(self._newest_ticket + 1, self.may_emit_w(now_s), math.inf), now_s)
        told_s = self._sent[self._newest_ticket].sent_s
        return told_s, told_s + self.rules.on_for_s

    def end_lease_test(self, went_dark: bool, now_s: float) -> None:
        if went_dark:
            self.fault = ChargerFault(Fault.LEASE_ENDED)
            self._pause(now_s)
        else:
            self.bar(ChargerFault(Fault.LEASE_NOT_SEEN_TO_END))

    def bar(self, fault: ChargerFault) -> None:
        self.fault, self._paused_until_s = fault, math.inf

    def clear_fault(self) -> None:
        """The operator has seen it."""
        self._paused_until_s = -math.inf

    def may_emit_w(self, now_s: float) -> float:
        eirp_w = 0.0 if self._mismatch is None else self._mismatch.eirp_w
        for lease in self._leases:
            if lease.until_s > now_s and lease.eirp_w > eirp_w:
                eirp_w = lease.eirp_w
        return eirp_w

    def surely_emits_w(self, now_s: float) -> float:
        is_sure = self.is_under_control(now_s) and not self._is_under_lease_test
        return min(self._told_w, to_watts(self.reported_dbm)) if is_sure else 0.0

    def dark_by_s(self) -> float:
        """When it is surely off if it is never heard from again."""
        if self._mismatch is not None:
            return math.inf
        return max((lease.until_s for lease in self._leases), default=-math.inf)

    def is_under_control(self, now_s: float) -> bool:
        """It has confirmed a recent command, and is not emitting against orders."""
        is_in_touch = now_s <= self._in_touch_until_s or self._is_under_lease_test
        return is_in_touch and self._mismatch is None

    def is_faulty(self, now_s: float) -> bool:
        return self._mismatch is not None or now_s < self._paused_until_s

    def _add(self, new: _Lease, now_s: float) -> None:
        """Leases that the new one outlasts in every way are forgotten."""
        self._leases = [
            old
            for old in self._leases
            if old.until_s > now_s
            and (old.ticket > new.ticket or old.eirp_w > new.eirp_w or old.until_s > new.until_s)
        ]
        self._leases.append(new)

    def _confirm(self, ticket: int, eirp_dbm: float | None, now_s: float) -> None:
        told_dbm, sent_s = self._sent[ticket]
        is_new, self._confirmed_ticket = ticket > self._confirmed_ticket, ticket
        self._in_touch_until_s = sent_s + self.rules.in_touch_s
        self._leases = [lease for lease in self._leases if lease.ticket > ticket]
        if eirp_dbm is not None:
            self._dark_replies = 0
            if told_dbm is None or abs(eirp_dbm - told_dbm) > SAME_DB:
                self._record_mismatch(eirp_dbm, told_dbm)
        elif self._mismatch is not None and ticket > self._mismatch.ticket:
            self._mismatch = None
            self._pause(now_s)
        elif told_dbm is not None and not self._is_under_lease_test and is_new:
            self._dark_replies += 1
            if self._dark_replies >= MAX_DARK_REPLIES:
                self._dark_replies = 0
                self.fault = ChargerFault(Fault.STAYED_OFF, None, told_dbm)
                self._pause(now_s)

    def _record_mismatch(self, eirp_dbm: float | None, told_dbm: float | None) -> None:
        eirp_w = to_watts(eirp_dbm)
        if told_dbm is not None and eirp_w > to_watts(told_dbm):
            # Each new try would be another moment with no certificate.
            self.bar(ChargerFault(Fault.ABOVE_ITS_LEVEL, eirp_dbm, told_dbm))
        elif not self.is_barred and self._mismatch is None:
            kind = Fault.ON_UNASKED if told_dbm is None else Fault.BELOW_ITS_LEVEL
            self.fault = ChargerFault(kind, eirp_dbm, told_dbm)
        if self._mismatch is not None:
            eirp_w = max(eirp_w, self._mismatch.eirp_w)
        self._mismatch = _Lease(self._newest_ticket, eirp_w, math.inf)

    def _pause(self, now_s: float) -> None:
        self._paused_until_s = max(self._paused_until_s, now_s + PAUSE_AFTER_FAULT_S)
