"""One charger's output, and the energy that it has drawn."""

import math
from dataclasses import dataclass

from lrec_sim.spec import ChargerSpec
from lrec_sim.truth import ChargerTruth


@dataclass(slots=True)
class ChargerOutput:
    spec: ChargerSpec
    index: int
    supplied: bool
    setting_dbm: float | None = None
    eirp_dbm: float | None = None
    changed_s: float = 0.0
    switchings: int = 0
    switch_ons: int = 0
    interlock_switch_ons: int = 0
    draw_w: float = 0.0
    spent_by_change_j: float = 0.0
    empty_s: float = math.inf

    def spent_j(self, now_s: float) -> float:
        spent_j = self.spent_by_change_j + self.draw_w * (now_s - self.changed_s)
        if (energy_j := self.spec.energy_j) is None:
            return spent_j
        return energy_j if now_s >= self.empty_s else min(spent_j, energy_j)

    def energy_j(self, now_s: float) -> float | None:
        return None if self.spec.energy_j is None else self.spec.energy_j - self.spent_j(now_s)

    def truth(self, now_s: float) -> ChargerTruth:
        energy = self.spent_j(now_s), self.energy_j(now_s)
        return ChargerTruth(
            self.eirp_dbm, self.changed_s, self.switchings, self.switch_ons, *energy
        )
