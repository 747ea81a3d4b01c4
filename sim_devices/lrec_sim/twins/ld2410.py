"""A Hi-Link LD2410C, after ESPHome's and Tasmota's drivers, with the factory's settings."""

import math
import struct
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import World
from lrec_sim.twins._hilink import RadarTwin

PERSON_ENERGY = 65


class Ld2410Twin(RadarTwin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.gate_m = 0.75
        self.last_moving_gate = self.last_still_gate = 8
        self.moving_thresholds = [50, 50, 40, 30, 20, 15, 15, 15, 15]
        self.still_thresholds = [0, 0, 40, 40, 30, 30, 20, 20, 20]
        self.hold_s = 5
        self.engineering = False
        self._held_until_s = -math.inf

    def frame(self, sees_somebody: bool, now_s: float) -> bytes:
        distance_m = math.hypot(*self.person_m)
        gate = math.ceil(distance_m / self.gate_m)
        moving = gate <= self.last_moving_gate and self.moving_thresholds[gate] < PERSON_ENERGY
        still = gate <= self.last_still_gate and self.still_thresholds[gate] < PERSON_ENERGY
        state = (moving + 2 * still) * sees_somebody
        if state:
            self._held_until_s = now_s + self.hold_s
        elif now_s < self._held_until_s:
            state = 2
        # The distances linger while the state is 0.
        cm, energy = round(100 * distance_m), PERSON_ENERGY if state else self.rng.randrange(9)
        data = struct.pack("<BHBHBH", state, cm, energy, cm, energy, cm)
        if self.engineering:
            data += bytes([8, 8, *[energy] * 18, 120, state != 0])
        body = (b"\x01" if self.engineering else b"\x02") + b"\xaa" + data + b"\x55\x00"
        length = len(body).to_bytes(2, "little")
        return bytes.fromhex("F4F3F2F1") + length + body + bytes.fromhex("F8F7F6F5")

    def setting(self, word: int) -> bytes | None:
        if word == 0x0061:
            gates = [0xAA, 8, self.last_moving_gate, self.last_still_gate]
            thresholds = self.moving_thresholds + self.still_thresholds
            return bytes(gates + thresholds) + self.hold_s.to_bytes(2, "little")
        if word == 0x00AB and self.firmware >= (2, 0x04):
            return bytes([self.gate_m == 0.2, 0])
        return None


TWIN = Ld2410Twin
