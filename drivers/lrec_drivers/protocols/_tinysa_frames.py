"""The tinySA's replies, and how to read a capture of its shell."""

import re
import struct
from collections.abc import Iterable, Iterator
from itertools import chain

from lrec_drivers.messages import Identity, Notice, Report
from lrec_drivers.protocols._field import AnalyserOptions, CapturedSweeps, Sweep
from lrec_drivers.protocols._tinysa_settings import TinySaSettings
from lrec_profiles.device import Device

VERSION = rb"tinySA4?_[!-~]{1,60}"
ZERO = rb"(?<![^\n])(?P<zero>-?\d{1,3})dBm\r?\n"
RAW_SWEEP = rb"\{(?:x..){1,10000}\}"
HERTZ = rb"\d{1,11}(?:\.\d{1,9})?[kMG]?"
MAX_TEXT_POINTS = 450
SETTING = rb"(?:ext_gain|attenuate|lna|mode|trace|leveloffset|correction|(?<![^\n])\d:) [ -~]{1,60}"
# The shell echoes each command, so a capture often tells what was asked.
TOKEN = re.compile(
    b"|".join(
        [
            rb"(?P<raw>%s)" % RAW_SWEEP,
            rb"(?P<unfinished>\{(?:x..){0,10000}(?:x.?)?\Z)",
            rb"(?P<broken>\{x)",
            ZERO,
            rb"zero (?P<new_zero>-?\d{1,3})\r",
            rb"rbw (?P<rbw>auto|\d{1,3}(?:\.\d)?)\r",
            rb"scanraw (?P<scan>%s %s(?: \d{1,5})?)(?: \d)?\r" % (HERTZ, HERTZ),
            rb"scan %s %s (?P<count>\d{1,3}) \d{1,2}\r" % (HERTZ, HERTZ),
            rb"hop (?P<hop>%s 2\r\n-?\d{1,3}\.\d{1,9}) ?\r" % HERTZ,
            rb"(?<![^\n])(?P<point>\d{4,11} -?[\d:]\.\d{1,9}e[+-]0\d) ",
            rb"(?P<setting>%s)[\r\n]" % SETTING,
            rb"(?P<version>%s)\r?\n" % VERSION,
            rb"(?P<hardware>HW Version)",
            rb"(?P<prompt>ch> )",
        ]
    ),
    re.DOTALL,
)


def raw_levels_dbm(frame: bytes, zero_db: int) -> list[float]:
    return [value / 32 - zero_db for (value,) in struct.iter_unpack("<xh", frame[1:-1])]


def _hertz(text: str) -> float:
    return float(text.replace("k", "e3").replace("M", "e6").replace("G", "e9"))


def _tokens(chunks: Iterable[bytes]) -> Iterator[tuple[str, bytes]]:
    data, position = b"", 0
    for chunk in chunks:
        # One byte more stays for the look-behinds.
        start = max(position - 1, 0)
        data, position = data[start:] + chunk, position - start
        for token in TOKEN.finditer(data, position):
            kind = token.lastgroup or ""
            if kind == "unfinished":
                position = token.start()
                break
            position = token.end()
            yield kind, token[kind]
        else:
            position = max(position, len(data) - 100)
    if data[position : position + 2] == b"{x":
        yield "broken", b""


class CaptureReader:
    """Gives one reading for each `scanraw`, `hop`, and `scan` of frequencies and levels."""

    def __init__(self, device: Device, options: AnalyserOptions, ultra: bool) -> None:
        self._device = device
        self._sweeps = CapturedSweeps(device, options)
        self._settings = TinySaSettings(ultra)
        self._zero_db: int | None = None
        self._rbw_hz: float | None = None
        self._scan: list[float] = []
        self._points: list[tuple[float, float]] = []
        self._points_asked = 0

    def read(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        for kind, text in chain(_tokens(chunks), [("prompt", b"")]):
            if kind == "raw":
                yield from self._raw_sweep(text)
            elif kind == "hop":
                frequency, _, level = text.decode().split()
                yield from self._reports(Sweep([float(level)], _hertz(frequency), 0.0), True)
            elif kind == "broken":
                yield self._notice("skipped a sweep that is cut short or unreadable")
            elif kind == "version":
                # The capture's own model counts, whatever the profile: their levels differ.
                self._settings.ultra = text.startswith(b"tinySA4")
                yield Identity(self._device.id, text.decode())
            elif kind == "prompt":
                yield from self._text_sweep()
            else:
                self._remember(kind, text.decode())

    def _remember(self, kind: str, text: str) -> None:
        if kind == "setting":
            self._settings.hear(text)
        elif kind == "hardware":
            self._settings.ultra = True
        elif kind == "rbw":
            self._rbw_hz = None if text == "auto" else float(text) * 1e3
        elif kind == "scan":
            self._scan = [_hertz(word) for word in text.split()]
        elif kind == "count":
            self._points_asked = int(text)
        elif kind != "point":
            self._zero_db = int(text)
        elif len(self._points) <= MAX_TEXT_POINTS:
            frequency, level = text.split()
            # Older firmware prints a leading 10 as a colon.
            self._points.append((float(frequency), float(level.replace(":", "10"))))

    def _raw_sweep(self, frame: bytes) -> Iterator[Report]:
        if self._zero_db is None:
            self._zero_db = 174 if self._settings.ultra else 128
            yield self._notice(f"the capture has no zero level; taking {self._zero_db} dB")
        levels_dbm = raw_levels_dbm(frame, self._zero_db)
        if not self._scan:
            frequency_hz = self._device.frequencies_hz[0]
            yield self._notice(f"the capture has no range; taking {frequency_hz / 1e6:g} MHz")
            yield from self._reports(Sweep(levels_dbm, frequency_hz, 0.0))
        elif self._scan[2:] in ([], [len(levels_dbm)]):
            step_hz = (self._scan[1] - self._scan[0]) / len(levels_dbm)
            yield from self._reports(Sweep(levels_dbm, self._scan[0], step_hz, self._rbw_hz))
        else:
            yield self._notice("skipped a sweep that is cut short or unreadable")

    def _text_sweep(self) -> Iterator[Report]:
        points, self._points = self._points, []
        asked, self._points_asked = self._points_asked, 0
        if 0 < len(points) < asked:
            yield self._notice("skipped a sweep that is cut short or unreadable")
        elif len(points) > MAX_TEXT_POINTS:
            yield self._notice("skipped scans that have no prompt between them")
        elif points:
            yield self._notice("scan prints in the display's unit; taking dBm")
            step_hz = (points[-1][0] - points[0][0]) / max(len(points) - 1, 1)
            levels_dbm = [level for _, level in points]
            yield from self._reports(Sweep(levels_dbm, points[0][0], step_hz, self._rbw_hz), True)

    def _reports(self, sweep: Sweep, is_text: bool = False) -> Iterator[Report]:
        if obstacle := self._settings.obstacle(is_text):
            yield self._notice(f"skipped sweeps: {obstacle}")
            return
        sweep = self._settings.allow_for(sweep)
        if sweep.shortfall_db:
            yield self._notice(f"its settings take {sweep.shortfall_db:g} dB off; added back")
        if not sweep.rbw_hz and len(sweep.levels_dbm) > 1:
            yield self._notice("the capture has no RBW; summing the points, which may read high")
        yield from self._sweeps.add(sweep)

    def _notice(self, text: str) -> Notice:
        return Notice(self._device.id, text)
