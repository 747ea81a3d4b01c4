"""The EP-60x's binary replies, and how to find them in a capture without knowing the queries."""

import re
import struct
from collections.abc import Iterable, Iterator
from itertools import chain

from lrec_drivers.messages import Identity, Notice, ProbeReport, Report
from lrec_drivers.protocols._field import IMPEDANCE_OHM

VERSION = rb"vEP-?60\d:[ -:<-~]{1,24};"
# Frames that noise seldom imitates, and then those that count only straight after another.
FRAME = re.compile(rb"T.{4}|A.{12}|#\d\d[?!efk][ 0-9A-Za-z]{0,8}\*|" + VERSION, re.DOTALL)
MINOR_FRAME = re.compile(rb"k.{4}|[bt][\x00-\x03].|[ex]|\d\d/\d\d;|s[0-9A-Z]{10}", re.DOTALL)
FRAME_START = re.compile(rb"[TA#v]")
TEXT = re.compile(rb"[ -~\r\n]*")
LOOK_AHEAD_BYTES = 64


def field_report(device_id: str, frame: bytes) -> ProbeReport | None:
    """`T` holds the square of the total field; `A` holds the three axes, not squared."""
    values = struct.unpack(f"<{len(frame) // 4}f", frame[1:])
    squares = values if frame[:1] == b"T" else [value * abs(value) for value in values]
    # Nine in ten shifted floats fall outside 0.001 to 10,000 V/m.
    if all(square == 0 or 1e-6 <= square <= 1e8 for square in squares):
        return ProbeReport(device_id, sum(squares) / IMPEDANCE_OHM)
    return None


def _frame_at(data: bytes, start: int) -> bytes | None:
    found = FRAME.match(data, start)
    if found is None or (found[0][0] in b"TA" and field_report("", found[0]) is None):
        return None
    return found[0]


def _trusted_frame_at(data: bytes, start: int, in_step: bool) -> bytes | None:
    """A field frame has no checksum, so its neighbours must vouch for it."""
    frame = _frame_at(data, start)
    if frame is None or frame[0] not in b"TA":
        return frame
    end = start + len(frame)
    followed = end == len(data) or _frame_at(data, end) is not None
    if TEXT.fullmatch(frame):
        trusted = in_step and (followed or MINOR_FRAME.match(data, end) is not None)
    elif followed:
        trusted = True
    elif any(_frame_at(data, inside) for inside in range(start + 1, end)):
        trusted = False
    else:
        around = data[max(start - 4, 0) : start] + data[end : end + 4]
        trusted = in_step or TEXT.fullmatch(around) is not None
    return frame if trusted else None


def capture_reports(device_id: str, chunks: Iterable[bytes]) -> Iterator[Report]:
    data, position, in_step = b"", 0, True
    for chunk in chain(chunks, [None]):
        kept = min(position, 4)
        data, position = data[position - kept :] + (chunk or b""), kept
        while position < len(data) - (0 if chunk is None else LOOK_AHEAD_BYTES):
            if frame := _trusted_frame_at(data, position, in_step):
                position, in_step = position + len(frame), True
                if frame[0] in b"TA" and (report := field_report(device_id, frame)):
                    yield report
                elif frame[:1] == b"v":
                    yield Identity(device_id, frame[1:-1].decode())
            elif in_step and (minor := MINOR_FRAME.match(data, position)):
                position = minor.end()
            else:
                if in_step:
                    yield Notice(device_id, "skipped bytes that are no reply of an EP-60x")
                start = FRAME_START.search(data, position + 1)
                position, in_step = start.start() if start else len(data), False
