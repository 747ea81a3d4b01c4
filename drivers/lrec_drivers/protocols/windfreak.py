"""A Windfreak SynthHD, whose two channels may be two chargers on one port.

Every letter is a command, and `e` saves to EEPROM, so numbers are never written with an exponent.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain

from pydantic import Field

from lrec_drivers.framing import capture_text
from lrec_drivers.messages import Report
from lrec_drivers.protocols._dialogue import NUMBER, Dialect, Query
from lrec_drivers.protocols._instrument import Instrument
from lrec_drivers.protocols._instrument_model import (
    InstrumentOptions,
    InstrumentState,
    check_frequency,
    highest_setting,
)
from lrec_profiles.device import Device

# What takes the output away from the level and frequency that are read back, unless it is 0.
MODES = {
    "A": "AM",
    "g": "sweep",
    "c": "continuous sweep",
    "w": "trigger input",
    "/": "FM",
    "j": "pulse modulation",
    "D": "dual pulse modulation",
}
# These play a table or an outside signal, at any level.
CHANGE_LEVEL = "Agcw"
TEMPERATURE_COMPENSATION, REFERENCE, REFERENCE_MHZ, LOCK = "Z?", "x?", "*?", "p"
INTERNAL_REFERENCES_MHZ = {1: 27.0, 2: 10.0}
SETTINGS = (*(f"{m}?" for m in MODES), TEMPERATURE_COMPENSATION, REFERENCE, REFERENCE_MHZ, LOCK)


class WindfreakOptions(InstrumentOptions):
    # 0 is output A, 1 is output B.
    channel: int = Field(0, ge=0, le=1)


def _channel(device: Device) -> int:
    return int(device.options.get("channel", 0))


def _read_back(device: Device, settings: Sequence[str]) -> list[Query]:
    return [
        Query(f"C{_channel(device)}C?", str(_channel(device))),
        *(Query(text, "[01]") for text in ("h?", "E?", "r?", "V")),
        *(Query(text, NUMBER) for text in ("W?", "f?", *settings)),
    ]


def _problems(device: Device, frequency_mhz: float, values: Mapping[str, float]) -> dict[str, str]:
    """Each thing that is wrong, and the commands that mend it."""
    problems = {
        f"checking its {name} ({mode}), which is on": f"{mode}0"
        for mode, name in MODES.items()
        if values.get(f"{mode}?")
    }
    if values.get(TEMPERATURE_COMPENSATION) == 0:
        problems["checking its temperature compensation (Z), which is off"] = "Z3"
    true_mhz = INTERNAL_REFERENCES_MHZ.get(int(values.get(REFERENCE, 0)))
    if true_mhz and abs(values.get(REFERENCE_MHZ, true_mhz) - true_mhz) > 1e-3:
        problems[f"checking its reference (*), which must be {true_mhz:g} MHz"] = f"*{true_mhz:.3f}"
    if wrong := check_frequency(device, frequency_mhz * 1e6):
        problems[wrong] = f"f{device.frequencies_hz[0] / 1e6:.6f}"
    return problems


class WindfreakDriver(Instrument):
    Options = WindfreakOptions
    shareable = True
    dialect = Dialect(
        identity=Query("+", r".*SynthHD.*"),
        marker=Query("v0", r"(?i).*version.*"),
        terminator="",
        pipelined=True,
    )

    @classmethod
    def address(cls, device: Device) -> dict[str, str | int]:
        return {"channel": _channel(device)}

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        # Those that this firmware answers.
        self._settings: Sequence[str] = SETTINGS
        self._unlocked_reads: Counter[str] = Counter()

    def off(self, device: Device) -> Query:
        return Query(f"C{_channel(device)}h0E0r0")

    def set_level(self, device: Device, setting: float) -> Query:
        return Query(f"C{_channel(device)}W{setting:.3f}")

    def switch_on(self, device: Device) -> list[Query]:
        return [Query(f"C{_channel(device)}E1r1h1")]

    def survey(self) -> list[Query]:
        trials = [(Query(text, NUMBER, optional=True), self.dialect.marker) for text in SETTINGS]
        return [query for trial in trials for query in trial]

    def learn(self, answers: Mapping[str, str]) -> None:
        self._settings = [text for text in SETTINGS if answers[text]]

    def refresh(self, device: Device, setting: float | None) -> list[Query]:
        """Writing the level undoes a raw gain (`a`), which `W?` does not show."""
        unread = "".join(f"{mode}0" for mode in MODES if f"{mode}?" not in self._settings)
        level = [] if setting is None else [self.set_level(device, setting)]
        return [Query(f"C{_channel(device)}{unread}"), *level] if unread else level

    def queries(self, device: Device, now_s: float) -> list[Query]:
        return _read_back(device, self._settings)

    def captured_queries(self, device: Device) -> list[list[Query]]:
        return [[*_read_back(device, s), self.dialect.marker] for s in (SETTINGS, ())]

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        """The capture's end closes a read-back as the marker does."""
        return super().read_capture(chain(capture_text(chunks), [b"Version"]))

    def interpret(self, device: Device, answers: Mapping[str, str]) -> InstrumentState:
        stages = [answers[text] for text in ("h?", "E?", "r?")]
        is_on, setting = "1" in stages, float(answers["W?"])
        values = {text: float(answers[text]) for text in SETTINGS if text in answers}
        if sum(_channel(other) == _channel(device) for other in self.devices) > 1:
            return InstrumentState(
                setting, is_on, "shares its channel; give each its own `channel` option"
            )
        if any(values.get(f"{mode}?") for mode in CHANGE_LEVEL):
            setting = max(setting, highest_setting(device))
        if problems := _problems(device, float(answers["f?"]), values):
            mend = Query(f"C{_channel(device)}" + "".join(problems.values()))
            return InstrumentState(setting, is_on, next(iter(problems)), [mend])
        # The first read-back may come before the PLL has had time to lock.
        is_unlocked = is_on and values.get(LOCK) == 0
        self._unlocked_reads[device.id] = self._unlocked_reads[device.id] + 1 if is_unlocked else 0
        if self._unlocked_reads[device.id] > 1:
            return InstrumentState(setting, is_on, "its PLL does not lock; check its reference")
        if is_on and "0" in stages:
            return InstrumentState(setting, is_on, "its output stages are only partly on")
        if is_on and answers["V"] == "0":
            return InstrumentState(
                setting, is_on, "cannot level this power; narrow the profile's settings"
            )
        return InstrumentState(setting, is_on)


DRIVER = WindfreakDriver
