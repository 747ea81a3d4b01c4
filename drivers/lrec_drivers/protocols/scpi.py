"""A SCPI signal generator. Its read-backs cover all that gives the level its meaning."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

from lrec_drivers.messages import Notice, Report
from lrec_drivers.protocols._dialogue import NUMBER, Dialect, Query
from lrec_drivers.protocols._instrument import Instrument
from lrec_drivers.protocols._instrument_model import (
    InstrumentOptions,
    InstrumentState,
    check_frequency,
    highest_setting,
)
from lrec_drivers.protocols._scpi_settings import MODES, OTHERS, ScpiSetting
from lrec_profiles.device import Device

WORD = "[A-Za-z]+"
ERROR = r'[+-]?[0-9]{1,6} ?,(?: ?".*"|[^";]*)'
# One message, so that the answers come as one line with semicolons between them.
READ = {
    ":OUTP:STAT?": r"\+?[01]|ON|OFF",
    ":SOUR:POW?": NUMBER,
    ":SOUR:FREQ?": NUMBER,
    ":UNIT:POW?": WORD,
    ":SOUR:POW:OFFS?": NUMBER,
}
READ_ERROR = ":SYST:ERR?"
MARKER = Query("*OPC?", r"\+?1")
# The other settings are read in turn, to keep a read-back short on a serial line: a few of those
# that are this old, and all that are twice as old.
REREAD_AFTER_S = 2.0
REREADS_PER_READ_BACK = 4
# An unknown header, and hardware that is not fitted.
LACKS_SETTING = {*range(-114, -99), -241}


class ScpiOptions(InstrumentOptions):
    # One of these must be in the maker's name; none accepts any maker.
    makers: tuple[str, ...] = ()
    # False for a model without sweeps, which is then not asked about them.
    has_sweep: bool = True


def _letters(name: str) -> str:
    return re.sub("[^a-z0-9]", "", name.lower())


def _trial(setting: ScpiSetting) -> Query:
    """Two messages, since an unknown header ends its own. Unlike a query, it is always answered."""
    return Query(f"*CLS;{setting.mend}\n{READ_ERROR}", ERROR)


def _joined(parts: Mapping[str, str]) -> Query:
    return Query(";".join(parts), " ?; ?".join(f"(?:{reply})" for reply in parts.values()))


class ScpiDriver(Instrument):
    Options = ScpiOptions
    dialect = Dialect(
        identity=Query("*CLS;*IDN?", r'"?[A-Za-z][^,;]*(?:,[^,;]*){2},.*'),
        marker=MARKER,
        terminator="\n",
        pipelined=False,
        needs_marker=False,
    )

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._modes = MODES if self.devices[0].options.get("has_sweep", True) else ()
        self._candidates = (*self._modes, *OTHERS)
        # Those that this model has, when each was last asked for, and the replies that were wrong.
        self._settings: Sequence[ScpiSetting] = self._candidates
        self._asked_s: dict[ScpiSetting, float] = {}
        self._wrong: dict[ScpiSetting, str] = {}

    def is_right_model(self, identity: str) -> bool:
        makers = self.devices[0].options.get("makers")
        maker = _letters(identity.partition(",")[0])
        return not makers or any(_letters(name) in maker for name in makers)

    def off(self, device: Device) -> Query:
        return Query(":OUTP:STAT 0")

    def set_level(self, device: Device, setting: float) -> Query:
        return Query(f":SOUR:POW {setting:.2f} DBM")

    def switch_on(self, device: Device) -> list[Query]:
        return [Query(":OUTP:STAT 1")]

    def survey(self) -> list[Query]:
        return [self.off(self.devices[0]), *map(_trial, self._candidates)]

    def learn(self, answers: Mapping[str, str]) -> None:
        codes = {s: int(answers[_trial(s).text].partition(",")[0]) for s in self._candidates}
        self._settings = [s for s, code in codes.items() if code not in LACKS_SETTING]

    def forget(self) -> None:
        self._asked_s.clear()
        self._wrong.clear()

    def queries(self, device: Device, now_s: float) -> list[Query]:
        ages_s = {s: now_s - self._asked_s.get(s, -math.inf) for s in self._settings if s in OTHERS}
        old = sorted((s for s in ages_s if ages_s[s] >= REREAD_AFTER_S), key=lambda s: -ages_s[s])
        due = [s for s in ages_s if s in self._wrong or ages_s[s] >= 2 * REREAD_AFTER_S]
        due += old[:REREADS_PER_READ_BACK]
        self._asked_s |= dict.fromkeys(due, now_s)
        return [_joined(self._parts([s for s in self._settings if s in MODES or s in due]))]

    def captured_queries(self, device: Device) -> list[list[Query]]:
        forms = [self._parts(modes) for modes in (MODES, ())]
        read_backs = [
            _joined({k: v for k, v in form.items() if k != MARKER.text}) for form in forms
        ]
        return [[Query(query.text, f"{query.reply}(?: ?;.*)?")] for query in read_backs]

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        text = "a capture does not show which settings were asked; corrections and AM count as off"
        yield Notice(self.devices[0].id, text)
        yield from super().read_capture(chunks)

    def interpret(self, device: Device, answers: Mapping[str, str]) -> InstrumentState:
        ((asked, line),) = answers.items()
        fields = _fields(asked.split(";"), line)
        output, power, frequency, unit, offset = (fields[query] for query in READ)
        for each in (*MODES, *OTHERS):
            if (reply := fields.get(f"{each.header}?")) is not None:
                self._wrong[each] = reply
                if each.is_right(reply):
                    del self._wrong[each]
        problems = [
            (f"checking its {s.name} ({s.header}), which is {reply:.20}", s.mend)
            for s, reply in self._wrong.items()
        ]
        setting = float(power)
        if unit.upper() != "DBM":
            problems.append((f"checking its unit, which is {unit}", ":UNIT:POW DBM"))
        if unit.upper() != "DBM" or any(s.changes_level for s in self._wrong):
            setting = highest_setting(device)
        if float(offset) != 0:
            problems.append((f"checking its offset of {float(offset):g} dB", ":SOUR:POW:OFFS 0"))
            setting += abs(float(offset))
        if wrong := check_frequency(device, float(frequency)):
            problems.append((wrong, f":SOUR:FREQ {device.frequencies_hz[0]:.0f}"))
        blockers = [text for text, _ in problems]
        if int(fields[READ_ERROR].partition(",")[0]) != 0:
            blockers.insert(0, f"reports the error {fields[READ_ERROR][:80]!a}")
        mend = [Query(text) for _, text in problems]
        return InstrumentState(
            setting, output in ("1", "+1", "ON"), next(iter(blockers), None), mend
        )

    @staticmethod
    def _parts(settings: Sequence[ScpiSetting]) -> dict[str, str]:
        modes = {f"{s.header}?": WORD for s in settings if s in MODES}
        others = {f"{s.header}?": f"{NUMBER}|{WORD}" for s in settings if s in OTHERS}
        return READ | modes | {READ_ERROR: ERROR} | others | {MARKER.text: str(MARKER.reply)}


def _fields(queries: list[str], line: str) -> dict[str, str]:
    """Each query's part of the line. Only an error's text can hold a semicolon."""
    parts, at = line.split(";"), queries.index(READ_ERROR)
    after = len(parts) - (len(queries) - at - 1)
    parts[at:after] = [";".join(parts[at:after])]
    return {query: part.strip() for query, part in zip(queries, parts, strict=True)}


DRIVER = ScpiDriver
