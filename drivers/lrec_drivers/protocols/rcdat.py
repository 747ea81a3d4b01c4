"""A Mini-Circuits RCDAT attenuator on its telnet port."""

from dataclasses import replace

from lrec_drivers.protocols._attenuator import ATTENUATION, Attenuator
from lrec_drivers.protocols._dialogue import Dialect, Query
from lrec_drivers.protocols._instrument import State
from lrec_profiles.device import Device

# Failed, done, or set to the maximum. Only the read-back is believed.
ACKNOWLEDGEMENT = "[012]"


class RcdatDriver(Attenuator):
    dialect = Dialect(
        identity=Query("MN?", r"MN=RCDAT-\S+"),
        marker=Query("SN?", r"SN=\S+"),
        terminator="\r\n",
        pipelined=False,
        acknowledgement=ACKNOWLEDGEMENT,
    )

    def set_level(self, device: Device, setting: float) -> Query:
        return Query(f":SETATT={abs(setting):.2f}", ACKNOWLEDGEMENT)

    def queries(self, device: Device) -> list[Query]:
        return [
            Query(":ATT?", ATTENUATION),
            Query(":STARTUPATT:INDICATOR?", "[LFN]"),
            Query(":STARTUPATT:VALUE?", ATTENUATION),
        ]

    def interpret(self, device: Device, answers: list[str]) -> State:
        state, max_db = super().interpret(device, answers), self.options.max_db
        if state.blocker or (answers[1] == "F" and float(answers[2]) >= max_db):
            return state
        mend = [
            Query(f":STARTUPATT:VALUE:{max_db:g}", ACKNOWLEDGEMENT),
            Query(":STARTUPATT:INDICATOR:F", ACKNOWLEDGEMENT),
        ]
        return replace(state, blocker="checking its power-on attenuation", mend=mend)


DRIVER = RcdatDriver
