"""A Narda EP-601: beacons until asked for its version, and switches itself off when unused."""

import math
import re
import struct
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

COMMAND = re.compile(rb"#00([^#*]{1,12})\*")
# The real beacon's bytes are not documented. These start like a reading of a very low field.
BEACON = b"T\x00\x00\x80\x3c\xaa\x55"
NOISE_V_M = 0.02
TOP_V_M = 500.0
AUTO_OFF_S = 180
# What it reads low by without its frequency correction. The real figure is stored in each probe.
UNCORRECTED_DB = 1.0


class NardaTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.model = b"EP600"
        self.top_mhz = 9250
        self.boot(0.0)

    def boot(self, now_s: float) -> list[Message]:
        self._typed = b""
        self._auto_off_s = AUTO_OFF_S
        self.correction_mhz = 0.0
        self._off_at_s = now_s + self._auto_off_s
        self.due_s = now_s + self.rng.random()
        return []

    def advance(self, now_s: float) -> list[Message]:
        if now_s >= self._off_at_s:
            self.due_s = math.inf
            return []
        self.due_s = now_s + 1
        return [Message(BEACON)]

    def receive(self, message: Message, now_s: float) -> list[Message]:
        typed, _, rest = (self._typed + message.payload).rpartition(b"*")
        self._typed = rest[-16:]
        replies = []
        for body in COMMAND.findall(typed + b"*" if typed else b""):
            if now_s < self._off_at_s and (reply := self._answer(body)) is not None:
                self._off_at_s = now_s + self._auto_off_s
                replies.append(Message(reply))
        return replies

    def _answer(self, body: bytes) -> bytes | None:
        if body == b"?v":
            self.due_s = math.inf
            return b"v%s:1.32 07/20;" % self.model
        if body == b"?T":
            square = self.world.probe_w_m2(self.devices[0].id) * 376.73
            square /= 1 if self.correction_mhz else 10 ** (UNCORRECTED_DB / 10)
            if square >= 0:
                square = min(max(square, NOISE_V_M**2), TOP_V_M**2)
            return b"T" + struct.pack("<f", max(square, -1e9))
        letter, argument = body[:1], body[1:].strip()
        if not argument.isdigit():
            return None
        if letter == b"k":
            mhz = int(argument) / 100
            self.correction_mhz = mhz if mhz <= self.top_mhz else 0.0
            return b"k" + struct.pack("<f", self.correction_mhz)
        if letter == b"e":
            granted = int(argument) < 10_800
            self._auto_off_s = int(argument) if granted else AUTO_OFF_S
            return b"e" if granted else b"x"
        # Stray bytes have been seen after a change of filter.
        return b"\x00T" if letter == b"f" else None


TWIN = NardaTwin
