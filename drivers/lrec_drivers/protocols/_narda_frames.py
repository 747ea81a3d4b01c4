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
WORDS = re.compile(rb"[0-9A-Za-z .,:=\r\n-]*")
CUT_FRAME = re.compile(rb"(?:T.{0,3})?", re.DOTALL)
MAX_GAP_BYTES = 32
LOOK_AHEAD_BYTES = 96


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


def _is_boundary(data: bytes, position: int) -> bool:
    """A frame starts here, or the capture ends, perhaps inside a last frame."""
    return CUT_FRAME.fullmatch(data, position) is not None or _frame_at(data, position) is not None


def _trusted_frame_at(data: bytes, start: int, skipped: int) -> bytes | None:
    """A field frame has no checksum, so its neighbours must vouch for it.

    `skipped` counts the bytes since the last frame, or since the start of the capture.
    """
    frame = _frame_at(data, start)
    if frame is None or frame[0] not in b"TA":
        return frame
    end, before = start + len(frame), data[max(start - 4, 0) : start]
    followed = _is_boundary(data, end)
    if not skipped and (followed or MINOR_FRAME.match(data, end)):
        return frame
    is_text = TEXT.fullmatch(frame) is not None
    if _frame_at(data, end) or (followed and not is_text):
        return frame
    if any(_frame_at(data, inside) for inside in range(start + 1, end)):
        return None
    # As between two beacons. Noise seldom has three frames so close together.
    ahead = range(end, min(end + MAX_GAP_BYTES, len(data)) + 1)
    is_near = skipped <= MAX_GAP_BYTES and any(_is_boundary(data, at) for at in ahead)
    if is_text:
        # One float in twenty is printable, but seldom a word, or the middle of one.
        in_a_word = skipped > 0 and before[-1:].isalpha() and not followed
        trusted = is_near and not in_a_word and WORDS.fullmatch(frame) is None
    else:
        trusted = is_near or not skipped or bool(TEXT.fullmatch(before + data[end : end + 4]))
    return frame if trusted else None


def capture_reports(device_id: str, chunks: Iterable[bytes]) -> Iterator[Report]:
    data, position, skipped = b"", 0, 0
    for chunk in chain(chunks, [None]):
        kept = min(position, 4)
        data, position = data[position - kept :] + (chunk or b""), kept
        while position < len(data) - (0 if chunk is None else LOOK_AHEAD_BYTES):
            if frame := _trusted_frame_at(data, position, skipped):
                position, skipped = position + len(frame), 0
                if frame[0] in b"TA" and (report := field_report(device_id, frame)):
                    yield report
                elif frame[:1] == b"v":
                    yield Identity(device_id, frame[1:-1].decode())
            elif not skipped and (minor := MINOR_FRAME.match(data, position)):
                position = minor.end()
            else:
                if not skipped:
                    yield Notice(device_id, "skipped bytes that are no reply of an EP-60x")
                start = FRAME_START.search(data, position + 1)
                step = (start.start() if start else len(data)) - position
                position, skipped = position + step, skipped + step
