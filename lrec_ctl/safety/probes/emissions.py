"""What was on the air lately, to compare a probe's reading with the field when it was taken."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.field import Field
from lrec_ctl.safety.chargers.fleet import Survey
from lrec_ctl.safety.timing import EMISSIONS_KEPT_S


@dataclass(frozen=True, slots=True)
class Emission:
    """Holds from `since_s` until the next. The lists are W/m2, by probe."""

    since_s: float
    surely_w: Floats
    may_w: Floats
    is_dark: bool
    # The mean field of what is surely on and of what may be, and the most that the model allows.
    least: list[float]
    most: list[float]
    predicted: list[float]


class Emissions:
    def __init__(self, field: Field) -> None:
        self._field = field
        self._history: deque[Emission] = deque(maxlen=1000)

    @property
    def latest(self) -> Emission:
        return self._history[-1]

    def note(self, survey: Survey, is_dark: bool, now_s: float) -> None:
        history = self._history
        surely_w, may_w = survey.surely_emits_w, survey.may_emit_w
        if (
            history
            and history[-1].is_dark == is_dark
            and np.array_equal(history[-1].may_w, may_w)
            and np.array_equal(history[-1].surely_w, surely_w)
        ):
            return
        gains = self._field.probe_gains
        means = (gains @ surely_w).tolist(), (gains @ may_w).tolist()
        predicted = self._field.at_probes_w_m2(may_w).tolist()
        history.append(Emission(now_s, surely_w, may_w, is_dark, *means, predicted))
        while len(history) > 1 and history[1].since_s < now_s - EMISSIONS_KEPT_S:
            history.popleft()

    def shares(self, probe: int) -> Floats:
        """Each charger's share of the field at a probe now."""
        w_m2: Floats = self._field.probe_gains[probe] * self.latest.may_w
        return w_m2 / (self.latest.most[probe] or 1.0)

    def since(self, start_s: float) -> list[Emission]:
        """All that held at some time from `start_s` on."""
        found = []
        for emission in reversed(self._history):
            found.append(emission)
            if emission.since_s <= start_s:
                break
        return found
