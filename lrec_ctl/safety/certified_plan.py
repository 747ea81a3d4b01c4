"""A certified plan, and all the states that its certificate also covers."""

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.levels import ROUNDING, PowerLevels
from lrec_ctl.safety.certificate.result import Certificate


class CertifiedPlan:
    """Exposure rises with each power, and scales with all of them together.

    So a state within k times the plan, charger by charger, is within k times its bound.
    """

    def __init__(
        self,
        levels: Ints,
        pinned: Ints,
        certificate: Certificate,
        table: PowerLevels,
        vacant: frozenset[str] = frozenset(),
    ) -> None:
        self.levels, self.certificate = levels, certificate
        # The zones whose limits the certificate leaves out. It holds only while all are empty.
        self.vacant = vacant
        # A pinned level is room left for a charger, not a wish that it be on.
        self.wanted: Ints = np.where(pinned > 0, 0, levels)
        self._table = table
        self._eirp_w = table.at(levels)
        self._is_off = self._eirp_w == 0
        self._per_w = 1 / np.where(self._is_off, np.inf, self._eirp_w)

    def bound(self, eirp_w: Floats) -> float:
        if eirp_w[self._is_off].any():
            return np.inf
        return self.certificate.bound * float((eirp_w * self._per_w).max(initial=0.0))

    def covers(self, eirp_w: Floats, budget: float, vacant: frozenset[str]) -> bool:
        return self.vacant <= vacant and self.bound(eirp_w) <= budget * ROUNDING**2

    def within(self, budget: float, dip: float = 1.0) -> Ints:
        """The plan, turned down as a whole where the budget has shrunk since it was made."""
        bound = self.certificate.bound
        factor = dip * (budget / bound if bound > budget else 1.0)
        if factor == 1:
            return self.wanted
        return np.minimum(self.wanted, self._table.rounded_down(self._eirp_w * factor))
