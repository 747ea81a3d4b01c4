"""Which column of a node table holds which key."""

import re
from collections.abc import Iterator
from pathlib import Path

from lrec_ctl.site.device_tables import NodeFileTable, RequiredNodeKeys
from lrec_profiles.catalog import builtin_names, is_path
from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files import quoted
from lrec_profiles.files.headers import Column, folded, split_title
from lrec_profiles.files.table import DataTable, Row
from lrec_profiles.quantities import parse_unit, split_quantity, unit_of_key

AXES = ("x", "y", "z")

_THINGS = ("node", "mote", "sensor", "tag", "device")
_PLACE_WORDS = ("pos", "position", "coord", "coordinate", "location")
# Headers beside the key's own name, likeliest first. Case, spaces and a unit do not matter.
_OTHER_TITLES = {
    "id": (
        *(f"{thing} {word}" for word in ("id", "", "name") for thing in _THINGS),
        *("name", "label", "identifier"),
        *(f"{thing} {word}" for thing in (*_THINGS, "") for word in ("number", "no", "nr")),
        "#",
    ),
    "x": ("easting", "east"),
    "y": ("northing", "north"),
    "z": ("height", "mounting height", "mount height", "height above floor", "node height"),
    "capacity_j": ("battery capacity", "storage capacity", "energy capacity", "storage", "battery"),
    "initial_j": ("initial energy", "initial charge", "start energy", "starting energy"),
    "drain_w": ("power drain", "consumption", "power consumption", "power draw", "load", "power"),
    "gain_dbi": ("antenna gain",),
    "topic": ("mqtt topic",),
    "port": ("serial port",),
    "baud": ("baud rate",),
}
# Without a unit these could mean anything, such as a battery's percentage.
_VAGUE_TITLES = ("storage", "battery", "load", "power")
_DEGREES = re.compile(r"\b(?:lat|lon|lng|latitude|longitude)\b", re.IGNORECASE)
_OTHER_LENGTH = re.compile(r"\b(?:feet|ft|inch(?:es)?|[cm]m|(?:centi|milli)met(?:re|er)s)\b", re.I)


def read_rows(path: Path, entry: NodeFileTable) -> tuple[list[Row], list[Problem]]:
    """The rows by key, and warnings of all that is not read. Raises `InputError`."""
    named = _named_titles(entry)
    keys = ["id", *AXES, *(key for key in RequiredNodeKeys.model_fields if key != "options")]
    # What the site names comes first, so that no other key takes its column.
    columns = [_column(key, named.get(key), entry) for key in dict.fromkeys([*named, *keys])]
    try:
        table = DataTable(path, columns, entry.sheet)
    except InputError as error:
        raise _with_advice(error) from None
    ignored = {
        index
        for title in entry.ignore_columns
        for index in range(len(table.titles))
        if folded(title) in map(folded, (table.label(index), split_title(table.label(index))[0]))
    }
    found: dict[Column, int] = {}
    reasons: dict[int, str] = {}
    for column in (*columns, *_option_columns(table, named)):
        is_asked_for = column.required or column.name in named
        taken = [] if is_asked_for else [*found.values(), *ignored]
        index = table.find(column, taken)
        if index is None and is_asked_for:
            mend = 'name the right one in "columns"'
            mend += ', or give "z_m" alone' if column.name == "z" else ""
            title = quoted(column.titles[0])
            raise InputError(f"{quoted(entry.file)} has no column {title}; {mend}")
        if index is None or index in taken:
            continue
        if not is_asked_for and (reason := _other_meaning(table, column, index, entry)):
            reasons[index] = reason
        else:
            found[column] = index
    plain = [i for c, i in found.items() if c.name in named and _remark_on_unit(table, c, i)]
    rows = table.rows(found, plain)
    _warn_of_unread(table, {*found.values(), *ignored}, reasons)
    _warn_of_unsaid_units(table, found)
    return rows, table.notes


def _named_titles(entry: NodeFileTable) -> dict[str, str]:
    given = entry.columns.model_dump(exclude_unset=True)
    options = {f"options.{key}": title for key, title in given.pop("options", {}).items()}
    return given | options


def _column(key: str, title: str | None, entry: NodeFileTable) -> Column:
    unit = None if "." in key else "m" if key in AXES else unit_of_key(key)
    titles = [key, key.rpartition("_")[0] if "_" in key else key, *_OTHER_TITLES.get(key, ())]
    if key in AXES:
        titles += [name for word in _PLACE_WORDS for name in (f"{key} {word}", f"{word} {key}")]
    # A z column that the site names must be there, or a mistake would flatten the floor silently.
    needs_z = key == "z" and title is not None and entry.z_m is None
    required = key in ("id", "x", "y") or needs_z
    return Column(key, (title,) if title else tuple(titles), unit is not None, unit, required)


def _option_columns(table: DataTable, named: dict[str, str]) -> Iterator[Column]:
    for title in table.titles:
        if match := re.fullmatch(r"options?[. ] *(\S+)", title, re.IGNORECASE):
            option, dot, inner = match[1].partition(".")
            if (key := f"options.{option.lower()}{dot}{inner}") not in named:
                yield Column(key, (title,))


def _with_advice(error: InputError) -> InputError:
    if any(
        p.message.startswith("no column") and _DEGREES.search(p.message) for p in error.problems
    ):
        first = error.problems[0]
        mend = "longitude and latitude are no lengths; give x and y in metres, as the area is"
        return InputError(*error.problems, Problem(mend, first.file, first.line))
    return error


def _other_meaning(
    table: DataTable, column: Column, index: int, entry: NodeFileTable
) -> str | None:
    """Why a column whose header only resembles a key is about something else, if it is."""
    title, cells = table.titles[index], table.cells(index)
    if column.unit:
        spelling = table.unit(index, column.unit)
        if folded(title) in _VAGUE_TITLES and not spelling and not any(map(_unit_in, cells)):
            return f'add its unit if it is "{column.name}"'
        given = entry.z_m if column.name == "z" else getattr(entry, column.name, None)
        if given is None or folded(title) == column.name:
            return None
        try:
            parse_unit(spelling or column.unit, column.unit)
        except ValueError as error:
            return str(error)
        if not spelling and all(_unit_in(cell) is None for cell in cells):
            return "it holds no numbers"
    elif column.name in ("profile", "harvester") and entry.profile:
        if not any(cell in builtin_names() or is_path(cell) for cell in set(cells)):
            return "it names no profile"
    elif column.name == "port" and all(cell.isdecimal() for cell in cells):
        return "it names no serial port"
    return None


def _unit_in(cell: str) -> str | None:
    """Empty for a bare number, and None for no number."""
    try:
        return split_quantity(cell)[1]
    except ValueError:
        return None


def _remark_on_unit(table: DataTable, column: Column, index: int) -> bool:
    """The site may name a column such as `Pos (A)`, whose brackets hold no unit."""
    if column.name not in AXES or (spelling := table.unit(index, "m")) is None:
        return False
    try:
        parse_unit(spelling, "m")
    except ValueError as error:
        table.note(f"column {quoted(table.label(index))} is read as metres: {error}")
        return True
    return False


def _warn_of_unread(table: DataTable, settled: set[int], reasons: dict[int, str]) -> None:
    unread = [index for index in table.filled_columns() if index not in settled]
    for index in unread:
        if index in reasons:
            label = quoted(table.label(index))
            mend = f"or say that it is not needed, with ignore_columns = [{label}]"
            table.note(f"column {label} is not read: {reasons[index]}; {mend}")
    if labels := [quoted(table.label(index)) for index in unread if index not in reasons]:
        listed = ", ".join(labels[:50]) + ", ..." * (len(labels) > 50)
        table.note(
            f"{'columns' if labels[1:] else 'column'} not read: {listed}; give one a key, as in "
            f"columns = {{ drain_w = {labels[0]} }}, or write ignore_columns = [{listed}]"
        )


def _warn_of_unsaid_units(table: DataTable, found: dict[Column, int]) -> None:
    for column, index in found.items():
        # Metres and dBi go without saying; a drain or a capacity comes in many units.
        is_bare = column.unit in ("W", "J") and table.unit(index, column.unit or "") is None
        if is_bare and any(_unit_in(cell) == "" for cell in table.cells(index)):
            label = table.label(index)
            mend = f"put the unit in its header, like {quoted(f'{label} ({column.unit})')}"
            table.note(f"column {quoted(label)} has no unit, and is read as {column.unit}; {mend}")
    said = _OTHER_LENGTH.search(" ".join(cell for cells in table.above for cell in cells))
    bare = [i for c, i in found.items() if c.name in AXES and table.unit(i, "m") is None]
    if said and bare:
        label = table.label(bare[0])
        table.note(
            f"a title says {quoted(said[0])}, but {quoted(label)} is read as metres; "
            f"put the unit in each header, like {quoted(f'{label} ({said[0]})')}"
        )
