"""Finds a table in a file: text or a workbook, which sheet, and which line is the header."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files.delimited import DelimitedText
from lrec_profiles.files.grid import Grid, Heading
from lrec_profiles.files.headers import Column, Header
from lrec_profiles.files.hints import MAX_LISTED, quoted
from lrec_profiles.files.text import OLD_OFFICE_MARK, ZIP_MARK, decode_text, read_bytes
from lrec_profiles.files.workbook import Sheet, read_sheets


def locate_table(
    path: Path, required: Sequence[Column], sheet: str | None = None
) -> tuple[Grid, Heading, list[Problem]]:
    """With warnings of what else the file holds. Raises `InputError`."""
    raw = read_bytes(path)
    notes: list[Problem] = []
    grid: Grid
    if raw.startswith(OLD_OFFICE_MARK):
        mend = "save it as .xlsx without a password, or as CSV"
        raise _error(path, f"this is an old .xls workbook, or one with a password; {mend}")
    if raw.startswith(ZIP_MARK):
        grid, notes = _choose_sheet(read_sheets(raw, path, sheet), required, path)
    elif path.suffix.lower() == ".xlsx" and not _is_text_table(raw, path, required):
        raise _error(path, "this is no workbook, or a damaged one; save it again as .xlsx or CSV")
    elif sheet is not None:
        raise _error(path, 'this is text, which has no sheets; remove "sheet"')
    else:
        grid = DelimitedText(decode_text(raw, path))
    found, heading = _best_heading(grid, required)
    if heading is None or (required and not found):
        titles = ", ".join(column.titles[0] for column in required)
        raise _error(path, f"no header found; add a line that names the columns {titles}")
    return grid, heading, notes


def _error(path: Path, message: str) -> InputError:
    return InputError(Problem(message, str(path), 1))


def _is_text_table(raw: bytes, path: Path, required: Sequence[Column]) -> bool:
    try:
        return _best_heading(DelimitedText(decode_text(raw, path)), required)[0] > 0
    except InputError:
        return False


def _best_heading(grid: Grid, required: Sequence[Column]) -> tuple[int, Heading | None]:
    """The first line that holds the most required columns, and how many that is."""
    best, chosen = (0, -1.0), None
    for heading in grid.headings():
        if any(cell.strip() for cell in heading.cells):
            header = Header(heading.cells)
            found = sum(bool(header.find(column)) for column in required)
            # A title such as "id x y of the nodes" holds them too, but among other words.
            score = (found, found / len(heading.cells) if heading.delimiter == " " else 1.0)
            if score > best:
                best, chosen = score, heading
    return best[0], chosen


def _choose_sheet(
    sheets: list[Sheet], required: Sequence[Column], path: Path
) -> tuple[Sheet, list[Problem]]:
    if not sheets:
        raise _error(path, "there is nothing in it to read; check that it was saved")
    ranks = [(_best_heading(sheet, required)[0], not sheet.is_hidden) for sheet in sheets]
    top = max(ranks)
    best = [sheet for sheet, rank in zip(sheets, ranks, strict=True) if rank == top]
    mend = f"sheet = {quoted(best[0].name)}"
    if len(best) > 1 and top[0] == len(required):
        raise _error(path, f"the sheets {_names(best)} each hold a table; choose, as in {mend}")
    if not (others := [sheet for sheet in sheets if sheet is not best[0]]):
        return best[0], []
    message = f"the sheet {quoted(best[0].name)} is read, and not {_names(others)}"
    return best[0], [Problem(f"{message}; if that is right, write {mend}", str(path), 1)]


def _names(sheets: Iterable[Sheet]) -> str:
    return ", ".join([quoted(sheet.name) for sheet in sheets][:MAX_LISTED])
