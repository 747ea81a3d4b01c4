"""Probes outrank the model: the share of the limit that is left for plans."""

import math
from dataclasses import dataclass, field

from lrec_ctl.control.background import Background
from lrec_ctl.physics.scene import Scene

RECOVERY_DB_PER_S = 0.05
# No reflection explains a reading this many times the prediction: measure the background.
SUSPECT_EXCESS = 4.0
# While this much background or excess costs power, the background is measured again, ever less
# often as it stays the same.
COSTLY_BACKGROUND = 0.05
COSTLY_EXCESS = 1.3
# Readings this far above the prediction, as a share of the limit, may be noise.
NOISE = 0.01
REMEASURE_S = (60.0, 1800.0)


@dataclass(slots=True)
class _AtProbe:
    """All in shares of the limit at the probe."""

    # From a share here to a share in the strictest place that this probe stands for.
    strictness: float
    background: Background = field(default_factory=Background)
    measured_s: float | None = None
    remeasure_s: float = REMEASURE_S[0]
    # How many times the prediction it has read, and the reading and prediction that showed it.
    excess: float = 1.0
    evidence: tuple[float, float] | None = None
    excess_s: float = 0.0


class Budget:
    def __init__(self, scene: Scene, probe_limits_w_m2: list[float]) -> None:
        self._model = scene.budget
        # Noise up to a quarter of the margin is not taken for excess.
        self._tolerance: float = min(1.05, scene.budget**-0.25)
        frequencies_hz = {charger.frequency_hz for charger in scene.chargers}
        limits = [scene.limit, *(zone.limit for zone in scene.zones)]
        strictest = min((lim.w_m2(f) for lim in limits for f in frequencies_hz), default=math.inf)
        # Where no probe is under the strictest limit, each one's background may be there too.
        watched = min(probe_limits_w_m2, default=math.inf) <= strictest
        self._probes = [
            _AtProbe(1.0 if watched else limit / strictest) for limit in probe_limits_w_m2
        ]

    @property
    def share(self) -> float:
        return max(0.0, self._model - self.background) / self.excess

    @property
    def background(self) -> float:
        return max((p.background.share * p.strictness for p in self._probes), default=0.0)

    @property
    def excess(self) -> float:
        return max((p.excess for p in self._probes), default=1.0)

    @property
    def for_planning(self) -> float:
        """A little under `share` while that moves, so that noise does not void each plan."""
        return self.share * (0.96 if self.excess > 1 else 1.0)

    def background_at(self, probe: int) -> float:
        return self._probes[probe].background.share

    def excess_at(self, probe: int) -> float:
        return self._probes[probe].excess

    def needs_darkness(self, probe: int, now_s: float) -> bool:
        """Whether chargers must be off for this probe to measure the background."""
        at = self._probes[probe]
        if at.measured_s is None:
            return True
        is_costly = at.background.share * at.strictness > COSTLY_BACKGROUND * self._model
        return (is_costly or at.excess > COSTLY_EXCESS) and now_s - at.measured_s > at.remeasure_s

    def read_in_darkness(self, probe: int, share: float, now_s: float) -> None:
        at = self._probes[probe]
        self._recover(at, now_s)
        before = at.background.share
        if not at.background.add(share, now_s):
            return
        if abs(at.background.share - before) > max(0.25 * before, NOISE):
            at.remeasure_s = REMEASURE_S[0]
        elif at.measured_s is not None and self.needs_darkness(probe, now_s):
            at.remeasure_s = min(2 * at.remeasure_s, REMEASURE_S[1])
        at.measured_s = now_s
        if at.evidence is not None:
            # What was taken for reflection may have been this background.
            at.excess = min(at.excess, self._excess(*at.evidence, at.background.share))

    def read_under_power(self, probe: int, share: float, predicted: float, now_s: float) -> None:
        at = self._probes[probe]
        at.background.interrupt()
        if at.measured_s is None:
            return
        was_suspect = at.excess > SUSPECT_EXCESS
        self._recover(at, now_s)
        excess = self._excess(share, predicted, at.background.share)
        if excess > at.excess:
            at.excess, at.evidence = excess, (share, predicted)
            if excess > SUSPECT_EXCESS and not was_suspect:
                at.measured_s = None

    def forget(self) -> None:
        """After an operator has dealt with a trip, the room is measured afresh."""
        for at in self._probes:
            at.background.interrupt()
            at.measured_s, at.excess, at.evidence = None, 1.0, None

    def _excess(self, share: float, predicted: float, background: float) -> float:
        noise = NOISE + 0.1 * background
        return max(1.0, (share - background) / (self._tolerance * predicted + noise))

    @staticmethod
    def _recover(at: _AtProbe, now_s: float) -> None:
        # Capped, since time without readings is no evidence.
        elapsed_s = min(max(now_s - at.excess_s, 0.0), 3.0)
        at.excess = max(1.0, at.excess * 10 ** (-RECOVERY_DB_PER_S * elapsed_s / 10))
        at.excess_s = now_s
