"""Certifies a planner's answer apart from the planner, which is trusted with nothing."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from lrec_ctl.control.signals import PlanJob, Planned
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.safety.certificate.certifier import Certifier
from lrec_ctl.safety.certificate.result import Certificate


class PlanVerifier:
    def __init__(self, scene: Scene) -> None:
        self._table = PowerLevels(scene.chargers)
        self._certifier = Certifier(scene)
        self._last: tuple[tuple[int, ...], Certificate] | None = None

    def run(self, job: PlanJob, plan: Callable[[PlanRequest], object]) -> Planned:
        try:
            return self._vet(job.job, np.asarray(plan(job.request)))
        except Exception as error:
            return Planned(job.job, error=str(error) or repr(error))

    def _vet(self, job: int, levels: NDArray[Any]) -> Planned:
        top = self._table.top
        is_whole = levels.shape == top.shape and (levels.dtype.kind in "iu" or not levels.size)
        if not is_whole or (levels < 0).any() or (levels > top).any():
            return Planned(job, error="its answer is not one valid level for each charger")
        key = tuple(levels.tolist())
        if self._last is None or self._last[0] != key:
            self._last = key, self._certifier.certify(self._table.at(levels.astype(np.intp)))
        return Planned(job, *self._last)
