"""The sheets of an .xlsx workbook, with each cell as the text that it shows."""

import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat
from pathlib import Path
from typing import Any

from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files.grid import MAX_ROWS, MAX_TITLE_LINES, BadCell, Heading, Problems
from lrec_profiles.files.hints import did_you_mean, quoted
from lrec_profiles.printing import printable
from lrec_profiles.quantities import find_unit

MAX_UNPACKED_BYTES = 32 * 2**20
MAX_PARTS = 1000
# Counting empty ones to the left of a row's last, and empty rows as one each.
MAX_CELLS = 4_000_000

_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_RESAVE = "open it in a spreadsheet program, and save it as .xlsx or CSV"


@dataclass(frozen=True, slots=True)
class Sheet:
    name: str
    # By row number; empty rows are left out.
    rows: dict[int, list[str]]
    is_hidden: bool = False

    def headings(self) -> Iterator[Heading]:
        for number, _ in zip(self.rows, range(MAX_TITLE_LINES), strict=False):
            yield Heading(number, ["" if isinstance(c, BadCell) else c for c in self.rows[number]])

    def records(self, header: Heading, problems: Problems) -> Iterator[tuple[int, list[str]]]:
        return ((number, cells) for number, cells in self.rows.items() if number > header.line)


def read_sheets(raw: bytes, path: Path, name: str | None = None) -> list[Sheet]:
    """The sheet of that name, or else all that are not empty. Raises `InputError`."""
    try:
        import openpyxl  # noqa: F401
    except ImportError:
        mend = "run `pip install openpyxl` (the extra [xlsx]), or save it as CSV"
        raise InputError(Problem(f"a workbook needs openpyxl; {mend}", str(path))) from None
    try:
        with warnings.catch_warnings():
            # They are about styles and extensions, which are not read.
            warnings.simplefilter("ignore")
            return _Workbook(_unpack(raw)).sheets(name)
    except InputError as error:
        raise InputError(Problem(str(error), str(path))) from None
    except Exception as error:  # A damaged file makes openpyxl raise nearly anything.
        cause = printable(str(error).partition("\n")[0][:120]) or type(error).__name__
        message = f"this workbook is damaged and cannot be read ({cause}); {_RESAVE}"
        raise InputError(Problem(message, str(path))) from None


def _unpack(raw: bytes) -> dict[str, bytes]:
    """Never more than the limit, whatever sizes the archive declares."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        members = archive.infolist()
        if len(members) > MAX_PARTS or sum(m.file_size for m in members) > MAX_UNPACKED_BYTES:
            limit = f"{MAX_UNPACKED_BYTES // 2**20} MiB or {MAX_PARTS:,} parts"
            mend = "copy the table alone to a new workbook, or save it as CSV"
            raise InputError(f"unpacked, it is larger than the limit of {limit}; {mend}")
        is_plain = all(m.compress_type <= zipfile.ZIP_DEFLATED for m in members)
        if not is_plain or "xl/workbook.xml" not in archive.namelist():
            raise InputError(f"this is an archive or document, but no .xlsx workbook; {_RESAVE}")
        parts = {}
        for member in members:
            with archive.open(member) as file:
                parts[member.filename] = file.read(member.file_size + 1)
    # An entity can expand without bound, and no spreadsheet program writes one.
    if any(b"<!ENTITY" in part.replace(b"\0", b"") for part in parts.values()):
        raise InputError(f"this workbook declares XML entities, which are refused; {_RESAVE}")
    return parts


class _Workbook:
    def __init__(self, parts: dict[str, bytes]) -> None:
        self._parts, self._cells = parts, 0
        self._stored = io.BytesIO()
        with zipfile.ZipFile(self._stored, "w") as archive:
            for name, part in parts.items():
                archive.writestr(name, part)
        # Scripts that cannot calculate store 0 for each formula, and set this.
        self._awaits_calculation = b'fullCalcOnLoad="1"' in parts["xl/workbook.xml"]

    def _open(self, *, results: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(self._stored, read_only=True, data_only=results, keep_links=False)

    def sheets(self, name: str | None) -> list[Sheet]:
        found = self._open(results=True).worksheets
        if name is not None:
            titles = [sheet.title for sheet in found]
            found = [s for s in found if s.title.strip().casefold() == name.casefold()]
            if not found:
                raise InputError(f"it has no sheet {quoted(name)}{did_you_mean(name, titles)}")
        sheets = [Sheet(s.title, self._rows(s), s.sheet_state != "visible") for s in found]
        return [sheet for sheet in sheets if sheet.rows]

    def _rows(self, sheet: Any) -> dict[int, list[str]]:
        # openpyxl's streaming reader does not tell of merged cells, so they come from the XML.
        xml = self._parts[sheet._worksheet_path]
        if xml.count(b"</row>") > MAX_ROWS:
            raise InputError(f"more rows than the limit of {MAX_ROWS:,}")
        sources: Iterator[Any] = repeat(())
        if _FORMULA.search(xml):
            sources = _all_rows(self._open(results=False)[sheet.title])
        rows = {}
        for number, (row, source) in enumerate(zip(_all_rows(sheet), sources, strict=False), 1):
            self._count(len(row) or 1)
            if not row:
                continue
            cells = [_text(cell) for cell in row]
            for index, cell in enumerate(source):
                if cell.data_type == "f" and self._lacks_result(row[index]):
                    what = f"the formula in {cell.coordinate} has no saved result"
                    cells[index] = BadCell(f"{what}; {_RESAVE}")
            if any(cells):
                rows[number] = cells
        self._fill_merged(rows, xml)
        return rows

    def _count(self, cells: int) -> None:
        self._cells += cells
        if self._cells > MAX_CELLS:
            mend = "copy the table alone to a new workbook"
            raise InputError(f"more cells than the limit of {MAX_CELLS:,}; {mend}")

    def _lacks_result(self, cell: Any) -> bool:
        if cell.value is None:
            return bool(cell.data_type != "str")
        return self._awaits_calculation and cell.value == 0

    def _fill_merged(self, rows: dict[int, list[str]], xml: bytes) -> None:
        """A cell that is merged down over several rows holds for each of them."""
        from openpyxl.utils import column_index_from_string

        for letters, first, last in _MERGED.findall(xml):
            column, top = column_index_from_string(letters.decode()) - 1, rows.get(int(first), [])
            below = range(int(first) + 1, int(last) + 1) if column < len(top) else range(0)
            self._count(len(below))
            for cells in filter(None, map(rows.get, below)):
                self._count(max(0, column + 1 - len(cells)))
                cells += [""] * (column + 1 - len(cells))
                cells[column] = top[column]


def _all_rows(sheet: Any) -> Iterator[Any]:
    # Some programs declare a smaller range than they fill.
    sheet.reset_dimensions()
    rows: Iterator[Any] = iter(sheet.iter_rows())
    return rows


def _text(cell: Any) -> str:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "e":
        return BadCell(f"{cell.coordinate} shows the error {quoted(value)}; mend its formula")
    if isinstance(value, datetime.date | datetime.time | datetime.timedelta):
        mend = "format the column as text or numbers, and type it again"
        return BadCell(f"{cell.coordinate} holds a date or time ({value}); {mend}")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        return unicodedata.normalize("NFC", value).strip()
    return _number_text(value, cell.number_format or "")


def _number_text(value: float, number_format: str) -> str:
    """With what its format adds to its meaning: leading zeros, a per cent sign or a unit."""
    text = str(value) if isinstance(value, int) else f"{value:.15g}"
    if number_format == "General":
        return text
    if re.fullmatch("0+", number_format) and text.isdecimal():
        return text.zfill(len(number_format))
    positive = number_format.partition(";")[0]
    if positive.endswith("%"):
        return f"{value * 100:.15g}%"
    suffix = re.sub(r'^(?:General|[#0,.?]+)|["\\]', "", positive).strip()
    return f"{text} {suffix}" if find_unit(suffix) else text
