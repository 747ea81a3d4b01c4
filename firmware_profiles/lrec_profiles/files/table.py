"""Tables of text and numbers, as spreadsheets and scripts save them."""

import csv
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files.document import MAX_PROBLEMS
from lrec_profiles.files.hints import did_you_mean, quoted
from lrec_profiles.files.text import read_text
from lrec_profiles.units import may_be_thousands, parse_number

MAX_ROWS = 200_000
MAX_TITLE_LINES = 50

_DELIMITERS = "\t;,| "
_TOTALS = ("total", "totals", "grand total", "sum")


@dataclass(frozen=True, slots=True)
class Row:
    """An optional column that is absent, or empty in this row, has no entry."""

    line: int
    text: dict[str, str]
    numbers: dict[str, float]


def read_table(
    path: Path,
    *,
    text: Collection[str] = (),
    numbers: Collection[str] = (),
    optional: Collection[str] = (),
    headers: Mapping[str, str] | None = None,
) -> list[Row]:
    """The columns named in `text` and `numbers`; `headers` has those titled otherwise in the file.

    Raises `InputError` with every bad row.
    """
    titles = {name: (headers or {}).get(name, name) for name in (*text, *numbers)}
    reader = _Reader(str(path), read_text(path).split("\n"))
    reader.find_header([title for name, title in titles.items() if name not in optional])
    columns = {name: i for name, title in titles.items() if (i := reader.column(title)) is not None}
    records = list(reader.records())
    reader.check_commas(records, [columns[name] for name in numbers if name in columns])
    rows = []
    for line, cells in records:
        row = Row(line, {}, {})
        for name, column in columns.items():
            try:
                if not cells[column]:
                    if name not in optional:
                        raise ValueError("it is empty; fill it in, or remove the row")
                elif name in numbers:
                    row.numbers[name] = parse_number(cells[column])
                else:
                    row.text[name] = cells[column]
            except ValueError as error:
                reader.note(line, f"column {quoted(titles[name])}: {error}")
        rows.append(row)
    if reader.problems:
        raise InputError(*sorted(reader.problems, key=lambda problem: problem.line or 0))
    if not rows:
        reader.fail(reader.header_line, "there are no rows under the header")
    return rows


def _folded(title: str) -> str:
    return re.sub(r"[\s_()\[\]-]+", "_", title.casefold().lstrip("#")).strip("_")


def _header_cells(line: str, delimiter: str) -> list[str]:
    line = line.lstrip("# ") if delimiter == " " else line
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


class _Reader:
    def __init__(self, file: str, lines: list[str]) -> None:
        self.file, self.lines = file, lines
        self.problems: list[Problem] = []
        self.header: list[str] = []
        self.header_line, self.delimiter = 1, ","

    def note(self, line: int, message: str) -> None:
        if len(self.problems) >= MAX_PROBLEMS:
            raise InputError(*self.problems, f"stopped after {MAX_PROBLEMS} errors")
        self.problems.append(Problem(message, self.file, line))

    def fail(self, line: int, message: str) -> NoReturn:
        raise InputError(*self.problems, Problem(message, self.file, line))

    def find_header(self, titles: list[str]) -> None:
        """The first line that holds the most titles, split by whichever delimiter shows them."""
        wanted = {_folded(title) for title in titles}
        best = (-1, 0.0)
        for number, line in enumerate(self.lines[:MAX_TITLE_LINES], 1):
            for delimiter in _DELIMITERS:
                cells = _header_cells(
                    line.replace("\t", " ") if delimiter == " " else line, delimiter
                )
                found = len(wanted.intersection(map(_folded, cells)))
                # A title such as "id x y of the nodes" holds them too, but among other words.
                score = (found, found / len(cells) if delimiter == " " and cells else 1.0)
                if score > best:
                    best, self.header, self.header_line = score, cells, number
                    self.delimiter = delimiter
        if best[0] <= 0:
            self.fail(1, f"no header found; add a line that names the columns {', '.join(titles)}")
        for title in titles:
            if self.column(title) is None:
                hint = did_you_mean(title, self.header)
                self.note(self.header_line, f"no column {quoted(title)}{hint}")
        if self.problems:
            raise InputError(*self.problems)

    def column(self, title: str) -> int | None:
        found = [i for i, cell in enumerate(self.header) if _folded(cell) == _folded(title)]
        if len(found) > 1:
            self.fail(self.header_line, f"two columns are named {quoted(title)}; rename one")
        return found[0] if found else None

    def records(self) -> Iterator[tuple[int, list[str]]]:
        body = self.lines[self.header_line :]
        if len(body) > MAX_ROWS:
            self.fail(self.header_line + MAX_ROWS, f"more rows than the limit of {MAX_ROWS:,}")
        if self.delimiter == " ":
            body = [line.replace("\t", " ").strip() for line in body]
        # A comment starts "# "; "#7" may be an id.
        body = ["" if re.match(r"#(\s|$)", line) else line + "\n" for line in body]
        # A quote left open would swallow the rows below it, and this last empty line with them.
        reader = csv.reader([*body, "\n"], delimiter=self.delimiter, skipinitialspace=True)
        width = max(i for i, title in enumerate(self.header, 1) if title.strip())
        line = self.header_line + 1
        try:
            for record in reader:
                cells = [cell.strip() for cell in record]
                if record and self.header_line + reader.line_num > len(self.lines):
                    self.note(line, "a quote is not closed; close it")
                elif cells and cells[0].casefold().rstrip(":") in _TOTALS:
                    self.note(line, "this looks like a row of totals; remove or rename it")
                elif any(cells[width:]):
                    mend = "quote a cell that holds the separator, and write decimals with a point"
                    self.note(line, f"{len(cells)} cells under a header of {width}; {mend}")
                elif self.delimiter == " " and 0 < len(cells) < width:
                    self.note(line, f"{len(cells)} cells under a header of {width}; fill each in")
                elif any(cells):
                    yield line, cells + [""] * (width - len(cells))
                line = self.header_line + reader.line_num + 1
        except csv.Error:
            self.fail(line, "a cell is too long; close its quote")

    def check_commas(self, records: list[tuple[int, list[str]]], columns: list[int]) -> None:
        """A comma is a decimal mark only where the table shows that it cannot mark thousands."""
        cells = [(line, cells[column]) for line, cells in records for column in columns]
        commas = [(line, cell) for line, cell in cells if "," in cell]
        points = [(line, cell) for line, cell in cells if "." in cell]
        if not commas:
            return
        doubtful = [(line, cell) for line, cell in commas + points if may_be_thousands(cell)]
        shown = self.delimiter == ";" or not all(may_be_thousands(cell) for _, cell in commas)
        if doubtful and (points or not shown):
            line, cell = doubtful[0]
            mend = "write all decimals with a point, and no thousands separators"
            self.fail(line, f"{quoted(cell)} could be a decimal or thousands; {mend}")
