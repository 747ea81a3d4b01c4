"""The rows of a node table, each with the keys that it sets for itself."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lrec_ctl.physics.scene import Point
from lrec_ctl.site.device_tables import NodeFileTable, RequiredNodeKeys
from lrec_ctl.site.node_columns import AXES, read_rows
from lrec_ctl.site.values import MAX_COORDINATE_M, check_name
from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files import Row, existing_file, quoted


@dataclass(frozen=True, slots=True)
class TableNode:
    id: str
    position: Point
    file: str
    line: int
    # From its other columns. A driver's option is "options.NAME".
    keys: dict[str, Any] = field(default_factory=dict)


def read_node_table(
    entry: NodeFileTable, folder: Path, warnings: list[Problem] | None = None
) -> list[TableNode]:
    """What is not read is added to `warnings`. Raises `InputError`."""
    path = existing_file(entry.file, folder)
    rows, notes = read_rows(path, entry)
    if warnings is not None:
        warnings += notes
    if not any("z" in row.numbers for row in rows) and entry.z_m is None:
        mend = 'name the right one in "columns", or give "z_m" alone'
        raise InputError(f"{quoted(entry.file)} has no column {quoted(entry.columns.z)}; {mend}")
    nodes, problems = [], []
    for row in rows:
        try:
            nodes.append(_table_node(row, entry.z_m, str(path)))
        except ValueError as error:
            problems.append(Problem(f"node {quoted(row.text['id'])}: {error}", str(path), row.line))
    if problems:
        raise InputError(*problems)
    return nodes


def _table_node(row: Row, z_m: float | None, file: str) -> TableNode:
    x, y, z = row.numbers["x"], row.numbers["y"], row.numbers.get("z", z_m)
    if z is None:
        raise ValueError('it has no z; fill it in, or give the table a "z_m"')
    if max(abs(x), abs(y), abs(z)) > MAX_COORDINATE_M:
        raise ValueError("it is too far away; write the position in metres")
    cells: dict[str, Any] = {**row.text, **row.numbers}
    keys = {key: value for key, value in cells.items() if key not in ("id", *AXES)}
    return TableNode(check_name(row.text["id"]), (x, y, z), file, row.line, keys)


def node_keys(entry: NodeFileTable, own: dict[str, Any]) -> dict[str, Any]:
    """A row's keys over its table's, as a `[[node]]` would have them."""
    keys = entry.model_dump(exclude_unset=True, include=set(RequiredNodeKeys.model_fields))
    if "port" in own or "topic" in own:
        keys = {key: value for key, value in keys.items() if key not in ("port", "topic")}
    for key, value in own.items():
        if not key.startswith("options."):
            keys[key] = value
            continue
        option, _, inner = key.removeprefix("options.").partition(".")
        options = keys.setdefault("options", {})
        if inner:
            # These are compared with a message's values, where 7 is not "7".
            typed = int(value) if re.fullmatch(r"0|-?[1-9][0-9]{0,17}", value) else value
            shared = options.get(option)
            value = (shared if isinstance(shared, dict) else {}) | {inner: typed}
        options[option] = value
    return keys
