"""Overlapping parts of a large site: a simplex solver's time grows much faster than its model."""

from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.planning.coupling import ALL_UP_TO

CORE = 40
FREE = 80


@dataclass(frozen=True, slots=True)
class Window:
    """The `free` chargers are planned together, and the result is kept for those in the `core`."""

    core: Bools
    free: Bools

    @classmethod
    def whole(cls, chargers: int) -> "Window":
        return cls(np.ones(chargers, dtype=bool), np.ones(chargers, dtype=bool))


def windows(positions: Floats) -> list[Window]:
    """Every charger is in the core of exactly one."""
    everyone = np.arange(len(positions))
    if len(positions) <= ALL_UP_TO:
        return [Window.whole(len(positions))]
    result = []
    for members in _cores(positions, everyone):
        low, high = positions[members].min(axis=0), positions[members].max(axis=0)
        away_m = np.linalg.norm(positions - np.clip(positions, low, high), axis=1)
        core = np.isin(everyone, members)
        result.append(Window(core, core | np.isin(everyone, np.argsort(away_m)[:FREE])))
    return result


def _cores(positions: Floats, members: Ints) -> list[Ints]:
    if len(members) <= CORE:
        return [members]
    places = positions[members]
    ordered = members[np.argsort(places[:, np.ptp(places, axis=0).argmax()], kind="stable")]
    return [core for half in np.array_split(ordered, 2) for core in _cores(positions, half)]
