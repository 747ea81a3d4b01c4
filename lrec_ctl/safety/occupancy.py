"""Which zones are empty. Only fresh word from every sensor of a zone makes it so."""

import math
from dataclasses import dataclass

from lrec_ctl.physics.scene import PresenceSensor, Scene, Zone


@dataclass(slots=True)
class SensorState:
    sensor: PresenceSensor
    read_s: float = -math.inf
    # Since when it has said "empty" without a break. Infinite while it does not.
    empty_since_s: float = math.inf

    @property
    def stale_at_s(self) -> float:
        return self.read_s + self.sensor.stale_s


class Occupancy:
    """Every zone starts occupied, so a restart or a reload does too."""

    def __init__(self, scene: Scene) -> None:
        self.sensors = {sensor.id: SensorState(sensor) for sensor in scene.presence}
        self.zones = [zone for zone in scene.zones if zone.sensors]

    def add(self, sensor_id: str, occupied: bool, read_s: float) -> None:
        state = self.sensors[sensor_id]
        read_s = max(read_s, state.read_s)
        if occupied:
            state.empty_since_s = math.inf
        elif read_s >= state.stale_at_s or state.empty_since_s == math.inf:
            state.empty_since_s = read_s
        state.read_s = read_s

    def doubt(self, sensor_id: str) -> None:
        """Garbage, a retained message or a lost link: it counts as occupied."""
        self.sensors[sensor_id].empty_since_s = math.inf

    def vacant_from_s(self, zone: Zone, now_s: float) -> float:
        """When its limit lapses, or lapsed, if its sensors go on as they are."""
        states = [self.sensors[name] for name in zone.sensors]
        if any(now_s >= s.stale_at_s for s in states) or not any(
            s.sensor.shows_life for s in states
        ):
            return math.inf
        return max(state.empty_since_s for state in states) + zone.vacant_after_s

    def vacant(self, now_s: float) -> frozenset[str]:
        return frozenset(z.name for z in self.zones if now_s >= self.vacant_from_s(z, now_s))

    def next_stale_s(self, now_s: float) -> float:
        times_s = (state.stale_at_s for state in self.sensors.values())
        return min((at_s for at_s in times_s if at_s > now_s), default=math.inf)
