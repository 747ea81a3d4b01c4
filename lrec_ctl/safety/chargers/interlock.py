"""Makes a charger without a lease, and the leased switch on its supply, act as one charger.

The switch is closed or renewed only just after the level has been read back. So losing either
device ends the power within the switch's lease.
"""

import math
from collections.abc import Callable
from dataclasses import replace

from lrec_ctl.safety.causes import ChargerFault, Fault
from lrec_ctl.safety.timing import LEVEL_KNOWN_S, MAX_RELAY_S
from lrec_drivers.messages import ChargerReport, PowerCommand

REMEMBERED_COMMANDS = 64
# On a slow link an instrument takes several commands to come on; this many in a row are a fault.
MAX_DARK_REPLIES = 3


class Interlock:
    def __init__(
        self,
        charger_id: str,
        switch_id: str,
        range_dbm: tuple[float, float],
        closed_dbm: float,
        explain: Callable[[ChargerFault], str],
    ) -> None:
        """`closed_dbm` is the switch's one level. A report's blocker is text, from `explain`."""
        self.charger_id, self.switch_id = charger_id, switch_id
        self._lowest_dbm, self._top_dbm = range_dbm
        self._closed_dbm, self._explain = closed_dbm, explain
        self._told: dict[int, tuple[float | None, float]] = {}
        self._relayed_ticket = 0
        self._may_be_closed = True
        self._level: ChargerReport | None = None
        self._level_s = -math.inf
        self._dark_replies = 0
        self._mismatch = ""
        self._mismatch_s = -math.inf

    def command(self, command: PowerCommand, now_s: float) -> list[PowerCommand]:
        self._told[command.ticket] = (command.eirp_dbm, now_s)
        if len(self._told) > REMEMBERED_COMMANDS:
            del self._told[next(iter(self._told))]
        if command.eirp_dbm is not None:
            return [command]
        self._relayed_ticket = command.ticket
        return [PowerCommand(self.switch_id, None, command.ticket), command]

    def repeat_level(self) -> PowerCommand:
        """The last command again. Its ticket is old, so the read-back does not renew the switch."""
        ticket = next(reversed(self._told))
        return PowerCommand(self.charger_id, self._told[ticket][0], ticket)

    def level_read_back(
        self, report: ChargerReport, now_s: float
    ) -> PowerCommand | ChargerReport | None:
        """The command for the switch, or news of a wrong level that may be on the air."""
        self._level = report
        if report.ticket is not None and report.ticket in self._told:
            self._level_s = now_s
            told_dbm, told_s = self._told[report.ticket]
            if report.eirp_dbm == told_dbm:
                self._dark_replies = 0
                is_new = report.ticket > self._relayed_ticket and now_s - told_s <= MAX_RELAY_S
                if told_dbm is None or report.blocker or not is_new:
                    return None
                self._relayed_ticket, self._may_be_closed = report.ticket, True
                return PowerCommand(self.switch_id, self._closed_dbm, report.ticket)
            self._dark_replies += report.eirp_dbm is None
            if report.eirp_dbm is None and self._dark_replies < MAX_DARK_REPLIES:
                return None
            fault = ChargerFault(Fault.WRONG_SETTING, report.eirp_dbm, told_dbm)
            self._mismatch = self._explain(fault)
            self._mismatch_s = now_s
        if report.eirp_dbm is None or not self._may_be_closed:
            return None
        return ChargerReport(self.charger_id, report.eirp_dbm, None, True, self._blocker(now_s))

    def switch_read_back(self, report: ChargerReport, now_s: float) -> ChargerReport:
        eirp_dbm = None
        if report.eirp_dbm is not None:
            self._may_be_closed = True
            told_dbm, _ = self._told.get(report.ticket or 0, (None, 0.0))
            eirp_dbm = self._present_level_dbm(now_s) if told_dbm is None else told_dbm
        elif report.ticket == self._relayed_ticket:
            self._may_be_closed = False
        blocker = report.blocker or self._blocker(now_s)
        return replace(report, device_id=self.charger_id, eirp_dbm=eirp_dbm, blocker=blocker)

    def _present_level_dbm(self, now_s: float) -> float:
        """Unknown counts as the top level, and off as the lowest: an attenuator leaks."""
        if self._level is None or now_s - self._level_s > LEVEL_KNOWN_S:
            return self._top_dbm
        return self._lowest_dbm if self._level.eirp_dbm is None else self._level.eirp_dbm

    def _blocker(self, now_s: float) -> str | None:
        if self._level is None or now_s - self._level_s > LEVEL_KNOWN_S:
            return self._explain(ChargerFault(Fault.LEVEL_UNKNOWN))
        if now_s - self._mismatch_s <= LEVEL_KNOWN_S:
            return self._mismatch
        return self._level.blocker
