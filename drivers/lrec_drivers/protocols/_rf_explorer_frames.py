"""Finds the RF Explorer's lines and sweeps among the other traffic on its port."""

import re
from dataclasses import dataclass
from typing import Literal

ABORT = b"\xff\xfe\xff\xfe\x00"
START = re.compile(
    rb"#C2-M:(?P<model>\d{3}),(?P<expansion>\d{3}),(?P<firmware>[ -~]{1,16})\r\n"
    rb"|#C2-[Ff]:(?P<config>-?\d{1,9}(?:,-?\d{1,9}){9,16})\r\n"
    rb"|#a(?P<stage>\d)\r\n"
    rb"|#CAL:(?P<calibrated>\d\d)[ -~]{0,16}\r\n"
    rb"|#C\+(?P<calculator>[\x00-\x09\d])\r\n"
    rb"|DSP:(?P<dsp>\d)\r\n"
    rb"|\$(?P<sweep>[Ss].|z..)",
    re.DOTALL,
)
LONGEST_LINE_BYTES = 200


@dataclass(frozen=True, slots=True)
class Model:
    code: int
    expansion: int
    firmware: str


@dataclass(frozen=True, slots=True)
class Config:
    """Old firmware leaves out the RBW, the offset and the calculator."""

    start_hz: int
    step_hz: int
    top_dbm: int
    points: int
    on_expansion: bool
    mode: int
    rbw_hz: int | None
    offset_db: int
    calculator: int


@dataclass(frozen=True, slots=True)
class RfExplorerSetting:
    """A line that gives one number. "calibrated" has a digit for each module, the main first."""

    name: Literal["stage", "calibrated", "calculator", "dsp"]
    value: int


@dataclass(frozen=True, slots=True)
class Levels:
    """None for a sweep that was aborted, or that lost or gained bytes."""

    dbm: list[float] | None


Frame = Model | Config | RfExplorerSetting | Levels


def _config(text: bytes) -> Config:
    fields = [int(field) for field in text.split(b",")]
    rbw_khz, offset_db, calculator = [*fields[10:], 0, 0, 0][:3]
    return Config(
        start_hz=fields[0] * 1000,
        step_hz=fields[1],
        top_dbm=min(max(fields[2], -999), 999),
        points=fields[4],
        on_expansion=fields[5] == 1,
        mode=fields[6],
        rbw_hz=rbw_khz * 1000 if rbw_khz > 0 else None,
        offset_db=min(offset_db, 999),
        calculator=calculator,
    )


def _sweep_points(header: bytes) -> int:
    count = int.from_bytes(header[1:], "big")
    return (count or 256) * 16 if header[:1] == b"s" else count


class RfExplorerFrames:
    """Sweeps may hold any byte, so they are read by count and must then end in CRLF."""

    def __init__(self) -> None:
        self._pending = b""
        self._points: int | None = None

    def feed(self, data: bytes, last: bool = False) -> list[Frame]:
        """With `last`, no more will come, so an unfinished sweep is not waited for."""
        data = self._pending + data
        frames: list[Frame] = []
        position = 0
        while found := START.search(data, position):
            position = found.end()
            if not found["sweep"]:
                frames.append(self._line(found))
                continue
            points = _sweep_points(found["sweep"])
            body = data[position : position + points + 2]
            possible = points > 0 and self._points in (None, points) and ABORT not in body
            if possible and len(body) < points + 2 and not last:
                self._pending = data[found.start() :]
                return frames
            if possible and body[points:] == b"\r\n":
                frames.append(Levels([-byte / 2 for byte in body[:points]]))
                position += len(body)
            else:
                frames.append(Levels(None))
                position = found.start() + 1
        self._pending = data[max(position, len(data) - LONGEST_LINE_BYTES) :]
        return frames

    def _line(self, found: re.Match[bytes]) -> Frame:
        if found["model"]:
            return Model(int(found["model"]), int(found["expansion"]), found["firmware"].decode())
        for name in ("stage", "calibrated", "calculator", "dsp"):
            if value := found[name]:
                return RfExplorerSetting(name, int(value) if value.isdigit() else value[0])
        config = _config(found["config"])
        self._points = config.points
        return config
