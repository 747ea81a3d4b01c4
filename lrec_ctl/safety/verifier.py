"""Certifies a planner's answer apart from the planner, which is trusted with nothing."""

from functools import lru_cache

import numpy as np

from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.physics.scene import Scene
from lrec_ctl.safety.certificate.certifier import Certifier
from lrec_ctl.safety.certificate.result import Certificate

# The plans for the occupied case and for the present one, and those before them.
KEPT = 4


class PlanVerifier:
    """It may take seconds, so it runs apart from the control loop."""

    def __init__(self, scene: Scene) -> None:
        self._table = PowerLevels(scene.chargers)
        self._certifier = lru_cache(KEPT)(lambda vacant: Certifier(scene.with_vacant(vacant)))
        self._certificate = lru_cache(KEPT)(self._certify)

    def verify(
        self, answer: object, vacant: frozenset[str]
    ) -> tuple[tuple[int, ...], Certificate] | None:
        """The levels and their certificate, or None if it is not one valid level a charger."""
        levels, top = np.array(answer), self._table.top
        is_whole = levels.shape == top.shape and (levels.dtype.kind in "iu" or not levels.size)
        if not is_whole or (levels < 0).any() or (levels > top).any():
            return None
        key = tuple(levels.tolist())
        return key, self._certificate(key, vacant)

    def _certify(self, levels: tuple[int, ...], vacant: frozenset[str]) -> Certificate:
        return self._certifier(vacant).certify(self._table.at(np.array(levels, dtype=np.intp)))
