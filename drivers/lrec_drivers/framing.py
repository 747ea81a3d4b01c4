"""Cuts a byte stream into lines, and reads numbers and JSON that may be anything."""

import codecs
import json
import math
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from pydantic_core import from_json

from lrec_drivers.messages import MAX_MESSAGE_BYTES


class Lines:
    """Whole lines only. One that outgrows `max_bytes` is dropped to its end, tail and all."""

    def __init__(self, terminator: bytes = b"\n", max_bytes: int = MAX_MESSAGE_BYTES) -> None:
        self._terminator = terminator
        self._max_bytes = max_bytes
        self._pending = b""
        self._overflowed = False

    def feed(self, data: bytes) -> list[bytes]:
        *lines, self._pending = (self._pending + data).split(self._terminator)
        if lines and self._overflowed:
            del lines[0]
            self._overflowed = False
        if len(self._pending) > self._max_bytes:
            # Keep what may be the start of a terminator.
            self._pending = self._pending[len(self._pending) + 1 - len(self._terminator) :]
            self._overflowed = True
        return [line for line in lines if len(line) <= self._max_bytes]


def capture_text(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A text capture as UTF-8 with no byte-order mark, and with its last line ended."""
    rest, head = iter(chunks), b""
    while len(head) < 3 and (chunk := next(rest, None)) is not None:
        head += chunk
    if head[:2] in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE):
        yield from map(str.encode, codecs.iterdecode(chain([head], rest), "utf-16", "replace"))
    else:
        yield from chain([head.removeprefix(codecs.BOM_UTF8)], rest)
    yield b"\n"


def capture_lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """A capture's lines, trimmed and not empty, however they end; the last needs no ending."""
    lines = Lines()
    for chunk in capture_text(chunks):
        yield from filter(None, map(bytes.strip, lines.feed(chunk.replace(b"\r", b"\n"))))


def parse_json(payload: bytes) -> Any:
    """The JSON value, or None for anything else."""
    try:
        # Faster than `json`. With its cache on, it would keep the names from a flood.
        return from_json(payload, cache_strings=False)
    except ValueError:
        pass  # It refuses half a surrogate pair and deep nesting, which must not hide a reading.
    try:
        return json.loads(payload.decode())
    except (ValueError, RecursionError):
        return None


def finite(value: object) -> float | None:
    """A JSON number as a float; None for NaN, infinity, booleans and all other types."""
    if type(value) is float:
        return value if math.isfinite(value) else None
    if type(value) is int and abs(value) < 1e300:
        return float(value)
    return None
