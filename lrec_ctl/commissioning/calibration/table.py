"""Reads a table of distance and received power, with its columns named as people name them."""

import csv
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.commissioning.calibration.table_places import PLACE_TITLES, angles_deg, offsets_m
from lrec_ctl.physics.scene import Point
from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files import Row, quoted, read_table, read_text
from lrec_profiles.files.grid import MAX_TITLE_LINES
from lrec_profiles.power import w_to_dbm

METRES = {"m": 1.0, "cm": 0.01, "mm": 0.001, "km": 1000.0, "ft": 0.3048, "in": 0.0254}
METRES |= dict.fromkeys(("meter", "meters", "metre", "metres"), 1.0)
METRES |= {"feet": METRES["ft"], "inch": METRES["in"], "inches": METRES["in"]}
WATTS = {"w": 1.0, "mw": 1e-3, "uw": 1e-6, "μw": 1e-6, "nw": 1e-9}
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
_RUN = re.compile(r"run(id|name)?")
_ANGLE = re.compile(r"(off(axis|beam|aim)(angle)?|(beam)?angle)(in)?(deg|degrees)?")
_SENT_POWER = re.compile(r"eirp|p?tx|pt|(tx|transmit|transmitted)(power|level)")


@dataclass(frozen=True, slots=True)
class Group:
    # By the title of each column that groups the rows.
    labels: dict[str, str]
    distance_m: Floats
    power_dbm: Floats
    # Off the transmitter's aim, where the table shows it.
    angle_deg: Floats | None = None

    @property
    def name(self) -> str:
        return ", ".join(f"{title} {value}" for title, value in self.labels.items()) or "all rows"


def read_groups(
    path: Path,
    distance: str | None,
    power: str | None,
    group_by: Sequence[str],
    aim: Point | None = None,
) -> tuple[list[Group], list[str]]:
    """The groups, and notes on what was assumed or left out. Raises `InputError`."""
    line, titles = _header(path, distance, power)

    def fail(message: str, at: int = line) -> InputError:
        return InputError(Problem(message, str(path), at))

    places = _place_titles(titles)
    if distance or not places or _titled(titles, _DISTANCE):
        distance = distance or _only(titles, (_DISTANCE,), "distance", fail)
    if aim and not places:
        raise fail(
            "--aim needs the columns tx_x, tx_y, tx_z, x, y and z; add them, or leave it out"
        )
    power = power or _only(titles, (_POWER, _VAGUE_POWER), "power", fail)
    if not group_by:
        group_by = _titled(titles, _GROUP) + _titled(titles, _SENT_POWER)
        group_by += [] if distance else _titled(titles, _RUN)
    by = {f"by {title}": title for title in group_by if title not in (distance, power, "none")}
    angles = _titled(titles, _ANGLE)
    beam = places or ({"angle": angles[0]} if angles else {})
    numbers = {"power": power} | beam | ({"distance": distance} if distance else {})
    # Beside a distance, the columns that show the beam may have gaps, or hold text.
    loose = beam if distance else {}
    rows = read_table(
        path,
        text=by | loose,
        numbers=[key for key in numbers if key not in loose],
        optional=["power", *loose],
        headers=numbers | by,
    )
    read = [row for row in rows if "power" in row.numbers]
    if not read:
        raise fail(f"no numbers in a column {quoted(power)}; name the right one with --power")
    notes = (
        [f"left out {len(rows) - len(read)} rows with no power"] if len(read) < len(rows) else []
    )
    columns = _beam_columns(read, beam, notes)
    offsets = offsets_m(columns) if places and columns else None
    if distance:
        distance_m = _distances_m(read, distance, notes, fail)
    else:
        distance_m = np.linalg.norm(offsets_m(columns), axis=1)
    for at in np.flatnonzero((distance_m < 1e-4) | (distance_m > 1e7))[:1]:
        message = f"{distance_m[at]:g} m is no distance to fit; correct or remove the row"
        raise fail(f"column {quoted(distance)}: {message}" if distance else message, read[at].line)
    angle_deg = columns.get("angle") if offsets is None else angles_deg(offsets, aim, notes)
    power_dbm = _powers_dbm(read, power, notes, fail)
    members: dict[tuple[str, ...], list[int]] = {}
    for index, row in enumerate(read):
        members.setdefault(tuple(row.text[key] for key in by), []).append(index)
    if len(members) > MAX_GROUPS:
        raise fail(f"this makes over {MAX_GROUPS} groups; give another --group-by, or none")
    groups = [
        Group(
            dict(zip(by.values(), values, strict=True)),
            distance_m[at],
            power_dbm[at],
            None if angle_deg is None else angle_deg[at],
        )
        for values, at in members.items()
    ]
    return groups, notes


def _split(title: str) -> tuple[str, str | None]:
    """A title's name, and its unit if it has one."""
    words = re.findall(r"[^\W_]+", title.casefold())
    if len(words) > 1 and any(words[-1] in units for units in (METRES, WATTS, DECIBELS)):
        *words, unit = words
        return "".join(words[:-1] if len(words) > 1 and words[-1] == "in" else words), unit
    joined = re.fullmatch(r"(.+?)(dbm)|(distance|dist|range)([cmk]?m|ft)", "".join(words))
    return (joined[1] or joined[3], joined[2] or joined[4]) if joined else ("".join(words), None)


def _titled(titles: Sequence[str], pattern: re.Pattern[str]) -> list[str]:
    return [title for title in titles if pattern.fullmatch(_split(title)[0])]


def _place_titles(titles: Sequence[str]) -> dict[str, str]:
    """Those of all six coordinates, or none."""
    found = {key: _titled(titles, re.compile(pattern)) for key, pattern in PLACE_TITLES.items()}
    return {key: each[0] for key, each in found.items()} if all(found.values()) else {}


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
            has_distance = has_distance or (not distance and bool(_place_titles(titles)))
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
    return _column(rows, "distance") * METRES[unit or "m"]


def _beam_columns(rows: list[Row], titles: dict[str, str], notes: list[str]) -> dict[str, Floats]:
    """Coordinates in metres, or the angle from 0 to 180. None of them, if one is incomplete."""
    columns = {}
    for key, title in titles.items():
        try:
            cells = [row.numbers.get(key, row.text.get(key, "").replace(",", ".")) for row in rows]
            values = np.array(cells, dtype=object).astype(float)
        except ValueError:
            values = np.array([np.nan])
        if not np.isfinite(values).all():
            notes.append(f"{quoted(title)} is not all numbers, so the beam is not allowed for")
            return {}
        scale = METRES.get(_split(title)[1] or "m", 1.0)
        columns[key] = np.abs((values + 180) % 360 - 180) if key == "angle" else values * scale
    return columns


def _powers_dbm(rows: list[Row], title: str, notes: list[str], fail: Fail) -> Floats:
    (name, unit), values = _split(title), _column(rows, "power")
    if unit is None and ("rss" in name or (values < 0).any()):
        notes.append(f"took {quoted(title)} to be in dBm")
        unit = "dbm"
    if unit in WATTS:
        with np.errstate(divide="ignore", invalid="ignore"):
            power_dbm = w_to_dbm(values * WATTS[unit])
    elif unit in DECIBELS:
        power_dbm = values + DECIBELS[unit]
    else:
        raise fail(f"the unit of {quoted(title)} is unclear; end its title in dBm, mW, uW or W")
    for at in np.flatnonzero(~((power_dbm > -200) & (power_dbm < 80)))[:1]:
        message = f"{values[at]:g} is no received power; for a lost packet leave the cell empty"
        raise fail(f"column {quoted(title)}: {message}", rows[at].line)
    return np.asarray(power_dbm)
