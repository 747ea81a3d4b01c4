"""The settings of a SCPI generator that change what leaves it, while its level reads the same.

They are from the R&S SMB100A's manual, and from drivers for Keysight's and R&S's generators. No
model has them all, so each is tried at connection.
"""

import re
from dataclasses import dataclass

from lrec_drivers.protocols._dialogue import NUMBER


@dataclass(frozen=True, slots=True)
class Setting:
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
    Setting(":SOUR:POW:MODE", "level sweep mode", "FIX", ("FIXED", "CW")),
    Setting(":SOUR:FREQ:MODE", "frequency sweep mode", "CW", ("FIXED", "FIX")),
)
OTHERS = (
    Setting(":SOUR:CORR:STAT", "user correction"),
    Setting(":OUTP:MOD:STAT", "modulation"),
    Setting(":SOUR:AM:STAT", "AM"),
    Setting(":SOUR:FM:STAT", "FM", changes_level=False),
    Setting(":SOUR:PM:STAT", "phase modulation", changes_level=False),
    Setting(":SOUR:PULM:STAT", "pulse modulation", changes_level=False),
    Setting(":SOUR:IQ:STAT", "I/Q modulation"),
    Setting(":SOUR:DM:STAT", "I/Q modulation"),
    Setting(":SOUR:MOD:ALL:STAT", "modulation"),
    Setting(":SOUR:POW:REF:STAT", "level reference"),
    Setting(":SOUR:POW:ALC:STAT", "level control", "1", ("ON", "AUTO")),
    Setting(":SOUR:POW:ALC:SOUR", "level control's detector", "INT", ("INTERNAL",)),
    Setting(":SOUR:POW:SPC:STAT", "level control by a power sensor"),
    Setting(":SOUR:POW:ATT:AUTO", "attenuator hold", "1", ("ON",)),
    Setting(":OUTP:AMOD", "attenuator mode", "AUTO", ()),
    Setting(":SOUR:OPM", "baseband bypass", "NORM", ("NORMAL",)),
    Setting(":SOUR:FREQ:REF:STAT", "frequency reference", changes_level=False),
    Setting(":SOUR:FREQ:OFFS", "frequency offset", changes_level=False),
    Setting(":SOUR:FREQ:MULT", "frequency multiplier", "1", (), changes_level=False),
    Setting(":OUTP:STAT:PON", "output at power-on", "OFF", ("0",), changes_level=False),
)
