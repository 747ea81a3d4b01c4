"""A Mini-Circuits RCDAT on telnet. As found, it comes back from a power cut at 0 dB."""

import math
import re
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, World
from lrec_sim.twins._attenuator import StepAttenuator

SETTER = re.compile(r"(SETATT=|STARTUPATT:VALUE:)([0-9]{1,3}(?:\.[0-9]+)?)")
DWELL_S = 0.7


class RcdatTwin(StepAttenuator):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.startup_mode, self.startup_db = "F", 0.0
        self.flash_writes = 0
        self.is_stepping = False

    def boot(self, now_s: float) -> list[Message]:
        self.attenuate(self.startup_db if self.startup_mode == "F" else self.max_db)
        return [Message(b"\n")]

    def receive(self, message: Message, now_s: float) -> list[Message]:
        replies = super().receive(message, now_s)
        self.due_s = min(self.due_s, now_s + DWELL_S) if self.is_stepping else math.inf
        return replies

    def advance(self, now_s: float) -> list[Message]:
        """A sweep or a hop list that goes from end to end of its range."""
        self.attenuate(self.max_db if self.attenuation_db == 0 else 0.0)
        self.due_s = now_s + DWELL_S
        return []

    def execute(self, line: str) -> str | None:
        command = line.upper().removeprefix(":")
        if setter := SETTER.fullmatch(command):
            asked_db = float(setter[2])
            if setter[1] == "SETATT=":
                self.attenuate(asked_db)
            else:
                self.startup_db = min(asked_db, self.max_db)
                self.flash_writes += 1
            return "2" if asked_db > self.max_db else "1"
        if mode := re.fullmatch("(?:SWEEP|HOP):MODE:(ON|OFF)", command):
            self.is_stepping = mode[1] == "ON"
            return "1"
        if re.fullmatch("STARTUPATT:INDICATOR:[LFN]", command):
            self.startup_mode = command[-1]
            self.flash_writes += 1
            return "1"
        return {
            "MN?": f"MN=RCDAT-6000-{self.max_db:g}",
            "SN?": f"SN={self.serial}",
            "ATT?": f"{self.read_back_db():.2f}",
            "STARTUPATT:INDICATOR?": self.startup_mode,
            "STARTUPATT:VALUE?": f"{self.startup_db:.2f}",
        }.get(command, "0")


TWIN = RcdatTwin
