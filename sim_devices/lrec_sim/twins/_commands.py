"""The input of an instrument that takes one command a line."""

from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

BUFFER_BYTES = 1024


class LineInstrument(Twin):
    terminator = b"\n"
    reply_end = "\n"

    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.device = self.devices[0]
        self.serial = self.device.options.get("identity") or str(rng.randrange(10**10, 10**11))
        self._typed = b""

    def execute(self, line: str) -> str | None:
        raise NotImplementedError

    def receive(self, message: Message, now_s: float) -> list[Message]:
        *lines, rest = (self._typed + message.payload).split(self.terminator)
        self._typed = rest[-BUFFER_BYTES:]
        replies = [self.execute(line.decode(errors="replace").strip()) for line in lines]
        return [Message((r + self.reply_end).encode()) for r in replies if r is not None]
