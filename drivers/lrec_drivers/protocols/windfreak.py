"""A Windfreak SynthHD, whose two channels may be two chargers on one port.

Every letter is a command, and `e` saves to EEPROM, so numbers are never written with an exponent.
"""

from pydantic import Field

from lrec_drivers.protocols._dialogue import NUMBER, Dialect, Query
from lrec_drivers.protocols._instrument import (
    Instrument,
    InstrumentOptions,
    State,
    check_frequency,
)
from lrec_profiles.device import Device


class WindfreakOptions(InstrumentOptions):
    # 0 is output A, 1 is output B.
    channel: int = Field(0, ge=0, le=1)


def _channel(device: Device) -> int:
    return int(device.options.get("channel", 0))


class WindfreakDriver(Instrument):
    Options = WindfreakOptions
    shareable = True
    dialect = Dialect(
        identity=Query("+", r".*SynthHD.*"),
        marker=Query("v0", r".*Version.*"),
        terminator="",
        pipelined=True,
    )

    @classmethod
    def address(cls, device: Device) -> dict[str, str | int]:
        return {"channel": _channel(device)}

    def off(self, device: Device) -> Query:
        return Query(f"C{_channel(device)}h0E0r0")

    def set_level(self, device: Device, setting: float) -> Query:
        return Query(f"C{_channel(device)}W{setting:.3f}")

    def switch_on(self, device: Device) -> list[Query]:
        return [Query(f"C{_channel(device)}E1r1h1")]

    def queries(self, device: Device) -> list[Query]:
        return [
            Query(f"C{_channel(device)}C?", str(_channel(device))),
            *(Query(text, "[01]") for text in ("h?", "E?", "r?", "V")),
            Query("W?", NUMBER),
            Query("f?", NUMBER),
        ]

    def interpret(self, device: Device, answers: list[str]) -> State:
        _, *stages, calibrated, power, frequency_mhz = answers
        is_on, setting = "1" in stages, float(power)
        if sum(_channel(other) == _channel(device) for other in self.devices) > 1:
            return State(setting, is_on, "shares its channel; give each its own `channel` option")
        if wrong := check_frequency(device, float(frequency_mhz) * 1e6):
            mend = Query(f"C{_channel(device)}f{device.frequencies_hz[0] / 1e6:.6f}")
            return State(setting, is_on, wrong, [mend])
        if is_on and "0" in stages:
            return State(setting, is_on, "its output stages are only partly on")
        if is_on and calibrated == "0":
            return State(setting, is_on, "cannot level this power; narrow the profile's settings")
        return State(setting, is_on)


DRIVER = WindfreakDriver
