"""Exposure limits, as power density by frequency."""

from dataclasses import dataclass
from math import inf


@dataclass(frozen=True, slots=True)
class Band:
    """From `low_mhz` to `high_mhz`, the limit in W/m2 is `factor * f_mhz ** exponent`."""

    low_mhz: float
    high_mhz: float
    factor: float
    exponent: float = 0.0


@dataclass(frozen=True, slots=True)
class Limit:
    label: str
    bands: tuple[Band, ...]

    @classmethod
    def flat(cls, w_m2: float, label: str | None = None) -> "Limit":
        return cls(label or f"{w_m2:g} W/m2", (Band(0.0, inf, w_m2),))

    def w_m2(self, frequency_hz: float) -> float:
        """The limit at a frequency; where two bands meet, the stricter one."""
        f_mhz = frequency_hz / 1e6
        values: list[float] = [
            band.factor * f_mhz**band.exponent
            for band in self.bands
            if band.low_mhz <= f_mhz <= band.high_mhz
        ]
        if not values:
            raise ValueError(f'the limit "{self.label}" does not cover {f_mhz:g} MHz')
        return min(values)
