"""Watts and dBm. As a power, None is off."""

import math
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

Value = TypeVar("Value", float, "NDArray[np.float64]")

# A wild read-back counts as this much, so that it cannot overflow.
MAX_DBM = 200.0


def dbm_to_w(dbm: Value) -> Value:
    """Of one number, or of each in an array."""
    return 10 ** (dbm / 10 - 3)


def w_to_dbm(watts: Value) -> Value:
    """Of one number above zero, or of each in an array."""
    if isinstance(watts, int | float):
        return 10 * math.log10(watts) + 30
    import numpy as np  # Here, so that commands without arrays start quickly.

    return np.asarray(10 * np.log10(watts) + 30)


def to_watts(dbm: float | None) -> float:
    return 0.0 if dbm is None else float(dbm_to_w(min(dbm, MAX_DBM)))


def to_dbm(watts: float) -> float | None:
    return round(w_to_dbm(watts), 6) if watts > 0 else None


def describe(dbm: float | None) -> str:
    return "off" if dbm is None else f"{dbm:.1f} dBm"
