"""A picture of the floor, ready to lie beneath a map."""

from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True, slots=True)
class FloorPlan:
    """`png` is a grey copy of the file. `bounds` are its west, south, east and north, in metres."""

    path: Path
    png: bytes = field(repr=False)
    bounds: tuple[float, float, float, float]
