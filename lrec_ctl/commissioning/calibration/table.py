"""Reads a table of distance and received power, with its columns named as people name them."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files import Row, quoted, read_table, read_text
from lrec_profiles.files.grid import MAX_TITLE_LINES

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
METRES |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
METRES |= {"feet": METRES["ft"], "inch": METRES["in"], "inches": METRES["in"]}
MILLIWATTS = {"w": 1e3, "mw": 1.0, "uw": 1e-3, "μw": 1e-3, "nw": 1e-6}
DECIBELS = {"dbm": 0.0, "dbw": 30.0}
MAX_GROUPS = 100

# These match a title's words without its unit, run together.
_DISTANCE = re.compile(r"(tx|link|node|true|real)?(distance|dist|d|range|separation)")
_POWER = re.compile(
    r"(mean|avg|average|median|measured)?"
    r"(rssi?|p?rx(power|level)?|pr|pin|(received|receive|input|signal)(signal)?(power|level|strength)?)"
    r"(mean|avg|average|median|value)?"
)
_VAGUE_POWER = re.compile(r"power|level|p")
_GROUP = re.compile(r"(environment|env|room|site|scenario|office|building|group)(id|name)?")
_SENT_POWER = re.compile(r"eirp|p?tx|pt|(tx|transmit|transmitted)(power|level)")


@dataclass(frozen=True, slots=True)
class Group:
    # By the title of each column that groups the rows.
    labels: dict[str, str]
    distance_m: Floats
    power_dbm: Floats

    @property
    def name(self) -> str:
        return ", ".join(f"{title} {value}" for title, value in self.labels.items()) or "all rows"


def read_groups(
    path: Path, distance: str | None, power: str | None, group_by: Sequence[str]
) -> tuple[list[Group], list[str]]:
    """The groups, and notes on what was assumed or left out. Raises `InputError`."""
    line, titles = _header(path, distance, power)

    def fail(message: str, at: int = line) -> InputError:
        return InputError(Problem(message, str(path), at))

    distance = distance or _only(titles, (_DISTANCE,), "distance", fail)
    power = power or _only(titles, (_POWER, _VAGUE_POWER), "power", fail)
    if not group_by:
        group_by = _titled(titles, _GROUP) + _titled(titles, _SENT_POWER)
    by = {f"by {title}": title for title in group_by if title not in (distance, power, "none")}
    headers = {"distance": distance, "power": power} | by
    rows = read_table(
        path, text=by, numbers=("distance", "power"), optional=("power",), headers=headers
    )
    read = [row for row in rows if "power" in row.numbers]
    if not read:
        raise fail(f"no numbers in a column {quoted(power)}; name the right one with --power")
    notes = (
        [f"left out {len(rows) - len(read)} rows with no power"] if len(read) < len(rows) else []
    )
    distance_m = _distances_m(read, distance, notes, fail)
    power_dbm = _powers_dbm(read, power, notes, fail)
    members: dict[tuple[str, ...], list[int]] = {}
    for index, row in enumerate(read):
        members.setdefault(tuple(row.text[key] for key in by), []).append(index)
    if len(members) > MAX_GROUPS:
        raise fail(f"this makes over {MAX_GROUPS} groups; give another --group-by, or none")
    groups = [
        Group(dict(zip(by.values(), values, strict=True)), distance_m[at], power_dbm[at])
        for values, at in members.items()
    ]
    return groups, notes


def _split(title: str) -> tuple[str, str | None]:
    """A title's name, and its unit if it has one."""
    words = re.findall(r"[^\W_]+", title.casefold())
    if len(words) > 1 and any(words[-1] in units for units in (METRES, MILLIWATTS, DECIBELS)):
        *words, unit = words
        return "".join(words[:-1] if len(words) > 1 and words[-1] == "in" else words), unit
    joined = re.fullmatch(r"(.+?)(dbm)|(distance|dist|range)([cmk]?m|ft)", "".join(words))
    return (joined[1] or joined[3], joined[2] or joined[4]) if joined else ("".join(words), None)


def _titled(titles: Sequence[str], pattern: re.Pattern[str]) -> list[str]:
    return [title for title in titles if pattern.fullmatch(_split(title)[0])]


def _header(path: Path, distance: str | None, power: str | None) -> tuple[int, list[str]]:
    """The first line that names both columns, or else the first that comes nearest."""
    best: tuple[tuple[int, bool], int, list[str]] = ((-1, False), 1, [])
    for number, line in enumerate(read_text(path).split("\n")[:MAX_TITLE_LINES], 1):
        for delimiter in "\t;,| ":
            text = line[:10_000].replace("\t", " ") if delimiter == " " else line[:10_000]
            cells = next(
                csv.reader([text.lstrip("# ")], delimiter=delimiter, skipinitialspace=True)
            )
            titles = [cell.strip() for cell in cells if cell.strip()]
            named = {_split(title) for title in titles}
            has_distance = _split(distance) in named if distance else _titled(titles, _DISTANCE)
            has_power = _split(power) in named if power else _titled(titles, _POWER)
            has_power = has_power or (not power and _titled(titles, _VAGUE_POWER))
            # Split at spaces, a sentence above the table may name both too.
            score = (bool(has_distance) + bool(has_power), delimiter != " " and len(titles) > 1)
            if titles and score > best[0]:
                best = score, number, titles
    return best[1:]


Fail = Callable[..., InputError]


def _only(titles: list[str], patterns: Sequence[re.Pattern[str]], what: str, fail: Fail) -> str:
    found = next(filter(None, (_titled(titles, pattern) for pattern in patterns)), [])
    if len(found) == 1:
        return found[0]
    if not titles:
        raise fail("the file is empty; check that it was saved")
    listed = ", ".join(map(quoted, (found or titles)[:12]))
    trouble = f"several columns may be the {what}" if found else f"no column of {what} among these"
    raise fail(f"{trouble}: {listed}; name one with --{what}, or title them distance_m, rssi_dbm")


def _column(rows: list[Row], key: str) -> Floats:
    return np.array([row.numbers[key] for row in rows])


def _distances_m(rows: list[Row], title: str, notes: list[str], fail: Fail) -> Floats:
    unit = _split(title)[1]
    if unit is None:
        notes.append(f"took {quoted(title)} to be in metres")
    elif unit not in METRES:
        raise fail(f"{quoted(title)} is no distance; name the right column with --distance")
    distance_m = _column(rows, "distance") * METRES[unit or "m"]
    for at in np.flatnonzero((distance_m < 1e-4) | (distance_m > 1e7))[:1]:
        message = f"{distance_m[at]:g} m is no distance to fit; correct or remove the row"
        raise fail(f"column {quoted(title)}: {message}", rows[at].line)
    return distance_m


def _powers_dbm(rows: list[Row], title: str, notes: list[str], fail: Fail) -> Floats:
    (name, unit), values = _split(title), _column(rows, "power")
    if unit is None and ("rss" in name or (values < 0).any()):
        notes.append(f"took {quoted(title)} to be in dBm")
        unit = "dbm"
    if unit in MILLIWATTS:
        with np.errstate(divide="ignore", invalid="ignore"):
            power_dbm = 10 * np.log10(values * MILLIWATTS[unit])
    elif unit in DECIBELS:
        power_dbm = values + DECIBELS[unit]
    else:
        raise fail(f"the unit of {quoted(title)} is unclear; end its title in dBm, mW, uW or W")
    for at in np.flatnonzero(~((power_dbm > -200) & (power_dbm < 80)))[:1]:
        message = f"{values[at]:g} is no received power; for a lost packet leave the cell empty"
        raise fail(f"column {quoted(title)}: {message}", rows[at].line)
    return np.asarray(power_dbm)
