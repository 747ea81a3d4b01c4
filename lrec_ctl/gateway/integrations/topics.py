"""The daemon's own MQTT topics."""

import hashlib
import re
from dataclasses import dataclass


def topic_key(name: str) -> str:
    """One topic level that Home Assistant accepts too. Different names get different keys."""
    key = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return key if key == name else f"{key}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


@dataclass(frozen=True, slots=True)
class Topics:
    base: str

    @property
    def status(self) -> str:
        return f"{self.base}/status"

    @property
    def command(self) -> str:
        return f"{self.base}/command"

    @property
    def result(self) -> str:
        return f"{self.base}/result"

    @property
    def alive(self) -> str:
        return f"{self.base}/alive"

    @property
    def summary(self) -> str:
        return f"{self.base}/summary"

    def device(self, role: str, name: str) -> str:
        return f"{self.base}/{role}/{topic_key(name)}"
