"""The combinations of an experiment's swept parameters."""

import itertools
import json
import math
from collections.abc import Iterator
from copy import deepcopy
from dataclasses import dataclass
from typing import Any

from lrec_ctl.experiments.schema import MAX_RUNS, ExperimentFile
from lrec_profiles.files import Document, KeyPath, did_you_mean, quoted

TABLES = ("random", "exposure", "control", "charger", "node", "room")


@dataclass(frozen=True, slots=True)
class Variant:
    """The file with one value of each swept parameter put in."""

    file: ExperimentFile
    labels: dict[str, str]
    document: Document
    swept_at: dict[KeyPath, KeyPath]

    def error(self, at: KeyPath, message: str) -> None:
        """At the sweep's line, if that is where the value came from."""
        self.document.error(self.swept_at.get(at[:2], at), message)


def variants(document: Document, runs_each: int) -> list[Variant]:
    """The sound ones. The errors of the others are noted in the document."""
    axes: dict[KeyPath, list[Any]] = {}
    swept_at: dict[KeyPath, KeyPath] = {}
    for at, values in _leaves(document.data.get("sweep", {}), ("sweep",)):
        name = ".".join(map(str, at[1:]))
        key = tuple(name.split("."))
        if mistake := "it is swept twice" if key in axes else _mistake(name, values):
            document.error(at, f"{quoted(name)}: {mistake}")
        else:
            axes[key], swept_at[key] = values, at
    if (runs := runs_each * math.prod(map(len, axes.values()))) > MAX_RUNS:
        message = f"this makes {runs:,} runs, above the limit of {MAX_RUNS:,}; split the file"
        document.error(("sweep" if axes else "seeds",), message)
        document.raise_errors()
    found = []
    for values in itertools.product(*axes.values()):
        data = deepcopy(document.data)
        for (*table, last), value in zip(axes, values, strict=True):
            (data.setdefault(str(table[0]), {}) if table else data)[str(last)] = value
        judge = _VariantDocument(document.data, document.file, document.text, document.errors)
        judge.swept_at = swept_at
        if file := judge.validate(ExperimentFile, data):
            labels = {".".join(map(str, k)): _label(v) for k, v in zip(axes, values, strict=True)}
            found.append(Variant(file, labels, document, swept_at))
    return found


class _VariantDocument(Document):
    swept_at: dict[KeyPath, KeyPath]

    def error(self, at: KeyPath, message: str) -> None:
        super().error(self.swept_at.get(at[:2], at), message)


def _leaves(table: dict[str, Any], at: KeyPath) -> Iterator[tuple[KeyPath, Any]]:
    """A dotted key may be written with quotes or without."""
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _leaves(value, (*at, key))
        else:
            yield (*at, key), value


def _mistake(name: str, values: Any) -> str | None:
    table, *keys = name.split(".")
    if name not in ("site", "duration_s", "sensors") and (table not in TABLES or len(keys) != 1):
        if keys and table not in TABLES:
            return f"no such table can be swept{did_you_mean(table, TABLES)}"
        return 'sweep "site", "duration_s", "sensors", or a table and key, as control.objective'
    if not isinstance(values, list) or not values:
        return "give a list of the values to try, in [ ]"
    if len(set(map(_label, values))) < len(values):
        return "a value is given twice; remove one"
    return None


def _label(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, default=str)
