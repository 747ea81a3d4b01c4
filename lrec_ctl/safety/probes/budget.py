"""Probes outrank the model: the share of the limit that is left for plans."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.scene import Scene, Zone
from lrec_ctl.physics.volume import Volume
from lrec_ctl.safety.memory import ProbeMemory
from lrec_ctl.safety.probes.monitor import ProbeMonitor


@dataclass(frozen=True, slots=True)
class Budget:
    """All are shares of the limit, but for the excess, which is a factor."""

    share: float
    background: float = 0.0
    excess: float = 1.0


class Trial(Enum):
    """Where what was learnt leaves every charger off, nothing more is learnt without one."""

    # It spends half of the margin, so by all that was learnt it stays under the limit.
    AUTOMATIC = auto()
    # After a `resume` or for a retry, it goes by the latest readings, which are not confirmed yet.
    FULL = auto()


class ProbeLimits:
    """The limit at each probe, and the strictest anywhere, as zones lapse."""

    def __init__(self, scene: Scene, occupied_w_m2: Floats) -> None:
        def limits_w_m2(zones: Sequence[Zone]) -> Floats:
            """At each probe, and last the strictest."""
            if not scene.chargers:
                return np.append(occupied_w_m2, occupied_w_m2.min(initial=math.inf))
            volume = Volume(replace(scene, zones=tuple(zones)))
            limits = (scene.limit, *(zone.limit for zone in zones))
            frequencies_hz = {charger.frequency_hz for charger in scene.chargers}
            strictest = min(limit.w_m2(hz) for limit in limits for hz in frequencies_hz)
            return np.append(volume.limits_w_m2(positions(scene.probes)).min(axis=1), strictest)

        self._always = limits_w_m2([zone for zone in scene.zones if not zone.sensors])
        self._by_zone = {zone.name: limits_w_m2([zone]) for zone in scene.zones if zone.sensors}
        self._known: dict[frozenset[str], list[float]] = {}

    def in_force(self, vacant: frozenset[str]) -> list[float]:
        """At each probe, and last the strictest."""
        if vacant not in self._known:
            if len(self._known) > len(self._by_zone) + 1:
                self._known.clear()
            occupied = [limits for name, limits in self._by_zone.items() if name not in vacant]
            self._known[vacant] = np.min([self._always, *occupied], axis=0).tolist()
        return self._known[vacant]

    def stricter_than(self, index: int) -> list[int]:
        """The probes whose limit is at times stricter than this one's."""
        occupied = self.in_force(frozenset())[:-1]
        return [other for other, limit in enumerate(occupied) if limit < self._always[index]]

    def are_laxer(self, vacant: frozenset[str]) -> list[bool]:
        """For each probe, whether its limit is laxer than the strictest that an entry may bring."""
        strictest = self.in_force(frozenset())[-1]
        return [limit > strictest for limit in self.in_force(vacant)[:-1]]


def budget_of(
    model: float,
    monitors: Sequence[ProbeMonitor],
    former: Sequence[ProbeMemory],
    limits_w_m2: list[float],
    trial: Trial | None,
    now_s: float,
) -> Budget:
    """`former` are probes that the site file no longer names. What they found is still there."""
    *at_probes, strictest = limits_w_m2
    # Each background may be under the strictest limit too, unless probes there rule that out.
    highest_w_m2, most_there_w_m2 = 0.0, []
    background = max((old.background_w_m2 / strictest for old in former), default=0.0)
    excess = max((old.excess for old in former), default=1.0)
    for monitor, limit in zip(monitors, at_probes, strict=True):
        w_m2, factor = monitor.background.w_m2, monitor.excess.value
        measured_w_m2 = monitor.background.measured_w_m2
        if trial is Trial.FULL and monitor.permits_power(now_s) and measured_w_m2 is not None:
            w_m2, factor = measured_w_m2, monitor.excess.faded
        background, excess = max(background, w_m2 / limit), max(excess, factor)
        highest_w_m2 = max(highest_w_m2, w_m2)
        if limit <= strictest and monitor.permits_power(now_s):
            if trial is Trial.FULL and monitor.is_vouched_for:
                most_there_w_m2.append(w_m2)
            elif not monitor.has_failed and (monitor.answers or trial is Trial.FULL):
                most_there_w_m2.append(w_m2 / monitor.read_part)
    there_w_m2 = min(highest_w_m2, max(most_there_w_m2, default=math.inf))
    background = max(background, there_w_m2 / strictest)
    ceiling = math.sqrt(model) if trial is Trial.AUTOMATIC else model
    return Budget(min(max(ceiling - background, 0.0) / excess, model), background, excess)
