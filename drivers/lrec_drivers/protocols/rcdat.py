"""A Mini-Circuits RCDAT attenuator on its telnet port."""

from collections.abc import Mapping
from dataclasses import replace

from lrec_drivers.protocols._attenuator import ATTENUATION, Attenuator
from lrec_drivers.protocols._dialogue import Dialect, Query
from lrec_drivers.protocols._instrument_model import InstrumentState
from lrec_profiles.device import Device

# Failed, done, set to the maximum, or an unknown command. Only the read-back is believed.
ACKNOWLEDGEMENT = "[012]|-99.*"
READ_STARTUP_MODE = Query(":STARTUPATT:INDICATOR?", "[LFN]")
READ_STARTUP_DB = Query(":STARTUPATT:VALUE?", ATTENUATION)


class RcdatDriver(Attenuator):
    dialect = Dialect(
        identity=Query("MN?", r"(?:MN=)?RCDAT-\S+"),
        marker=Query("SN?", r"SN=\S+|[0-9]{6,20}"),
        terminator="\r\n",
        pipelined=False,
        acknowledgement=ACKNOWLEDGEMENT,
    )
    read_attenuation = Query(":ATT?", ATTENUATION)

    def set_level(self, device: Device, setting: float) -> Query:
        return Query(f":SETATT={abs(setting):.2f}", ACKNOWLEDGEMENT)

    def refresh(self, device: Device, setting: float | None) -> list[Query]:
        """It can step through attenuations by itself, and cannot be asked whether it does."""
        return [Query(f":{mode}:MODE:OFF", ACKNOWLEDGEMENT) for mode in ("SWEEP", "HOP")]

    def queries(self, device: Device, now_s: float) -> list[Query]:
        return [self.read_attenuation, READ_STARTUP_MODE, READ_STARTUP_DB]

    def interpret(self, device: Device, answers: Mapping[str, str]) -> InstrumentState:
        state, max_db = super().interpret(device, answers), self.options.max_db
        is_fixed = answers[READ_STARTUP_MODE.text] == "F"
        if state.blocker or (is_fixed and float(answers[READ_STARTUP_DB.text]) >= max_db):
            return state
        mend = [
            Query(f":STARTUPATT:VALUE:{max_db:g}", ACKNOWLEDGEMENT),
            Query(":STARTUPATT:INDICATOR:F", ACKNOWLEDGEMENT),
        ]
        return replace(state, blocker="checking its power-on attenuation", mend=mend)


DRIVER = RcdatDriver
