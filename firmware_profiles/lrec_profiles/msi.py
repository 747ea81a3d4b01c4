"""Antenna patterns in the MSI/Planet format (.msi, .pln)."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from lrec_profiles.errors import InputError, Problem
from lrec_profiles.files import quoted, read_text
from lrec_profiles.units import parse_number

DIPOLE_GAIN_DBI = 2.15
MAX_GAP_DEG = 15.0
_CUTS = ("HORIZONTAL", "VERTICAL")


@dataclass(frozen=True, slots=True)
class MeasuredPattern:
    """Loss in dB below each cut's own peak, at every whole degree from 0 to 359."""

    horizontal_db: tuple[float, ...]
    vertical_db: tuple[float, ...]
    gain_dbi: float | None
    frequency_mhz: float | None


def read_msi(path: Path) -> MeasuredPattern:
    """Raises `InputError`."""
    values: dict[str, tuple[int, str]] = {}
    points: dict[str, list[tuple[float, float]]] = {}
    key, line = "", 1
    try:
        for line, text in enumerate(read_text(path, max_bytes=2**20).split("\n"), 1):
            words = text.split()
            if words and words[0][0].isalpha():
                key = words[0].upper()
                values[key] = line, " ".join(words[1:])
            elif words and key in _CUTS:
                points.setdefault(key, []).append(_point(words))
        cuts = []
        for key in _CUTS:
            line, count = values.get(key, (1, ""))
            cuts.append(_cut(key, count, points.get(key, [])))
        line, gain = values.get("GAIN", (1, ""))
        gain_dbi = _gain_dbi(gain) if gain else None
    except InputError:
        raise
    except ValueError as error:
        raise InputError(Problem(str(error), str(path), line)) from None
    if gain_dbi is not None:
        gain_dbi -= sum(min(0.0, *cut) for cut in cuts)
    # Cuts that both miss 0 dB would, added, hide the peak from the exposure model.
    horizontal, vertical = (tuple((np.array(cut) - min(cut)).tolist()) for cut in cuts)
    return MeasuredPattern(
        horizontal, vertical, gain_dbi, _mhz(values.get("FREQUENCY", (1, ""))[1])
    )


def _point(words: list[str]) -> tuple[float, float]:
    if len(words) != 2:
        raise ValueError("write an angle and a loss in dB on each line of a cut")
    angle_deg, loss_db = map(parse_number, words)
    if not -1 <= loss_db <= 400:
        raise ValueError(f"a loss of {loss_db:g} dB; write dB below the peak, as positive numbers")
    return angle_deg % 360, loss_db


def _cut(name: str, count: str, points: list[tuple[float, float]]) -> list[float]:
    if not points:
        raise ValueError(f"no {name} cut; this should be an MSI/Planet pattern file")
    if count and parse_number(count) != len(points):
        raise ValueError(f"{name} announces {count} lines and has {len(points)}; copy it afresh")
    angles, losses = np.array(sorted(points)).T
    if np.diff(angles, append=angles[0] + 360).max() > MAX_GAP_DEG:
        raise ValueError(f"{name} needs a value at least every {MAX_GAP_DEG:g} degrees all round")
    cut = np.interp(np.arange(360), angles, losses, period=360)
    # A lobe between two whole degrees counts at both.
    for nearest in (np.floor(angles), np.ceil(angles)):
        np.minimum.at(cut, nearest.astype(int) % 360, losses)
    return [float(loss) for loss in cut]


def _gain_dbi(text: str) -> float:
    match = re.fullmatch(r"([-+\d.,]+) ?\(?(dbi|dbd)?\)?", text.lower())
    if match is None or abs(gain := parse_number(match[1])) > 60:
        raise ValueError(f'GAIN {quoted(text)} should look like "15 dBi" or "12.85 dBd"')
    return gain if match[2] == "dbi" else gain + DIPOLE_GAIN_DBI


def _mhz(text: str) -> float | None:
    """The middle of a range. It serves a warning only, so text that is no number is passed over."""
    numbers = [float(n.replace(",", ".")) for n in re.findall(r"\d+(?:[.,]\d+)?", text)]
    scale = 1000 if "ghz" in text.lower() else 1
    return scale * sum(numbers) / len(numbers) if numbers else None
