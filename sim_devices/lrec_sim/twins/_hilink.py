"""A Hi-Link radar: ten frames a second, and none while it is being configured."""

import math
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

HEADER, FOOTER = bytes.fromhex("FDFCFBFA"), bytes.fromhex("04030201")
FRAME_S = 0.1
ENABLE_CONFIGURATION, END_CONFIGURATION, READ_FIRMWARE = 0x00FF, 0x00FE, 0x00A0


class RadarTwin(Twin):
    """Public attributes are its stored settings, which outlast a boot, and where people are."""

    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.firmware = (2, 0x04)
        # Across and ahead, in metres: the simulated room says only whether somebody is in view.
        self.person_m = (-0.4, 1.2)
        self.boot(0.0)

    def frame(self, sees_somebody: bool, now_s: float) -> bytes:
        raise NotImplementedError

    def setting(self, word: int) -> bytes | None:
        """The value that answers a query; None for one that it does not know."""
        raise NotImplementedError

    def boot(self, now_s: float) -> list[Message]:
        self._typed, self._is_configuring = b"", False
        self.due_s = now_s + FRAME_S
        return []

    def advance(self, now_s: float) -> list[Message]:
        self.due_s = now_s + FRAME_S
        return [Message(self.frame(self.world.sees_somebody(self.devices[0].id), now_s))]

    def receive(self, message: Message, now_s: float) -> list[Message]:
        *commands, rest = (self._typed + message.payload).split(FOOTER)
        self._typed = rest[-64:]
        replies = []
        for command in commands:
            _, header, tail = command.rpartition(HEADER)
            length, word = (int.from_bytes(part, "little") for part in (tail[:2], tail[2:4]))
            is_whole = header and length == len(tail) - 2 >= 2
            if is_whole and (value := self._obey(word, now_s)) is not None:
                body = (word | 0x0100).to_bytes(2, "little") + b"\0\0" + value
                replies.append(Message(HEADER + len(body).to_bytes(2, "little") + body + FOOTER))
        return replies

    def _obey(self, word: int, now_s: float) -> bytes | None:
        if word == ENABLE_CONFIGURATION:
            self._is_configuring, self.due_s = True, math.inf
            return bytes.fromhex("01004000")
        if not self._is_configuring:
            return None
        if word == END_CONFIGURATION:
            self._is_configuring, self.due_s = False, now_s + FRAME_S
            return b""
        if word == READ_FIRMWARE:
            return bytes([0, 1, self.firmware[1], self.firmware[0], 0x16, 0x15, 0x09, 0x22])
        return self.setting(word)
