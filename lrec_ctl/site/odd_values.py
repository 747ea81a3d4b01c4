"""Finds the numbers of a site file that no real room, antenna or node has.

It reads the file's own data, which shows whether a unit was written, and is there after an error.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from math import isfinite
from typing import Any

from lrec_ctl.site.reading import Reading
from lrec_ctl.site.usual_values import CHARGER_Z, DEVICE_Z, USUAL, Usual
from lrec_profiles.files import KeyPath
from lrec_profiles.quantities import find_unit, in_unit, split_quantity, unit_of_key

# By table, the key of a point and the range of its z.
_HEIGHTS = {
    "charger": ("position", CHARGER_Z),
    "mount": ("spot", CHARGER_Z),
    "probe": ("position", DEVICE_Z),
}
_DEVICES = ("charger", "node", "node_table", "probe", "presence")
_BAUD_RATES = (
    {300 * 2**n for n in range(10)}
    | {14_400 * 2**n for n in range(8)}
    | {250_000 * n for n in range(1, 49)}
    | {110, 74_880, 128_000, 256_000}
)
# Limits are averages over 6 or 30 minutes.
_AVERAGING_MINUTES = (6, 30)
_FIELD_REFLECTION = 1.6


@dataclass(frozen=True, slots=True)
class OddValue:
    at: KeyPath
    key: str
    value: float
    why: str
    mend: str

    def __str__(self) -> str:
        return f"{self.key} is {self.value:.12g}, {self.why}; {self.mend}"


def warn_of_odd_values(reading: Reading) -> None:
    """One warning for each kind, since a mistake of unit tends to run through the file."""
    kinds: dict[tuple[object, ...], list[OddValue]] = {}
    for odd in _odd_values(reading):
        kinds.setdefault((odd.at[0], odd.key, re.sub(r"[\d.]+", "", odd.why)), []).append(odd)
    for first, *rest in kinds.values():
        reading.warn(first.at, f"{first}{f' (likewise {len(rest):,} more)' if rest else ''}")


def explain_refused_values(reading: Reading) -> None:
    """Adds the likely mistake to each error that is about an odd value."""
    document = reading.document
    found = list(_odd_values(reading)) if document.errors else []
    by_line: dict[tuple[str | None, int | None], list[OddValue]] = {}
    for odd in found:
        place = document.problem(odd.at, "")
        by_line.setdefault((place.file, place.line), []).append(odd)
    heights = [odd for odd in found if odd.key in ("z", "height_m")]
    for index, error in enumerate(document.errors):
        own = [o for o in by_line.get((error.file, error.line), ()) if o.key in error.message]
        if own and own[0].key != "z":
            message = re.sub(r"; did you mean .*", "", error.message)
            document.errors[index] = replace(error, message=f"{message}; {own[0].mend}")
        elif heights and "ceiling" in error.message:
            document.errors[index] = replace(error, message=f"{error.message} ({heights[0]})")


def _odd_values(reading: Reading) -> Iterator[OddValue]:
    # A high ceiling with its unit says that high chargers are meant too.
    building = reading.document.data.get("building")
    has_ceiling = isinstance(building, dict) and _has_unit(building.get("ceiling_m"))
    for at, table in _tables(reading):
        section = "options" if at[-1] == "options" else str(at[0])
        in_row = at in reading.document.rows
        for key in filter(table.__contains__, USUAL.get(section, ())):
            meant = in_row or (has_ceiling and section == "mount")
            if odd := _judge((*at, key), key, table[key], USUAL[section][key], meant=meant):
                yield odd
        key, usual = _HEIGHTS.get(section, ("", DEVICE_Z))
        position = table.get(key)
        if isinstance(position, list | tuple) and len(position) == 3:
            meant = has_ceiling and position[2] != 0
            if odd := _judge((*at, key), "z", position[2], usual, meant=meant):
                yield odd
        yield from _telltale_values(at, table)
        if reading.document.errors:
            yield from _keys_in_other_units(at, table, USUAL.get(section, {}))


def _tables(reading: Reading) -> Iterator[tuple[KeyPath, dict[str, Any]]]:
    for section, table in reading.document.data.items():
        entries = [((section,), table)] if isinstance(table, dict) else reading.raw_entries(section)
        for at, entry in entries:
            yield at, entry
            if section in _DEVICES and isinstance(entry.get("options"), dict):
                yield (*at, "options"), entry["options"]
    for at, row in reading.document.rows.items():
        if row.keys:
            yield at, dict(row.keys)


def _has_unit(given: Any) -> bool:
    with suppress(ValueError):
        return isinstance(given, str) and bool(split_quantity(given)[1])
    return False


def _judge(at: KeyPath, key: str, given: Any, usual: Usual, *, meant: bool) -> OddValue | None:
    """`meant` lets a rare value pass, as a written unit does."""
    unit = "m" if key == "z" else unit_of_key(key)
    try:
        value = in_unit(given, unit)
        if type(value) not in (int, float) or not isfinite(value):
            return None
    except (ValueError, OverflowError):
        return None
    if meant and usual.judge(value, unit, has_unit=True) is None:
        return None
    verdict = usual.judge(value, unit, _has_unit(given))
    return OddValue(at, key, value, *verdict) if verdict else None


def _telltale_values(at: KeyPath, table: dict[str, Any]) -> Iterator[OddValue]:
    """Values that are in range, but are just what a certain mistake gives."""
    if type(baud := table.get("baud")) is int and 0 < baud < 1e9 and baud not in _BAUD_RATES:
        nearest = min(_BAUD_RATES, key=lambda rate: abs(rate - baud))
        mend = f"check its digits; the nearest is {nearest}"
        yield OddValue((*at, "baud"), "baud", baud, "which is no standard rate", mend)
    if (minutes := table.get("average_s")) in _AVERAGING_MINUTES:
        mend = f'if it is in minutes, write "{minutes:g} min"; if it is right, "{minutes:g} s"'
        yield OddValue((*at, "average_s"), "average_s", minutes, "as limits have in minutes", mend)
    if table.get("reflection") == _FIELD_REFLECTION:
        why, mend = "the usual factor on the field strength", "on power density that is 2.56"
        yield OddValue((*at, "reflection"), "reflection", _FIELD_REFLECTION, why, mend)


def _keys_in_other_units(
    at: KeyPath, table: dict[str, Any], known: Iterable[str]
) -> Iterator[OddValue]:
    """Told only that `height_ft` should be `height_m`, people would keep the number."""
    by_stem = {key.rpartition("_")[0]: key for key in known if unit_of_key(key)}
    for key, value in table.items():
        stem, _, suffix = key.rpartition("_")
        right, unit = by_stem.get(stem), find_unit(suffix)
        if right and right != key and unit and type(value) in (int, float):
            mend = f'write {right} = "{value} {unit.symbol}"'
            yield OddValue((*at, key), key, value, "under an unknown key", mend)
