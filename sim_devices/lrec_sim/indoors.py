"""A room's waves and the points that watch them, kept between runs since they are costly."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from lrec_sim.spec import Floats, RoomSettings, RoomSpec
from lrec_sim.waves.field import Waves, source_of
from lrec_sim.waves.peaks import peak_points


class Indoors:
    def __init__(self, spec: RoomSpec, furniture: float, effort: float, seed: int) -> None:
        self._spec, self._effort = spec, effort
        self.waves = Waves(spec.enclosures, list(map(source_of, spec.chargers)), furniture, seed)
        self._peaks: dict[tuple[tuple[int, ...], ...], Floats] = {}

    def watched_points(self, sources: list[list[int]]) -> Floats:
        key = tuple(map(tuple, sources))
        if key not in self._peaks:
            self._peaks[key] = peak_points(self._spec, self.waves, sources, self._effort)
        return self._peaks[key]

    def search(self, sources: list[list[int]], eirp_w: Floats, effort: float) -> Floats:
        """The points at which these very powers peak."""
        return peak_points(self._spec, self.waves, sources, effort, np.asarray(eirp_w))


def indoors_of(spec: RoomSpec, settings: RoomSettings, seed: int) -> Indoors | None:
    if not spec.enclosures:
        return None
    seed = seed % 2**64 if settings.furniture else 0
    bare = replace(spec, nodes=(), probes=())
    return _remembered(bare, settings.furniture * spec.furniture, settings.search_effort, seed)


_remembered = lru_cache(maxsize=8)(Indoors)
