"""Numbers and units of power density and field strength, as people and devices spell them."""

import math
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache

from lrec_profiles.power import dbm_to_w

FREE_SPACE_OHM = 376.730313

NUMBER = r"[+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?"

# Fields are taken as plane waves.
_TO_W_M2: dict[str, Callable[[float], float]] = {
    "W/m2": lambda s: s,
    "mW/m2": lambda s: s * 1e-3,
    "uW/m2": lambda s: s * 1e-6,
    "W/cm2": lambda s: s * 1e4,
    "mW/cm2": lambda s: s * 10,
    "uW/cm2": lambda s: s * 1e-2,
    "nW/cm2": lambda s: s * 1e-5,
    "V/m": lambda e: e * abs(e) / FREE_SPACE_OHM,
    "mV/m": lambda e: e * abs(e) * 1e-6 / FREE_SPACE_OHM,
    "A/m": lambda h: h * abs(h) * FREE_SPACE_OHM,
    "mA/m": lambda h: h * abs(h) * 1e-6 * FREE_SPACE_OHM,
    "dBuV/m": lambda db: math.pow(10, db / 10 - 12) / FREE_SPACE_OHM,
    "dBm/m2": dbm_to_w,
}
UNITS = tuple(_TO_W_M2)
_BY_LOWER_CASE = {unit.lower(): unit for unit in UNITS}


def ascii_signs(text: str) -> str:
    """Superscripts, micro signs, minus signs and odd spaces as ASCII."""
    text = unicodedata.normalize("NFKC", text)
    return text.translate({0x3BC: "u", 0x2212: "-", 0x2013: "-", 0x2215: "/"}).strip()


def parse_number(text: str) -> float:
    """A finite number with a decimal point or comma. Raises `ValueError`."""
    plain = text.strip().replace("\u2212", "-").replace("\u2013", "-")
    if len(plain) > 60 or not re.fullmatch(NUMBER, plain):
        raise ValueError(f"{text[:40]!r} is no plain number; write it like -12.5")
    if not math.isfinite(value := float(plain.replace(",", "."))):
        raise ValueError(f"{text!r} is too large")
    return value


def may_be_thousands(number: str) -> bool:
    return re.fullmatch(r"\W?[1-9]\d{0,2}[.,]\d{3}", number) is not None


@lru_cache(maxsize=64)
def canonical_unit(spelling: str) -> str:
    """One of `UNITS` for a spelling such as `µW/cm²` or `W m^-2`. Raises `ValueError`."""
    unit = re.sub(r"[\s^*·⋅.]", "", ascii_signs(spelling))
    unit = re.sub(r"(?<=[WVA])(c?m)-(?:1|(2))$", r"/\1\2", unit)
    found = _BY_LOWER_CASE.get(unit.lower())
    if found is None:
        raise ValueError(f"unknown unit {spelling[:40]!r}; choose from {', '.join(UNITS)}")
    if unit.startswith("M"):
        raise ValueError(f'{spelling!r} starts with M, which is mega; for milli write "{found}"')
    return found


def to_w_m2(value: float, unit: str) -> float:
    """A value in any spelling of a unit as power density. A negative value stays negative."""
    try:
        return _TO_W_M2[canonical_unit(unit)](value)
    except OverflowError:
        return math.inf


def from_w_m2(w_m2: float, unit: str) -> float:
    """The inverse of `to_w_m2`, for a density that is not negative."""
    unit = canonical_unit(unit)
    if unit.startswith("dB"):
        return 10 * math.log10(w_m2 / to_w_m2(0, unit)) if w_m2 > 0 else -math.inf
    ratio = w_m2 / to_w_m2(1, unit)
    return ratio if "W" in unit else math.sqrt(ratio)


def parse_power_density(text: str) -> float:
    """Text such as `6 V/m` or `40 µW/cm²` in W/m2, above zero. Raises `ValueError`."""
    match = re.fullmatch(rf"({NUMBER})\s*([^\d\s.,].*)", ascii_signs(text[:100]))
    if match is None:
        raise ValueError('write a number and a unit, such as "0.4 W/m2" or "6 V/m"')
    number, unit = match.groups()
    if "," in number and may_be_thousands(number):
        raise ValueError(f'"{number}" could be a decimal or thousands; write it without a comma')
    w_m2 = to_w_m2(parse_number(number), unit)
    if not 1e-15 <= w_m2 <= 1e9:
        raise ValueError(f"{text[:40]!r} should be above zero, within 1e-15 to 1e9 W/m2")
    return w_m2
