"""Lengths, powers, energies and the like, written with a unit: "8 ft", "100 uW"."""

import math
import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from lrec_profiles.power import dbm_to_w, w_to_dbm
from lrec_profiles.printing import printable
from lrec_profiles.units import NUMBER, ascii_signs, may_be_thousands, parse_number

FOOT_M, INCH_M = 0.3048, 0.0254
DIPOLE_GAIN_DBI = 2.15
# What editors accept in place of a number; the reader has the last word.
TEXT_PATTERN = r"^\s*[-+\u2212]?[.,]?[0-9]"

# For each kind, the size of each unit. Those in decibels have none: `convert` knows them.
_KINDS: dict[str, dict[str, float | None]] = {
    "a length": {
        "m": 1,
        "cm": 1e-2,
        "mm": 1e-3,
        "km": 1e3,
        "ft": FOOT_M,
        "in": INCH_M,
        "yd": 0.9144,
    },
    "a power": {"W": 1, "mW": 1e-3, "uW": 1e-6, "nW": 1e-9, "kW": 1e3, "dBm": None, "dBW": None},
    "an energy": {
        "J": 1,
        "mJ": 1e-3,
        "uJ": 1e-6,
        "kJ": 1e3,
        "Wh": 3600,
        "mWh": 3.6,
        "uWh": 3.6e-3,
        "kWh": 3.6e6,
    },
    "a frequency": {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9},
    "a time": {"s": 1, "ms": 1e-3, "min": 60, "h": 3600, "d": 86400},
    "an angle": {"deg": 1, "rad": 180 / math.pi},
    "a gain or loss": {"dB": 1},
    "an antenna's gain": {"dBi": None, "dBd": None},
    "a current": {"A": 1, "mA": 1e-3, "uA": 1e-6, "nA": 1e-9},
    "a charge": {"Ah": 3600, "mAh": 3.6, "uAh": 3.6e-3},
    "a capacitance": {"F": 1, "mF": 1e-3, "uF": 1e-6},
}
# With a voltage, these are another kind.
_AT_VOLTAGE = {"a current": "a power", "a charge": "an energy", "a capacitance": "an energy"}
_KIND_OF = {unit: kind for kind, sizes in _KINDS.items() for unit in sizes}
_WORDS = {
    "m": ("metre", "meter"),
    "ft": ("foot", "feet", "'"),
    "in": ("inch", "inches", '"', "''"),
    "yd": ("yard",),
    "W": ("watt",),
    "J": ("joule",),
    "Hz": ("hertz",),
    "s": ("sec", "second"),
    "min": ("min", "minute"),
    "h": ("hr", "hour"),
    "d": ("day",),
    "deg": ("degree", "°"),
    "rad": ("radian",),
    "dBi": ("dbic",),
}
_PREFIXES = {"": "", "kilo": "k", "centi": "c", "milli": "m", "micro": "u", "nano": "n"}
_SPELLINGS = {unit.lower(): unit for unit in _KIND_OF} | {
    long + word + plural: short + unit
    for long, short in _PREFIXES.items()
    for unit, words in _WORDS.items()
    for word in words
    for plural in ("", "s")
    if short + unit in _KIND_OF and not (long and unit == "in")
}
_KEY_UNITS = {
    unit.lower(): unit
    for unit in ("m", "W", "dBm", "J", "Hz", "kHz", "MHz", "s", "ms", "deg", "dB", "dBi")
}
_QUOTES = str.maketrans({"\u2019": "'", "\u2032": "'", "\u201d": '"'})
_FEET_AND_INCHES = re.compile(
    r"(-?)(\d+)\s*(?:'|ft|feet|foot)[\s-]*(\d+(?:\.\d+)?)\s*(?:\"|''|in|inch|inches)?", re.I
)


@dataclass(frozen=True, slots=True)
class Unit:
    symbol: str
    volts: float | None = None

    @property
    def kind(self) -> str:
        return _KIND_OF[self.symbol]


def unit_of_key(key: str) -> str | None:
    """The unit that a key's name ends with: "m" for `ceiling_m`."""
    stem, _, suffix = key.rpartition("_")
    return _KEY_UNITS.get(suffix) if stem and "_per_" not in key else None


@lru_cache(maxsize=256)
def find_unit(spelling: str) -> Unit | None:
    """For a spelling such as `feet`, `µW` or `mAh at 3 V`; None where it is no unit."""
    text = ascii_signs(spelling[:60]).translate(_QUOTES).removesuffix(".")
    volts = None
    if match := re.fullmatch(r"(\S+?)\s*(?:at|@|,)\s*(\d+(?:[.,]\d+)?)\s*V", text, re.I):
        text, volts = match[1], parse_number(match[2])
    text = text.replace(" ", "")
    symbol = _SPELLINGS.get(text.lower())
    if symbol is None or (volts is not None and _KIND_OF[symbol] not in _AT_VOLTAGE):
        return None
    # MW and MJ are units too, a thousand million times larger.
    is_mega = text[0] == "M" and len(text) == len(symbol) and symbol[:2] in ("mW", "mJ")
    return None if is_mega else Unit(symbol, volts)


def parse_unit(spelling: str, wanted: str) -> Unit:
    """A unit that can be converted to `wanted`. Raises `ValueError`."""
    kind = _KIND_OF[wanted]
    shown, choices = printable(spelling[:40]), ", ".join(_KINDS[kind])
    if (unit := find_unit(spelling)) is None:
        if milli := find_unit(spelling[:1].lower() + spelling[1:]):
            mend = f'for milli write "{milli.symbol}"'
            raise ValueError(f'"{shown}" starts with M, which is mega; {mend}')
        raise ValueError(f'unknown unit "{shown}" for {kind}; choose from {choices}')
    if _AT_VOLTAGE.get(unit.kind) == kind:
        if not unit.volts:
            mend = f'add the voltage, like "{unit.symbol} at 3.3 V"'
            raise ValueError(f'"{shown}" is {unit.kind}, not {kind}; {mend}')
    elif unit.kind != kind and (unit.symbol, wanted) != ("dB", "dBi"):
        raise ValueError(f'"{shown}" is {unit.kind}, not {kind}; choose from {choices}')
    return unit


def convert(value: float, unit: Unit, wanted: str) -> float:
    """`unit` is one that `parse_unit` gave for `wanted`. Raises `ValueError`."""
    if unit.symbol == wanted:
        return value
    if wanted == "dBi":
        return round(value + DIPOLE_GAIN_DBI * (unit.symbol == "dBd"), 9)
    if (size := _KINDS[unit.kind][unit.symbol]) is None:
        dbm = value + 30 * (unit.symbol == "dBW")
        if wanted == "dBm":
            return dbm
        value, size = dbm_to_w(min(dbm, 1000.0)), 1
    value *= size
    if unit.volts:
        value *= unit.volts**2 / 2 if unit.kind == "a capacitance" else unit.volts
    if wanted != "dBm":
        value /= _KINDS[_KIND_OF[wanted]][wanted] or 1
    elif value > 0:
        value = w_to_dbm(value)
    else:
        raise ValueError("the power should be above zero")
    # So that "35 cm" and 0.35 are the same number.
    return float(f"{value:.14g}")


def split_quantity(text: str) -> tuple[str, str]:
    """The number, and the unit or "". Feet and inches become inches. Raises `ValueError`."""
    plain = ascii_signs(text[:100]).translate(_QUOTES)
    if match := _FEET_AND_INCHES.fullmatch(plain):
        return f"{match[1]}{int(match[2]) * 12 + float(match[3]):f}", "in"
    if match := re.fullmatch(rf"({NUMBER})\s*([^\d\s.,].*)?", plain):
        return match[1], match[2] or ""
    raise ValueError(f"{text[:40]!r} is no plain number; write it like -12.5")


def parse_quantity(text: str, wanted: str) -> float:
    """Text such as `8 ft` as a number of the unit `wanted`. Raises `ValueError`."""
    try:
        number, spelling = split_quantity(text)
    except ValueError:
        example = f'such as "2.5 {wanted}"'
        raise ValueError(f"write a number, or a number and its unit {example}") from None
    if "," in number and may_be_thousands(number):
        raise ValueError(f'"{number}" could be a decimal or thousands; write it without a comma')
    return convert(parse_number(number), parse_unit(spelling or wanted, wanted), wanted)


def in_unit(value: Any, wanted: str | None) -> Any:
    """Text, also inside lists, as numbers of the unit `wanted`. All else is left as it is."""
    if wanted is None:
        return value
    if isinstance(value, list):
        return [in_unit(item, wanted) for item in value]
    if not isinstance(value, str):
        return value
    try:
        return float(value)
    except ValueError:
        return parse_quantity(value, wanted)
