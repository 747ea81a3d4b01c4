"""A table in a text file, with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import re
from collections.abc import Iterator

from lrec_profiles.files.grid import MAX_ROWS, MAX_TITLE_LINES, Heading, Problems

_DELIMITERS = "\t;,| "
# No header is longer, and a file that is one long line should be refused at once.
_MAX_HEADER_CHARS = 100_000


class DelimitedText:
    def __init__(self, text: str) -> None:
        self._lines = text.split("\n")

    def headings(self) -> Iterator[Heading]:
        for number, line in enumerate(self._lines[:MAX_TITLE_LINES], 1):
            for delimiter in _DELIMITERS:
                yield Heading(number, _header_cells(line[:_MAX_HEADER_CHARS], delimiter), delimiter)

    def records(self, header: Heading, problems: Problems) -> Iterator[tuple[int, list[str]]]:
        body = self._lines[header.line :]
        if len(body) > MAX_ROWS:
            problems.fail(header.line + MAX_ROWS, f"more rows than the limit of {MAX_ROWS:,}")
        if header.delimiter == " ":
            body = [line.replace("\t", " ").strip() for line in body]
        # A comment starts "# "; "#7" may be an id.
        body = ["" if re.match(r"#(\s|$)", line) else line + "\n" for line in body]
        # A quote left open would swallow the rows below it, and this last empty line with them.
        reader = csv.reader([*body, "\n"], delimiter=header.delimiter, skipinitialspace=True)
        width = max(i for i, title in enumerate(header.cells, 1) if title.strip())
        line = header.line + 1
        try:
            for record in reader:
                cells = [cell.strip() for cell in record]
                count = f"{len(cells)} cells under a header of {width}"
                if record and header.line + reader.line_num > len(self._lines):
                    problems.note(line, "a quote is not closed; close it")
                elif any(cells[width:]):
                    mend = "quote a cell that holds the separator, and write decimals with a point"
                    problems.note(line, f"{count}; {mend}")
                elif header.delimiter == " " and 0 < len(cells) < width:
                    problems.note(line, f"{count}; fill each in")
                elif any(cells):
                    yield line, cells
                line = header.line + reader.line_num + 1
        except csv.Error:
            problems.fail(line, "a cell is too long; close its quote")


def _header_cells(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        # In "x (m) y (m)" a unit belongs to the word before it.
        words = " ".join(line.lstrip("# \t").split())
        line = words if '"' in words else re.sub(r" (?=[(\[])", "", words)
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
