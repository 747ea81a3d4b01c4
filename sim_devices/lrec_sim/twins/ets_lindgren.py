"""An ETS-Lindgren HI-6006 or, at 115200 baud, an HI-6105 whose laser must first be started."""

import math
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

LASER_START_S = 1.0
TOP_V_M = 800.0
# A unit vector: the field has a part on every axis.
DIRECTION = (3 / 13, 4 / 13, 12 / 13)


def _five_characters(v_m: float) -> str:
    return f"{v_m:05.2f}" if v_m < 99.99 else f"{v_m:05.1f}"


class EtsLindgrenTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self._laser = self.devices[0].serial.baud == 115200
        self.model = 6105 if self._laser else 6006
        self.boot(0.0)

    def boot(self, now_s: float) -> list[Message]:
        self._typed = b""
        self._powered_from_s = math.inf if self._laser else -math.inf
        return []

    def receive(self, message: Message, now_s: float) -> list[Message]:
        *commands, rest = (self._typed + message.payload).split(b"\r")
        self._typed = rest[-64:]
        return [Message(f":{self._answer(command, now_s)}\r".encode()) for command in commands]

    def _answer(self, command: bytes, now_s: float) -> str:
        if command == b"\0":
            return "N"
        if command not in (b"I", b"D3", b"D5"):
            return "E3"
        if command == b"I":
            self._powered_from_s = min(self._powered_from_s, now_s + LASER_START_S)
        if now_s < self._powered_from_s:
            return "E7"
        if command == b"I":
            return f"I{self.model}REV 01.2000012345601152024N"
        w_m2 = self.world.probe_w_m2(self.devices[0].id)
        if not w_m2 >= 0:
            return "E5"
        v_m = min(math.sqrt(w_m2 * 376.73), TOP_V_M)
        shares = DIRECTION if command == b"D3" else (*DIRECTION, 1.0)
        return f"D{''.join(_five_characters(v_m * share) for share in shares)}N"


TWIN = EtsLindgrenTwin
