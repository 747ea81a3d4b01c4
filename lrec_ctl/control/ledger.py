"""What one charger may be emitting. What is unconfirmed counts as on."""

import math
from typing import NamedTuple

from lrec_ctl.control.interlock import MAX_RELAY_S
from lrec_ctl.physics.levels import ROUNDING
from lrec_ctl.site.model import ControlSettings, Switching
from lrec_drivers.driver import MAX_HOLD_S
from lrec_drivers.messages import ChargerReport, PowerCommand
from lrec_profiles.power import describe, to_watts

# A lease counts this much longer than it is, for a slow device clock.
CLOCK_SLACK = 1.03
REMEMBERED_COMMANDS = 64
# One read-back of off may be a reboot or a lapsed lease; this many in a row are a fault.
MAX_DARK_REPLIES = 4
PAUSE_AFTER_FAULT_S = 5.0


class _Grant(NamedTuple):
    ticket: int
    eirp_w: float
    until_s: float


class _Sent(NamedTuple):
    eirp_dbm: float | None
    sent_s: float


class Ledger:
    def __init__(
        self, top_dbm: float, switching: Switching, settings: ControlSettings, now_s: float
    ) -> None:
        self._lease_s = settings.lease_s * CLOCK_SLACK if switching.leased else math.inf
        self._late_s = switching.late_s + (MAX_HOLD_S if switching.late_s else 0.0)
        self._late_s += MAX_RELAY_S if switching.interlock else 0.0
        self._touch_s = max(settings.lease_s / 2, 2.5 * settings.cycle_s)
        # An earlier run may have left it at any level.
        top_dbm = top_dbm if switching.uncapped_dbm is None else switching.uncapped_dbm
        first_lease_s = max(self._lease_s, settings.earlier_lease_s * CLOCK_SLACK)
        self._grants = [_Grant(0, to_watts(top_dbm), now_s + first_lease_s + self._late_s)]
        self._sent: dict[int, _Sent] = {}
        self._newest_ticket = 0
        self._confirmed_ticket = 0
        self._in_touch_until_s = -math.inf
        self._timer_works = True
        self._dark_replies = 0
        # A disobedient charger's lease is not trusted: it counts until it reads back off.
        self._stray: _Grant | None = None
        self._paused_until_s = -math.inf
        self._told_w = 0.0
        self._is_lapsing = False
        self.blocker: str | None = None
        self.fault = ""
        self.reported_dbm: float | None = None
        self.heard_s: float | None = None

    def issue(self, command: PowerCommand, now_s: float) -> None:
        self._newest_ticket, self._is_lapsing = command.ticket, False
        self._sent[command.ticket] = _Sent(command.eirp_dbm, now_s)
        if len(self._sent) > REMEMBERED_COMMANDS:
            del self._sent[next(iter(self._sent))]
        self._told_w = to_watts(command.eirp_dbm)
        if self._told_w:
            lease_s = self._lease_s + self._late_s if self._timer_works else math.inf
            self._grant(_Grant(command.ticket, self._told_w, now_s + lease_s), now_s)

    def read_back(self, report: ChargerReport, now_s: float) -> None:
        ticket = report.ticket
        if ticket is not None and ticket < self._confirmed_ticket:
            return
        self.heard_s, self.reported_dbm = now_s, report.eirp_dbm
        self.blocker, self._timer_works = report.blocker, report.leased
        eirp_w = to_watts(report.eirp_dbm)
        if ticket is not None and ticket in self._sent:
            self._confirm(ticket, report.eirp_dbm, now_s)
        else:
            ticket = self._newest_ticket
            if eirp_w > self.may_emit_w(now_s) * ROUNDING:
                self._went_astray(report.eirp_dbm, None, now_s)
        if not report.leased:
            self._grants = [g._replace(until_s=math.inf) for g in self._grants if g.until_s > now_s]
        if eirp_w:
            lease_s = self._lease_s if report.leased else math.inf
            self._grant(_Grant(ticket, eirp_w, now_s + lease_s), now_s)

    def lose_touch(self) -> None:
        self._in_touch_until_s, self._is_lapsing = -math.inf, False

    def let_lapse(self, now_s: float) -> tuple[float, float]:
        """Returns when it was last told, and when that lease is surely over.

        A lease on trial is not trusted: it counts as on until a later command is read back.
        """
        self._is_lapsing = True
        self._grant(_Grant(self._newest_ticket + 1, self.may_emit_w(now_s), math.inf), now_s)
        told_s = self._sent[self._newest_ticket].sent_s
        return told_s, told_s + self._lease_s + self._late_s

    def end_lapse(self, went_dark: bool, now_s: float) -> None:
        self.fault = "its lease has run out" if went_dark else "its lease was not seen to end"
        self._pause(now_s if went_dark else math.inf)

    def pardon(self) -> None:
        """The operator has seen the fault."""
        self._paused_until_s = -math.inf

    def may_emit_w(self, now_s: float) -> float:
        eirp_w = 0.0 if self._stray is None else self._stray.eirp_w
        for grant in self._grants:
            if grant.until_s > now_s and grant.eirp_w > eirp_w:
                eirp_w = grant.eirp_w
        return eirp_w

    def surely_emits_w(self, now_s: float) -> float:
        is_sure = self.obeys(now_s) and not self._is_lapsing
        return min(self._told_w, to_watts(self.reported_dbm)) if is_sure else 0.0

    def dark_by_s(self) -> float:
        """When it is surely off if it is never heard from again."""
        if self._stray is not None:
            return math.inf
        return max((grant.until_s for grant in self._grants), default=-math.inf)

    def obeys(self, now_s: float) -> bool:
        """It has confirmed a recent command, and is not emitting against orders."""
        return (now_s <= self._in_touch_until_s or self._is_lapsing) and self._stray is None

    def is_faulty(self, now_s: float) -> bool:
        return self._stray is not None or now_s < self._paused_until_s

    def _grant(self, new: _Grant, now_s: float) -> None:
        """Add a grant, and forget those that it outlasts in every way."""
        self._grants = [
            old
            for old in self._grants
            if old.until_s > now_s
            and (old.ticket > new.ticket or old.eirp_w > new.eirp_w or old.until_s > new.until_s)
        ]
        self._grants.append(new)

    def _confirm(self, ticket: int, eirp_dbm: float | None, now_s: float) -> None:
        told_dbm, sent_s = self._sent[ticket]
        is_news, self._confirmed_ticket = ticket > self._confirmed_ticket, ticket
        self._in_touch_until_s = sent_s + self._touch_s
        self._grants = [grant for grant in self._grants if grant.ticket > ticket]
        if eirp_dbm is not None:
            self._dark_replies = 0
            if told_dbm is None or abs(eirp_dbm - told_dbm) > 1e-3:
                self._went_astray(eirp_dbm, told_dbm, now_s)
        elif self._stray is not None and ticket > self._stray.ticket:
            self._stray = None
            self._pause(now_s)
        elif told_dbm is not None and not self._is_lapsing and is_news:
            self._dark_replies += 1
            if self._dark_replies >= MAX_DARK_REPLIES:
                self._dark_replies = 0
                self.fault = f"stayed off when told {describe(told_dbm)}; check its supply"
                self._pause(now_s)

    def _went_astray(self, eirp_dbm: float | None, told_dbm: float | None, now_s: float) -> None:
        eirp_w = to_watts(eirp_dbm)
        if told_dbm is not None and eirp_w > to_watts(told_dbm):
            # Each new try would be another uncertified moment.
            self._paused_until_s = math.inf
            self.fault = (
                f"read back {describe(eirp_dbm)} when told {describe(told_dbm)}; "
                "check it and its profile, then resume"
            )
        elif self._paused_until_s < math.inf and self._stray is None:
            told = "without being told" if told_dbm is None else f"when told {describe(told_dbm)}"
            self.fault = f"read back {describe(eirp_dbm)} {told}"
        if self._stray is not None:
            eirp_w = max(eirp_w, self._stray.eirp_w)
        self._stray = _Grant(self._newest_ticket, eirp_w, math.inf)

    def _pause(self, now_s: float) -> None:
        self._paused_until_s = max(self._paused_until_s, now_s + PAUSE_AFTER_FAULT_S)
