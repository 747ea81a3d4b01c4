"""The settings of a SCPI generator that change what leaves it, while its level reads the same.

They are from the R&S SMB100A's manual, and from drivers for Keysight's and R&S's generators. No
model has them all, so each is tried at connection.
"""

import re
from dataclasses import dataclass

from lrec_drivers.protocols._dialogue import NUMBER


@dataclass(frozen=True, slots=True)
class ScpiSetting:
    header: str
    name: str
    wanted: str = "0"
    # How the wanted value may be spelt in a reply, and others that do as well.
    also: tuple[str, ...] = ("OFF",)
    changes_level: bool = True

    @property
    def mend(self) -> str:
        return f"{self.header} {self.wanted}"

    def is_right(self, reply: str) -> bool:
        if re.fullmatch(NUMBER, reply):
            reply = f"{float(reply) + 0.0:g}"
        return reply.upper() in (self.wanted, *self.also)


MODES = (
    ScpiSetting(":SOUR:POW:MODE", "level sweep mode", "FIX", ("FIXED", "CW")),
    ScpiSetting(":SOUR:FREQ:MODE", "frequency sweep mode", "CW", ("FIXED", "FIX")),
)
OTHERS = (
    ScpiSetting(":SOUR:CORR:STAT", "user correction"),
    ScpiSetting(":OUTP:MOD:STAT", "modulation"),
    ScpiSetting(":SOUR:AM:STAT", "AM"),
    ScpiSetting(":SOUR:FM:STAT", "FM", changes_level=False),
    ScpiSetting(":SOUR:PM:STAT", "phase modulation", changes_level=False),
    ScpiSetting(":SOUR:PULM:STAT", "pulse modulation", changes_level=False),
    ScpiSetting(":SOUR:IQ:STAT", "I/Q modulation"),
    ScpiSetting(":SOUR:DM:STAT", "I/Q modulation"),
    ScpiSetting(":SOUR:MOD:ALL:STAT", "modulation"),
    ScpiSetting(":SOUR:POW:REF:STAT", "level reference"),
    ScpiSetting(":SOUR:POW:ALC:STAT", "level control", "1", ("ON", "AUTO")),
    ScpiSetting(":SOUR:POW:ALC:SOUR", "level control's detector", "INT", ("INTERNAL",)),
    ScpiSetting(":SOUR:POW:SPC:STAT", "level control by a power sensor"),
    ScpiSetting(":SOUR:POW:ATT:AUTO", "attenuator hold", "1", ("ON",)),
    ScpiSetting(":OUTP:AMOD", "attenuator mode", "AUTO", ()),
    ScpiSetting(":SOUR:OPM", "baseband bypass", "NORM", ("NORMAL",)),
    ScpiSetting(":SOUR:FREQ:REF:STAT", "frequency reference", changes_level=False),
    ScpiSetting(":SOUR:FREQ:OFFS", "frequency offset", changes_level=False),
    ScpiSetting(":SOUR:FREQ:MULT", "frequency multiplier", "1", (), changes_level=False),
    ScpiSetting(":OUTP:STAT:PON", "output at power-on", "OFF", ("0",), changes_level=False),
)
