"""A user's site file with entries added, for another folder, with its comments and order kept."""

import os
from collections.abc import Iterator, Mapping, MutableMapping, Sequence
from pathlib import Path, PurePath
from typing import Any

import tomlkit
from tomlkit.items import Array

from lrec_profiles.catalog import is_path
from lrec_profiles.files import resolve_path

# Keys that hold a path, and keys that hold a path or a built-in profile's name.
PATH_KEYS = (
    "file",
    "pattern",
    "calibration",
    "password_file",
    "ca_file",
    "cert_file",
    "key_file",
    "urls_file",
)
PROFILE_KEYS = ("profile", "control", "harvester")
# These tables hold the user's own words, whatever their keys are.
FREE_TABLES = ("options", "columns")

Entry = Mapping[str, Any]


def moved_path(text: str, source: Path, target: Path) -> str:
    """The path as seen from the folder `target`, of what it names from the folder `source`."""
    if resolve_path(text, Path()).is_absolute() or source.resolve() == target.resolve():
        return text
    path = resolve_path(text, source)
    moved = PurePath(
        os.path.relpath(path.parent.resolve() / path.name, target.resolve())
    ).as_posix()
    return moved if is_path(moved) and not moved.startswith("~") else f"./{moved}"


def move_paths(table: MutableMapping[str, Any], source: Path, target: Path) -> None:
    for owner, key in list(_path_keys(table)):
        if (moved := moved_path(owner[key], source, target)) != owner[key]:
            owner[key] = moved


def _path_keys(table: MutableMapping[str, Any]) -> Iterator[tuple[MutableMapping[str, Any], str]]:
    for key, value in table.items():
        if isinstance(value, str):
            if key in PATH_KEYS or (key in PROFILE_KEYS and is_path(value)):
                yield table, key
        elif key not in FREE_TABLES:
            for part in value if isinstance(value, list) else [value]:
                if isinstance(part, MutableMapping):
                    yield from _path_keys(part)


def moved_text(text: str, source: Path, target: Path) -> str:
    if source.resolve() == target.resolve():
        return text
    move_paths(document := tomlkit.parse(text), source, target)
    return tomlkit.dumps(document)


def with_entries(text: str, key: str, entries: Sequence[Entry], comment: Sequence[str]) -> str:
    """The entries come after all that is there, under the lines of the comment."""
    if not entries:
        return text
    head = text.rstrip("\n") + "\n\n" + "".join(f"# {line}\n" for line in comment)
    document = tomlkit.parse(text)
    if isinstance(inline := document.get(key), Array):
        # TOML cannot add a [[table]] to a list that was written in brackets.
        inline.extend(map(_inline, entries))
        return tomlkit.dumps(document)
    blocks = (
        f"[[{key}]]\n" + "".join(tomlkit.dumps({k: _inline(v)}) for k, v in entry.items())
        for entry in entries
    )
    return head + "\n".join(blocks)


def _inline(value: Any) -> Any:
    if not isinstance(value, Mapping):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(part) for key, part in value.items()})
    return table
