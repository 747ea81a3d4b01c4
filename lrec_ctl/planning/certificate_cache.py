"""The test that every certified planner's answer passes."""

from functools import cached_property, lru_cache

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.physics.scene import Scene
from lrec_ctl.safety.certificate.certifier import Certifier, Peaks
from lrec_ctl.safety.certificate.result import Certificate


class CertificateCache:
    """Certifies levels, and remembers the latest certificates."""

    def __init__(self, scene: Scene) -> None:
        self.certifier = Certifier(scene)
        self.field = self.certifier.field
        self._remembered = lru_cache(maxsize=256)(self._certify)

    def certificate(self, levels: Ints) -> Certificate:
        return self._remembered(levels.astype(np.intp).tobytes())

    def at_probes(self, levels: Ints) -> Floats:
        """Each probe's predicted reading, as a share of its limit."""
        readings = self.field.at_probes_w_m2(self.field.powers_w(levels))
        return readings / self.field.probe_limits_w_m2

    def worst(self, levels: Ints) -> float:
        """The higher of the certified bound and the probes' shares."""
        return float(self.at_probes(levels).max(initial=self.certificate(levels).bound))

    @cached_property
    def alone(self) -> Peaks:
        return self.certifier.alone()

    @cached_property
    def worst_per_w(self) -> Floats:
        """`worst` for one watt of each charger by itself."""
        field = self.field
        at_probes = field.probe_tops / field.probe_limits_w_m2[:, None]
        return np.asarray(np.vstack([self.alone.bound, at_probes]).max(axis=0))

    def safe_alone(self, budget: float) -> Ints:
        """Each charger's highest level that is safe with all others off."""
        return self.field.eirp_w.rounded_down(budget / np.maximum(self.worst_per_w, 1e-30))

    def _certify(self, levels: bytes) -> Certificate:
        return self.certifier.certify(self.field.powers_w(np.frombuffer(levels, dtype=np.intp)))
