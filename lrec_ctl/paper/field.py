"""What planners ask about radiation, whichever formula is in use."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.paper.certificate import certify
from lrec_ctl.paper.geometry import likely_peaks
from lrec_ctl.paper.model import TOLERANCE, Instance, Points
from lrec_ctl.paper.radiation import Peak, Radiation, highest_among, radiation_at

# A rim that must not touch a point ends at this share of the way to it.
CLEARANCE = 1 - 1e-7
# A node this little beyond a safe radius is still reached, well inside the tolerance on rho.
STRETCH = 1 + 1e-10
# Keeps a lone charger's certified peak at or under rho itself.
ROUND_DOWN = 1 - 1e-13


@dataclass(frozen=True, eq=False)
class RadiationField:
    instance: Instance
    radiation: Radiation | None
    samples: Points  # the paper's K random points

    def peak(self, radii: Floats, verdict_only: bool = False) -> Peak:
        """Certified where the formula allows it, else sampled."""
        if self.radiation is None or self.radiation.falls_with_distance:
            return certify(self.instance, radii, self.radiation, verdict_only)
        points = np.concatenate([self.samples, likely_peaks(self.instance, radii)])
        return highest_among(self.instance, radii, points, self.radiation)

    def allows(self, peak: Peak) -> bool:
        return peak.bound <= self.instance.rho * TOLERANCE

    def radius_limits(self, distances: Floats, headroom: Floats) -> Floats:
        """By equation 3, the largest radius that adds at most `headroom` at each distance."""
        instance = self.instance
        share = np.sqrt(np.maximum(headroom, 0) / (instance.gamma * instance.alpha))
        return np.maximum(share * (instance.beta + distances) * ROUND_DOWN, distances * CLEARANCE)

    @cached_property
    def solo_radii(self) -> Floats:
        """Each charger's largest safe radius with all others off."""
        instance = self.instance
        nearest = instance.nearest_in_area(instance.centres)
        if self.radiation is None:
            limits = self.radius_limits(np.abs(nearest - instance.centres), np.array(instance.rho))
        else:
            limits = np.array([self._bisect(u, point) for u, point in enumerate(nearest)])
        return np.array([self.snapped(charger, limit) for charger, limit in enumerate(limits)])

    def snapped(self, charger: int, radius: float) -> float:
        """A radius within rounding of a node moves onto it: no doubt whether it is reached."""
        rims = self._rims[charger]
        return float(rims[rims <= radius * STRETCH].max(initial=radius))

    @cached_property
    def node_radii(self) -> list[Floats]:
        """For each charger, the rising radii that just reach a node and are safe alone."""
        radius_tables = []
        for charger, solo in enumerate(self.solo_radii):
            rims = self._rims[charger][self._rims[charger] <= solo]
            if len(rims) and rims[0] == 0:
                # Radius 0 is off, so a node on the charger takes a disc that holds no other.
                rims[0] = rims[1] / 2 if len(rims) > 1 else solo
            radius_tables.append(rims[rims > 0])
        return radius_tables

    @cached_property
    def _rims(self) -> list[Floats]:
        """Node distances, ties merged, rounded up so that any way to compute them agrees."""
        instance = self.instance
        slanted = (instance.nodes != instance.chargers[:, None]).all(axis=2)
        rows = np.sort(instance.distances * np.where(slanted, 1 + 1e-15, 1))
        return [np.delete(row, np.flatnonzero(row[1:] <= row[:-1] * (1 + 1e-11))) for row in rows]

    def _bisect(self, charger: int, nearest: complex) -> float:
        instance = self.instance
        points = np.append(self.samples, nearest)
        radii = np.zeros_like(instance.energies)
        low = 0.0
        high = 2 * float(instance.distances[charger].max(initial=instance.farthest[charger]))
        for _ in range(45):
            radii[charger] = middle = (low + high) / 2
            if radiation_at(instance, radii, points, self.radiation).max() <= instance.rho:
                low = middle
            else:
                high = middle
        return low
