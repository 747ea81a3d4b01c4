"""A Hi-Link LD2450, after others' transcriptions of the maker's protocol document."""

import struct
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import World
from lrec_sim.twins._hilink import RadarTwin

ONLY_INSIDE, NOT_INSIDE = 1, 2


def _word(value: int) -> int:
    return abs(value) | (0x8000 if value >= 0 else 0)


class Ld2450Twin(RadarTwin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.filter_type = 0
        # Up to three rectangles, by two opposite corners: x, y, x, y in mm.
        self.zones: list[tuple[int, int, int, int]] = []

    def frame(self, sees_somebody: bool, now_s: float) -> bytes:
        x, y = (round(1000 * part) for part in self.person_m)
        is_inside = any(
            min(x1, x2) <= x <= max(x1, x2) and min(y1, y2) <= y <= max(y1, y2)
            for x1, y1, x2, y2 in self.zones
        )
        is_hidden = self.filter_type == (NOT_INSIDE if is_inside else ONLY_INSIDE)
        slots = b""
        if sees_somebody and not is_hidden:
            slots = struct.pack("<4H", _word(x), _word(y), _word(self.rng.randint(-20, 20)), 360)
        return bytes.fromhex("AAFF0300") + slots.ljust(24, b"\0") + bytes.fromhex("55CC")

    def setting(self, word: int) -> bytes | None:
        if word == 0x00C1:
            zones = b"".join(struct.pack("<4h", *zone) for zone in self.zones)
            return self.filter_type.to_bytes(2, "little") + zones.ljust(24, b"\0")
        return b"\x02\x00" if word == 0x0091 else None


TWIN = Ld2450Twin
