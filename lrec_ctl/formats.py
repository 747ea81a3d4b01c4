"""Dataclasses as JSON under keys that a table fixes, so that no rename changes a file format."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from functools import cache
from types import NoneType, UnionType
from typing import Any, TypeVar, Union, get_args, get_origin, get_type_hints

from pydantic import TypeAdapter

T = TypeVar("T")


class Format:
    """The table gives each class its fields, as words parted by spaces.

    `name` is stored under that key, `key=name` under another, and `-name` not at all. A field that
    the table lacks is stored under its own name, so that nothing is lost, and is one of the
    `mistakes` that a test must look for.
    """

    def __init__(self, table: Mapping[type, str]) -> None:
        self._listed = {kind: dict(map(_parse, text.split())) for kind, text in table.items()}
        self._keys: Callable[[Any], dict[str, str]] = cache(self._keys_of)

    def write(self, value: Any) -> Any:
        """A mapping with pairs for keys becomes rows. JSON has no infinity, so that is text."""
        if is_dataclass(value):
            keys = self._keys(type(value))
            return {key: self.write(getattr(value, name)) for name, key in keys.items()}
        if isinstance(value, Mapping):
            if any(isinstance(key, tuple) for key in value):
                return [[*key, self.write(item)] for key, item in value.items()]
            return {key: self.write(item) for key, item in value.items()}
        if isinstance(value, tuple | list):
            return [self.write(item) for item in value]
        if isinstance(value, set | frozenset):
            return [self.write(item) for item in sorted(value)]
        return _plain(value)

    def read(self, kind: type[T], data: Any) -> T:
        """An absent key takes its field's default. Raises ValueError for data of another shape."""
        value: T = _validator(kind).validate_python(self._by_field_name(kind, data))
        return value

    def mistakes(self, *roots: Any) -> list[str]:
        """Where the table differs from the classes that these types lead to."""
        found = []
        for kind in dict.fromkeys(kind for root in roots for kind in self._classes_in(root)):
            listed, names = self._listed.get(kind, {}), [field.name for field in fields(kind)]
            found += [
                f'{kind.__name__}.{name} is not in the table; add "{name}", or "-{name}" to omit it'
                for name in names
                if name not in listed
            ]
            found += [
                f'{kind.__name__} has no field {name}; if it was renamed, write "{key}=NEW_NAME"'
                for name, key in listed.items()
                if name not in names
            ]
        return found

    def _keys_of(self, kind: Any) -> dict[str, str]:
        listed = self._listed.get(kind, {})
        keys = listed | {f.name: f.name for f in fields(kind) if f.name not in listed}
        return {name: key for name, key in keys.items() if key is not None}

    def _classes_in(self, hint: Any) -> Iterator[Any]:
        if is_dataclass(hint):
            yield hint
            parts = [part for name, part in _hints(hint).items() if name in self._keys(hint)]
        else:
            parts = list(get_args(hint))
        for part in parts:
            yield from self._classes_in(part)

    def _by_field_name(self, hint: Any, data: Any) -> Any:
        origin, parts = get_origin(hint), [p for p in get_args(hint) if p not in (NoneType, ...)]
        if is_dataclass(hint) and isinstance(data, dict):
            return {
                name: self._by_field_name(_hints(hint)[name], data[key])
                for name, key in self._keys(hint).items()
                if key in data
            }
        if origin in (Union, UnionType) and len(parts) == 1:
            return self._by_field_name(parts[0], data)
        if origin in (Mapping, dict) and isinstance(data, list):
            return {tuple(key): self._by_field_name(parts[1], item) for *key, item in data}
        if origin in (Mapping, dict) and isinstance(data, dict):
            return {key: self._by_field_name(parts[1], item) for key, item in data.items()}
        if origin in (tuple, list, frozenset) and isinstance(data, list):
            hints = parts * len(data) if len(parts) == 1 else parts
            return [self._by_field_name(*pair) for pair in zip(hints, data, strict=True)]
        return data


def _parse(word: str) -> tuple[str, str | None]:
    if word.startswith("-"):
        return word[1:], None
    key, _, name = word.partition("=")
    return name or key, key


def _plain(value: Any) -> Any:
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, float) and not math.isfinite(value):
        return "NaN" if math.isnan(value) else "Infinity" if value > 0 else "-Infinity"
    return value if isinstance(value, str | int | float | None) else str(value)


_hints: Callable[[Any], dict[str, Any]] = cache(get_type_hints)
_validator: Any = cache(TypeAdapter)
