"""What probes and presence sensors make of the room, through their noise and faults."""

import math
from collections.abc import Mapping
from random import Random
from typing import Any

from lrec_sim.room import SimulatedRoom

# What a probe with no stated range reads at its top.
UNSTATED_TOP_W_M2 = 1e4

# The parameters of each fault that strikes one device, by the fault's name.
Struck = Mapping[str, Mapping[str, Any]]


class Sensing:
    def __init__(self, room: SimulatedRoom, rng: Random) -> None:
        self._room, self._rng = room, rng
        self._tops_w_m2 = {p.id: p.top_w_m2 or UNSTATED_TOP_W_M2 for p in room.spec.probes}
        self._last_w_m2: dict[str, float] = {}
        self._last_seen: dict[str, bool] = {}
        # For each fading probe: the start and end of its present or next fade, and the gain in dB.
        self._fades: dict[str, tuple[float, float, float]] = {}

    def probe_w_m2(self, probe_id: str, faults: Struck) -> float:
        if "probe-frozen" not in faults or probe_id not in self._last_w_m2:
            self._last_w_m2[probe_id] = min(
                self._sense(probe_id, faults), self._tops_w_m2[probe_id]
            )
        if "probe-reads" in faults:
            return float(faults["probe-reads"]["w_m2"])
        if "probe-at-top" in faults:
            return self._tops_w_m2[probe_id]
        if "probe-nan" in faults:
            return math.nan
        if "probe-negative" in faults:
            return -self._last_w_m2[probe_id] - 1e-3
        return self._last_w_m2[probe_id]

    def sees_somebody(self, sensor_id: str, faults: Struck) -> bool:
        if "presence-frozen" not in faults or sensor_id not in self._last_seen:
            patience_s = faults.get("presence-loses-still", {}).get("after_s", math.inf)
            seen = self._room.people.is_seen(sensor_id, self._room.now_s - patience_s)
            self._last_seen[sensor_id] = seen
        if "presence-blind" in faults:
            return False
        return "presence-ghost" in faults or self._last_seen[sensor_id]

    def _sense(self, probe_id: str, faults: Struck) -> float:
        settings, gauss = self._room.settings, self._rng.gauss
        if deaf := faults.get("probe-deaf"):
            return abs(gauss(0, deaf["noise_w_m2"]))
        w_m2, gain_db = self._room.probe_w_m2(probe_id), 0.0
        if stuck := faults.get("probe-stuck-low"):
            w_m2 = min(w_m2, stuck["w_m2"])
        if shadow := faults.get("probe-shadow"):
            gain_db -= shadow["loss_db"]
        if fades := faults.get("probe-fades"):
            gain_db += self._fade_db(probe_id, fades)
        if noise_db := faults.get("probe-noisy", {}).get("noise_db", settings.noise_db):
            gain_db += gauss(0, noise_db)
        w_m2 *= math.pow(10, gain_db / 10) * max(gauss(1, settings.noise), 0)
        return w_m2 + abs(gauss(0, settings.noise_floor_w_m2))

    def _fade_db(self, probe_id: str, fades: Mapping[str, Any]) -> float:
        now_s, uniform = self._room.now_s, self._rng.uniform
        start_s, end_s, gain_db = self._fades.get(probe_id, (now_s, now_s, 0.0))
        if now_s >= end_s:
            start_s = max(start_s + fades["every_s"] * uniform(0.5, 1.5), now_s)
            end_s = start_s + uniform(fades["min_s"], fades["max_s"])
            gain_db = uniform(-fades["depth_db"], fades["depth_db"])
            self._fades[probe_id] = start_s, end_s, gain_db
        return gain_db if now_s >= start_s else 0.0
