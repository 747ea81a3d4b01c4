"""What each make of generator or attenuator says of itself: its commands, and what replies mean."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from pydantic import Field

from lrec_drivers.driver import Driver, DriverOptions
from lrec_drivers.framing import capture_lines
from lrec_drivers.messages import ChargerReport, Notice, Report
from lrec_drivers.protocols._dialogue import Dialect, Query
from lrec_profiles.device import Device

FREQUENCY_TOLERANCE_HZ = 1000.0


class InstrumentOptions(DriverOptions):
    # A whole word of what the device says it is, such as its serial number.
    identity: str | None = Field(None, min_length=1, coerce_numbers_to_str=True)


@dataclass(frozen=True, slots=True)
class InstrumentState:
    """What the device says. The setting is a generator's dBm, or minus an attenuation."""

    setting: float
    is_on: bool
    blocker: str | None = None
    # What would lift the blocker. It is written only while the output is off.
    mend: Sequence[Query] = ()


class InstrumentModel(Driver):
    Options: ClassVar[type[DriverOptions]] = InstrumentOptions
    dialect: ClassVar[Dialect]
    # What it last said that it is.
    identity = ""

    def off(self, device: Device) -> Query:
        raise NotImplementedError

    def set_level(self, device: Device, setting: float) -> Query:
        raise NotImplementedError

    def switch_on(self, device: Device) -> list[Query]:
        """Written only once the level, or a lower one, has been read back."""
        return []

    def survey(self) -> list[Query]:
        """Asked once a connection, to find which settings this model has."""
        return []

    def learn(self, answers: Mapping[str, str]) -> None:
        """Take the survey's replies."""

    def forget(self) -> None:
        """The dialogue is out of step, so nothing that was read still holds."""

    def refresh(self, device: Device, setting: float | None) -> list[Query]:
        """Written every few seconds, to undo what cannot be read. `setting` is for a steady on."""
        return []

    def queries(self, device: Device, now_s: float) -> list[Query]:
        raise NotImplementedError

    def interpret(self, device: Device, answers: Mapping[str, str]) -> InstrumentState:
        """The answers are by the text of their queries."""
        raise NotImplementedError

    def round_down(self, device: Device, setting: float) -> float | None:
        """The highest setting of the device that is not above this one."""
        return math.floor(setting * 100 + 1e-6) / 100

    def lowest(self, device: Device) -> float:
        return math.floor((device.levels_dbm[0] - device.chain_gain_db) * 100 + 1e-6) / 100

    def is_right_model(self, identity: str) -> bool:
        return True

    def captured_queries(self, device: Device) -> list[list[Query]]:
        """The forms that a read-back may have in a capture, the fullest first."""
        return [self.queries(device, 0.0)]

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        """A read-back is any run of lines that answers all our queries, in their order."""
        device = self.devices[0]
        forms = self.captured_queries(device)
        lines: deque[str] = deque(maxlen=len(forms[0]))
        for line in capture_lines(chunks):
            lines.append(line.decode("latin-1"))
            for queries in forms:
                answers = list(lines)[-len(queries) :]
                if len(answers) == len(queries) and all(
                    map(Query.is_answered_by, queries, answers)
                ):
                    lines.clear()
                    texts = [query.text for query in queries]
                    state = self.interpret(device, dict(zip(texts, answers, strict=True)))
                    level_dbm = state.setting + device.chain_gain_db if state.is_on else None
                    yield ChargerReport(device.id, level_dbm, None, leased=False)
                    if state.blocker:
                        yield Notice(device.id, state.blocker)
                    break


def names_itself(identity: str, wanted: str | None) -> bool:
    """Whether whole words of the identity are the wanted ones, in any case.

    Makers put a serial number after a slash or a colon, in quotes or in brackets. A dot or a hyphen
    joins a word, so that part of a version or a model, which many units share, never passes.
    """
    if wanted is None:
        return True
    words = re.escape(str(wanted).strip())
    return bool(re.search(rf"(?<![\w.-]){words}(?![\w-]|\.\w)", identity, re.IGNORECASE))


def highest_setting(device: Device) -> float:
    """For an output of which the level read back says nothing: the worst that we know of."""
    return device.levels_dbm[-1] - device.chain_gain_db


def check_frequency(device: Device, read_hz: float) -> str | None:
    if abs(read_hz - device.frequencies_hz[0]) <= FREQUENCY_TOLERANCE_HZ:
        return None
    return f"checking its frequency, which is {read_hz / 1e6:g} MHz"
