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
_HEADER = re.compile(r"([^\W\d_](?:[\w/]|-(?=[^\W\d]))*)\s*[:=,;]?(.*)", re.DOTALL)
_COMMENT = re.compile(r"^;.*|(?:#|//|!).*")
# As "15", "15 dBd", "(dBi) 17.1" or "17.1 dBi / 15 dBd (typical)". Its first figure counts.
_GAIN = re.compile(
    r"(?:[(\[]?(dbi|dbd)[)\]]?[ :=]*)?([-+\u2212]?[\d.,]+) ?"
    r"(?:[(\[]?(dbic|dbi|dbd|db)[)\]]?(?: ?[/(,;].*| [a-z]+\.?)?)?"
)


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
            text = text.strip().strip("\x1a")  # DOS tools end a file with Ctrl-Z.
            if header := _HEADER.fullmatch(text):
                key = header[1].upper()
                value = " ".join(header[2].split())
                if key == "GAIN" and value and _GAIN.fullmatch(values.get(key, (0, ""))[1].lower()):
                    value = max(value, values[key][1], key=_gain_dbi)
                values[key] = line, value
            elif key in _CUTS and (text := _COMMENT.sub("", text)):
                points.setdefault(key, []).append(_point(text))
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


def _point(text: str) -> tuple[float, float]:
    words = [word.rstrip(",") for word in re.split(r"[\s;]+", text) if word.strip(",")]
    if len(words) == 1 and words[0].count(",") == 1 and "." in words[0]:
        words = words[0].split(",")  # Beside a decimal point, a comma can only separate.
    if len(words) != 2:
        raise ValueError("write an angle and a loss in dB on each line of a cut")
    angle_deg, loss_db = map(parse_number, words)
    if not -1 <= loss_db <= 400:
        raise ValueError(f"a loss of {loss_db:g} dB; write dB below the peak, as positive numbers")
    return angle_deg % 360, loss_db


def _cut(name: str, count: str, points: list[tuple[float, float]]) -> list[float]:
    if not points:
        raise ValueError(f"no {name} cut; this should be an MSI/Planet pattern file")
    # Some vendors put more after the count, and some close the circle with a line for 360.
    announced = re.match(r"\d{1,9}", count)
    is_closed = points[0][0] == points[-1][0]
    if announced and int(announced[0]) not in (len(points), len(points) - is_closed):
        raise ValueError(
            f"{name} announces {announced[0]} lines and has {len(points)}; copy it afresh"
        )
    angles, losses = np.array(sorted(points)).T
    if np.diff(angles, append=angles[0] + 360).max() > MAX_GAP_DEG:
        raise ValueError(f"{name} needs a value at least every {MAX_GAP_DEG:g} degrees all round")
    cut = np.interp(np.arange(360), angles, losses, period=360)
    # A lobe between two whole degrees counts at both.
    for nearest in (np.floor(angles), np.ceil(angles)):
        np.minimum.at(cut, nearest.astype(int) % 360, losses)
    return [float(loss) for loss in cut]


def _gain_dbi(text: str) -> float:
    match = _GAIN.fullmatch(text.lower()[:80])
    if match is None or abs(gain := parse_number(match[2])) > 60:
        raise ValueError(f'GAIN {quoted(text)} should look like "15 dBi" or "12.85 dBd"')
    # A bare "dB" is taken over a dipole too, which gives the higher EIRP.
    return gain if (match[1] or match[3]) in ("dbi", "dbic") else gain + DIPOLE_GAIN_DBI


def _mhz(text: str) -> float | None:
    """The middle of a range. It serves a warning only, so text that is no number is passed over."""
    number = r"(\d{1,12}(?:[.,]\d+)?)"
    found = re.search(rf"{number}(?: ?(?:.hz)? ?(?:[^\w\s+(]+|to) ?{number})?", text.lower())
    if found is None:
        return None
    ends = [float(end.replace(",", ".")) for end in found.groups() if end]
    unit = re.search(r"[gmk]?hz", text.lower())
    scale = {"ghz": 1e3, "mhz": 1.0, "khz": 1e-3, "hz": 1e-6}[unit[0] if unit else "mhz"]
    return scale * sum(ends) / len(ends)
