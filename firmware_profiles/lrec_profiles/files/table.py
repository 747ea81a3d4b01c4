"""Tables of text and numbers, as spreadsheets and scripts save them."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lrec_profiles.errors import Problem
from lrec_profiles.files.grid import BadCell, Problems
from lrec_profiles.files.headers import Column, Header, split_title
from lrec_profiles.files.hints import did_you_mean, quoted
from lrec_profiles.files.table_source import locate_table
from lrec_profiles.quantities import convert, find_unit, parse_unit, split_quantity
from lrec_profiles.units import may_be_thousands, parse_number

_TOTALS = ("total", "totals", "grand total", "sum")
_NO_VALUE = ("-", "\u2013", "\u2014", "n/a")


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
    columns = [
        Column(name, (title,), name in numbers, required=name not in optional)
        for name, title in titles.items()
    ]
    table = DataTable(path, columns)
    return table.rows({c: index for c in columns if (index := table.find(c)) is not None})


class DataTable:
    """The cells under a header that has the required columns. Methods raise `InputError`."""

    def __init__(self, path: Path, columns: Sequence[Column], sheet: str | None = None) -> None:
        self._problems = problems = Problems(str(path))
        required = [column for column in columns if column.required]
        grid, heading, self.notes = locate_table(path, required, sheet)
        self.header_line, self._delimiter = heading.line, heading.delimiter
        self._header, self.titles = Header(heading.cells), [c.strip() for c in heading.cells]
        for column in required:
            if self.find(column) is None:
                hint = did_you_mean(column.titles[0], filter(None, self.titles))
                problems.note(heading.line, f"no column {quoted(column.titles[0])}{hint}")
        problems.raise_any()
        self._records = list(grid.records(heading, problems))
        width = max((len(cells) for _, cells in self._records), default=0)
        self.titles += [""] * (width - len(self.titles))
        self._header = Header([self.label(index) for index in range(len(self.titles))])
        # The lines above the header, such as a title.
        self.above = [
            h.cells
            for h in grid.headings()
            if h.line < heading.line and h.delimiter == heading.delimiter and any(h.cells)
        ]
        self._units_row = self._take_units_row()

    def find(self, column: Column, taken: Sequence[int] = ()) -> int | None:
        found = self._header.find(column, taken)
        if len(found) > 1:
            title = quoted(split_title(self.titles[found[0]])[0] or column.titles[0])
            self._problems.fail(self.header_line, f"two columns are named {title}; rename one")
        return found[0] if found else None

    def label(self, index: int) -> str:
        return self.titles[index] or f"column {index + 1}"

    def cells(self, index: int) -> list[str]:
        """Those of a column that are not empty."""
        return [cells[index] for _, cells in self._records if index < len(cells) and cells[index]]

    def filled_columns(self) -> list[int]:
        return sorted({i for _, cells in self._records for i, cell in enumerate(cells) if cell})

    def unit(self, index: int, wanted: str) -> str | None:
        """A column's unit as spelt: in its header, under it, or in brackets in a title over it."""
        if own := split_title(self.titles[index])[1] or self._units_row.get(index):
            return own
        over = next(filter(None, reversed(self.above[-1][: index + 1])), "") if self.above else ""
        spelling = split_title(over)[1] if over.endswith((")", "]")) else None
        try:
            return spelling if spelling and parse_unit(spelling, wanted) else None
        except ValueError:
            return None

    def note(self, message: str) -> None:
        """A warning about the header."""
        self.notes.append(Problem(message, self._problems.file, self.header_line))

    def rows(self, columns: Mapping[Column, int], plain: Collection[int] = ()) -> list[Row]:
        """In the columns `plain`, what the header has in brackets is no unit."""
        problems, units = self._problems, {}
        for column, index in columns.items():
            if column.unit and index not in plain:
                units[index] = self.unit(index, column.unit) or column.unit
                try:
                    parse_unit(units[index], column.unit)
                except ValueError as error:
                    problems.fail(self.header_line, f"column {quoted(self.label(index))}: {error}")
        self._check_commas([index for column, index in columns.items() if column.is_number])
        rows = []
        for line, cells in self._records:
            if cells[0].casefold().rstrip(":") in _TOTALS:
                problems.note(line, "this looks like a row of totals; remove or rename it")
                continue
            rows.append(row := Row(line, {}, {}))
            for column, index in columns.items():
                try:
                    _fill(row, column, cells[index] if index < len(cells) else "", units.get(index))
                except ValueError as error:
                    problems.note(line, f"column {quoted(self.label(index))}: {error}")
        problems.raise_any()
        if not rows:
            problems.fail(self.header_line, "there are no rows under the header")
        return rows

    def _take_units_row(self) -> dict[int, str]:
        """Some tables have their units in a row of their own, under the header."""
        first = self._records[0][1] if self._records else []
        units = {i: cell.strip("()[] ") for i, cell in enumerate(first)}
        units = {i: unit for i, unit in units.items() if unit and unit not in _NO_VALUE}
        known = {i: unit for i, unit in units.items() if find_unit(unit)}
        has_number = any(re.match(r"\W*\d", unit) for unit in units.values())
        if len(known) < 2 or has_number:
            return {}
        del self._records[0]
        return units

    def _check_commas(self, indexes: list[int]) -> None:
        """A comma is a decimal mark only where the table shows that it cannot mark thousands."""
        numbers = [
            (line, match[0])
            for line, cells in self._records
            for index in indexes
            if index < len(cells) and (match := re.match(r"\W?[\d.,]+(?:[eE]\S+)?", cells[index]))
        ]
        commas = [(line, cell) for line, cell in numbers if "," in cell]
        points = [(line, cell) for line, cell in numbers if "." in cell]
        if not commas:
            return
        doubtful = [(line, cell) for line, cell in commas + points if may_be_thousands(cell)]
        shown = self._delimiter == ";" or not all(may_be_thousands(cell) for _, cell in commas)
        if doubtful and (points or not shown):
            line, cell = doubtful[0]
            mend = "write all decimals with a point, and no thousands separators"
            self._problems.fail(line, f"{quoted(cell)} could be a decimal or thousands; {mend}")


def _fill(row: Row, column: Column, cell: str, unit: str | None) -> None:
    if isinstance(cell, BadCell):
        raise ValueError(cell)
    if not cell or (not column.required and column.unit and cell.casefold() in _NO_VALUE):
        if column.required:
            raise ValueError("it is empty; fill it in, or remove the row")
    elif column.unit:
        number, own_unit = split_quantity(cell)
        given = parse_unit(own_unit or unit or column.unit, column.unit)
        row.numbers[column.name] = convert(parse_number(number), given, column.unit)
    elif column.is_number:
        row.numbers[column.name] = parse_number(cell)
    else:
        row.text[column.name] = cell
