"""Turns pydantic's findings into plain words, each at the key that it is about."""

from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from lrec_profiles.files.hints import closest, did_you_mean, quoted
from lrec_profiles.files.key_lines import KeyPath

Finding = tuple[KeyPath, str]

_EXPECTED = {
    "float": "a number",
    "int": "a whole number",
    "string": "text in quotes",
    "bool": "true or false",
    "list": "a list in [ ]",
    "tuple": "a list in [ ]",
    "dict": "a table",
    "model": "a table",
}


def explain(error: ValidationError, model: type[BaseModel], data: Any) -> list[Finding]:
    details = [(_key_path(detail, data), detail) for detail in error.errors(include_url=False)]
    # Each member of a union complains: keep the one that got furthest, or else the first.
    parents = {path[:n] for path, _ in details for n in range(len(path))}
    found: dict[KeyPath, str] = {}
    misspelt: set[KeyPath] = set()
    for path, detail in sorted(details, key=lambda pair: _is_wrong_type(pair[1])):
        if detail["type"] == "extra_forbidden":
            key, known = str(path[-1]), _known_keys(model, path[:-1])
            misspelt.add((*path[:-1], closest(key, known) or key))
            found[path] = f"unknown key {quoted(key)}{did_you_mean(key, known)}"
        elif not (_is_wrong_type(detail) and path in parents):
            found.setdefault(path, _words(path, detail))
    missing = {path for path, detail in details if detail["type"] == "missing"}
    unsaid = missing & misspelt
    return [(path, words) for path, words in found.items() if path not in unsaid]


def booleans_as_numbers(data: Any, value: Any, path: KeyPath = ()) -> Iterator[Finding]:
    """pydantic reads `true` as 1, which nobody means."""
    if isinstance(data, bool) and type(value) in (int, float):
        yield path, f"{_subject(path)}should be a number, not {_shown(data)}"
    elif isinstance(data, dict) and isinstance(value, BaseModel):
        for key, item in data.items():
            yield from booleans_as_numbers(item, vars(value).get(key), (*path, key))
    elif isinstance(data, list) and isinstance(value, list | tuple):
        for index, pair in enumerate(zip(data, value, strict=False)):
            yield from booleans_as_numbers(*pair, (*path, index))


def _is_wrong_type(detail: ErrorDetails) -> bool:
    return detail["type"].endswith(("_type", "_parsing"))


def _key_path(detail: ErrorDetails, data: Any) -> KeyPath:
    """The error's location, less the names of union members that pydantic puts in."""
    path: list[str | int] = []
    for depth, part in enumerate(detail["loc"], 1):
        in_table = isinstance(data, dict) and part in data
        if in_table or (isinstance(data, list) and part in range(len(data))):
            data = data[part]
            path.append(part)
        elif detail["type"] == "missing" and depth == len(detail["loc"]):
            path.append(part)
    return tuple(path)


def _models_in(annotation: Any) -> list[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [model for inner in get_args(annotation) for model in _models_in(inner)]


def _known_keys(model: type[BaseModel], path: KeyPath) -> list[str]:
    fields = [(f.alias or name, f) for name, f in model.model_fields.items()]
    for part in path:
        models = [m for name, f in fields if name == part for m in _models_in(f.annotation)]
        if models:
            fields = [(f.alias or name, f) for m in models for name, f in m.model_fields.items()]
    return [name for name, _ in fields]


def _subject(path: KeyPath) -> str:
    key = next((part for part in reversed(path) if isinstance(part, str)), None)
    if key is None:
        return ""
    return f"{'an item of ' if isinstance(path[-1], int) else ''}{quoted(key)} "


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return quoted(value) if isinstance(value, str) else str(value).lower()[:40]


def _words(path: KeyPath, detail: ErrorDetails) -> str:
    kind, given, subject = detail["type"], detail["input"], _subject(path)
    if kind == "missing":
        if path and isinstance(path[-1], int):
            return f"{subject.removeprefix('an item of ')}lacks its item {path[-1] + 1}; add it"
        return f"{subject}is missing; add it"
    if kind in ("value_error", "assertion_error"):
        reason = str(detail.get("ctx", {}).get("error", detail["msg"]))
        return reason if isinstance(given, dict) or not subject else f"{subject.strip()}: {reason}"
    if kind in ("too_long", "too_short"):
        context = detail["ctx"]
        bound = "at most" if kind == "too_long" else "at least"
        count = context.get("max_length", context.get("min_length"))
        return f"{subject}should have {bound} {count} item{'' if count == 1 else 's'}"
    if kind == "list_type" and isinstance(given, dict) and len(path) == 1:
        return f"write [[{path[0]}]], with double brackets"
    if _is_wrong_type(detail) and (expected := _EXPECTED.get(kind.partition("_")[0])):
        return f"{subject}should be {expected}, not {_shown(given)}"
    demand = detail["msg"].removeprefix("Input ").removeprefix("String ").replace("'", '"')
    return f"{subject}{demand}, not {_shown(given)}"
