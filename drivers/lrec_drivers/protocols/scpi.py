"""A SCPI signal generator. Every read-back covers all that gives the level its meaning."""

import re

from lrec_drivers.protocols._dialogue import NUMBER, Dialect, Query
from lrec_drivers.protocols._instrument import (
    Instrument,
    InstrumentOptions,
    State,
    check_frequency,
)
from lrec_profiles.device import Device

# One message, so that the answers come as one line with semicolons between them.
READ = {
    ":OUTP:STAT?": r"\+?[01]",
    ":SOUR:POW?": NUMBER,
    ":SOUR:FREQ?": NUMBER,
    ":UNIT:POW?": "[A-Za-z]+",
    ":SOUR:POW:OFFS?": NUMBER,
}
READ_MODES = {":SOUR:POW:MODE?": "[A-Za-z]+", ":SOUR:FREQ:MODE?": "[A-Za-z]+"}
READ_ERROR = {":SYST:ERR?": r'[+-]?[0-9]{1,6}, ?".*"'}


class ScpiOptions(InstrumentOptions):
    # One of these must be in the maker's name; none accepts any maker.
    makers: tuple[str, ...] = ()
    # False for a model without sweeps, which does not know the mode queries.
    has_sweep: bool = True


def _modes(device: Device) -> dict[str, str]:
    return READ_MODES if device.options.get("has_sweep", True) else {}


class ScpiDriver(Instrument):
    Options = ScpiOptions
    dialect = Dialect(
        identity=Query("*CLS;*IDN?", r"[A-Za-z][^,;]*(?:,[^,;]*){2},.*"),
        marker=Query("*OPC?", r"\+?1"),
        terminator="\n",
        pipelined=False,
    )

    def is_right_model(self, identity: str) -> bool:
        makers = self.devices[0].options.get("makers")
        maker = identity.partition(",")[0].lower()
        return not makers or any(name.lower() in maker for name in makers)

    def off(self, device: Device) -> Query:
        return Query(":OUTP:STAT 0")

    def set_level(self, device: Device, setting: float) -> Query:
        return Query(f":SOUR:POW {setting:.2f} DBM")

    def switch_on(self, device: Device) -> list[Query]:
        return [Query(":OUTP:STAT 1")]

    def queries(self, device: Device) -> list[Query]:
        parts = READ | _modes(device) | READ_ERROR
        return [Query(";".join(parts), " ?; ?".join(parts.values()))]

    def interpret(self, device: Device, answers: list[str]) -> State:
        fields = re.split(" ?; ?", answers[0], maxsplit=len(READ) + len(_modes(device)))
        output, power, frequency, unit, offset, *modes, error = fields
        is_on, setting = int(output) == 1, float(power)
        problems: list[tuple[str, str]] = []
        if unit.upper() != "DBM":
            problems.append((f"checking its unit, which is {unit}", ":UNIT:POW DBM"))
        if any(mode.upper() not in ("CW", "FIX", "FIXED") for mode in modes):
            problems.append(("checking its sweep mode", ":SOUR:POW:MODE FIX;:SOUR:FREQ:MODE CW"))
        if problems:
            # The number says nothing about the output, so take the worst that we know of.
            setting = device.levels_dbm[-1] - device.chain_gain_db
        if float(offset) != 0:
            problems.append((f"checking its offset of {float(offset):g} dB", ":SOUR:POW:OFFS 0"))
            setting += abs(float(offset))
        if wrong := check_frequency(device, float(frequency)):
            problems.append((wrong, f":SOUR:FREQ {device.frequencies_hz[0]:.0f}"))
        blockers = [text for text, _ in problems]
        if int(error.partition(",")[0]) != 0:
            blockers.insert(0, f"reports the error {error[:80]!a}")
        mend = [Query(text) for _, text in problems]
        return State(setting, is_on, blockers[0] if blockers else None, mend)


DRIVER = ScpiDriver
