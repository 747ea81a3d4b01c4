"""Tests of form, for output with neither a mark nor a receipt, such as an earlier release's."""

import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from lrec_ctl.storage.marks import read_start

_HEAD_BYTES = 64 * 1024
_MAX_ROW_BYTES = 16 * 2**20
_CELL = rb'(?:"(?:[^"]++|"")*+"|[^",\n]*+)'


def starts_with(*heads: str) -> Callable[[Path], bool]:
    starts = tuple(head.encode() for head in heads)
    return lambda path: read_start(path, _HEAD_BYTES).startswith(starts)


def holds(*texts: str) -> Callable[[Path], bool]:
    """The file has all of these somewhere."""

    def test(path: Path) -> bool:
        content = read_start(path)
        return all(text.encode() in content for text in texts)

    return test


def csv_table(*heads: str, first_cell: str) -> Callable[[Path], bool]:
    """It starts with one of these, and each row has a cell for each title, the first as given.

    A note, a row typed by hand or a time that a spreadsheet has rewritten breaks that form.
    """

    def test(path: Path) -> bool:
        if not starts_with(*heads)(path):
            return False
        with path.open("rb") as file:
            commas = file.readline(_HEAD_BYTES).count(b",")
            row = re.compile(b"(?:%b)(?:,%b){%d}\r?\n" % (first_cell.encode(), _CELL, commas))
            return all(map(row.fullmatch, _rows(file)))

    return test


def _rows(file: BinaryIO) -> Iterator[bytes]:
    """A line break between quotes is part of a cell."""
    lines: list[bytes] = []
    quotes = size_bytes = 0
    while line := file.readline(_MAX_ROW_BYTES):
        lines.append(line)
        quotes, size_bytes = quotes + line.count(b'"'), size_bytes + len(line)
        if quotes % 2 == 0 or size_bytes >= _MAX_ROW_BYTES:
            yield b"".join(lines)
            lines, quotes, size_bytes = [], 0, 0
    yield from lines[:1]
