"""Makes a charger without a lease, and the leased switch on its supply, act as one charger.

The switch is closed or renewed only just after the level has been read back. So losing either
device ends the power within the switch's lease.
"""

import math

from lrec_drivers.messages import ChargerReport, PowerCommand
from lrec_profiles.device import Device
from lrec_profiles.power import describe

# The longest that the switch's command may follow the level's.
MAX_RELAY_S = 1.0
# The level's last read-back says nothing of it after this long.
LEVEL_KNOWN_S = 3.0
REMEMBERED_COMMANDS = 64
# On a slow link an instrument takes several commands to come on; this many in a row are a fault.
MAX_DARK_REPLIES = 3


class Interlock:
    def __init__(self, charger: Device, switch: Device, uncapped_dbm: float | None) -> None:
        self.charger = charger
        self.switch = switch
        self._top_dbm = charger.levels_dbm[-1] if uncapped_dbm is None else uncapped_dbm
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
        return [PowerCommand(self.switch.id, None, command.ticket), command]

    def repeat_level(self) -> PowerCommand:
        """The last command again. Its ticket is old, so the read-back does not renew the switch."""
        ticket = next(reversed(self._told))
        return PowerCommand(self.charger.id, self._told[ticket][0], ticket)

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
                return PowerCommand(self.switch.id, self.switch.levels_dbm[-1], report.ticket)
            self._dark_replies += report.eirp_dbm is None
            if report.eirp_dbm is None and self._dark_replies < MAX_DARK_REPLIES:
                return None
            self._mismatch = f"read back {describe(report.eirp_dbm)} for {describe(told_dbm)}"
            self._mismatch_s = now_s
        if report.eirp_dbm is None or not self._may_be_closed:
            return None
        return ChargerReport(self.charger.id, report.eirp_dbm, None, True, self._blocker(now_s))

    def switch_read_back(self, report: ChargerReport, now_s: float) -> ChargerReport:
        eirp_dbm = None
        if report.eirp_dbm is not None:
            self._may_be_closed = True
            told_dbm, _ = self._told.get(report.ticket or 0, (None, 0.0))
            eirp_dbm = self._present_level_dbm(now_s) if told_dbm is None else told_dbm
        elif report.ticket == self._relayed_ticket:
            self._may_be_closed = False
        blocker = f"interlock: {report.blocker}" if report.blocker else self._blocker(now_s)
        return ChargerReport(self.charger.id, eirp_dbm, report.ticket, report.leased, blocker)

    def _present_level_dbm(self, now_s: float) -> float:
        """Unknown counts as the top level, and off as the lowest: an attenuator leaks."""
        if self._level is None or now_s - self._level_s > LEVEL_KNOWN_S:
            return self._top_dbm
        return self.charger.levels_dbm[0] if self._level.eirp_dbm is None else self._level.eirp_dbm

    def _blocker(self, now_s: float) -> str | None:
        if self._level is None or now_s - self._level_s > LEVEL_KNOWN_S:
            return "the device that sets its level does not answer"
        if now_s - self._mismatch_s <= LEVEL_KNOWN_S:
            return self._mismatch
        return self._level.blocker
