"""A Mini-Circuits RUDAT on RS-232."""

import re

from lrec_sim.twin import Message
from lrec_sim.twins._attenuator import StepAttenuator


class RudatTwin(StepAttenuator):
    terminator = b"\r"

    def boot(self, now_s: float) -> list[Message]:
        self.attenuate(self.max_db)
        return []

    def execute(self, line: str) -> str | None:
        if setter := re.fullmatch(r"B([0-9]{1,3}(?:\.[0-9]+)?)E", line):
            self.attenuate(float(setter[1]))
            return "ACK"
        replies = {
            "M": f"RUDAT-6000-{self.max_db:g}",
            "S": self.serial,
            "R": f"{self.read_back_db():g}",
        }
        return replies.get(line)


TWIN = RudatTwin
