"""The settings of a Tasmota plug that decide when its relay is closed, as last read back."""

import re
from typing import Any

TIMER = "PulseTime1"
OLD_TIMER_REPLY = re.compile(r"([0-9]{1,5}) \(Active ([0-9]{1,5})\)")
RULES = ("Rule1", "Rule2", "Rule3")
# Not every build has these. `Status` stands for SaveData and PowerLock: a query of SaveData
# itself would write the flash.
OPTIONAL_QUERIES = ("SetOption47", "SetOption85", "Timers", "Status", *RULES)
# Somebody's own work, which is not ours to undo.
BLOCKING = {
    "SetOption85": "its device group can switch it; send it `SetOption85 0`",
    **{rule: f"its {rule} is on, and may switch it; send it `{rule} 0`" for rule in RULES},
}
WORDS = {"OFF": 0, "ON": 1}


def pulse_time(lease_s: float) -> int:
    """Tenths of a second up to 111, then seconds plus 100. Never 0, which means for ever."""
    if lease_s < 12:
        return max(1, min(int(lease_s * 10 + 1e-9), 111))
    return min(int(lease_s) + 100, 64900)


def read_timer(value: object) -> tuple[object, object]:
    """The setting and what remains of the pulse, from any firmware's reply."""
    if type(value) is dict:
        return value.get("Set"), value.get("Remaining")
    if type(value) is str and (old := OLD_TIMER_REPLY.fullmatch(value)):
        return int(old[1]), int(old[2])
    return value, None


class TasmotaSettings:
    def __init__(self, lease_s: float) -> None:
        required = {
            "PowerOnState": 0,
            # At a warm restart the pin keeps its level. With these two the firmware drives it,
            # reads it back, and starts a pulse if it is on. Otherwise it may stay on unknown.
            "SetOption0": 1,
            "SetOption63": 0,
            TIMER: pulse_time(lease_s),
        }
        self.queries = (*required, *OPTIONAL_QUERIES)
        self.wanted = required | {"SetOption47": 0, "SaveData": 1, "PowerLock1": 0, "Timers": 0}
        self.wanted |= dict.fromkeys(BLOCKING, 0)
        self._values: dict[str, object] = {}
        self._answered: set[str] = set()

    def take(self, reply: dict[str, Any]) -> None:
        if type(summary := reply.get("Status")) is dict:
            self._answered.add("Status")
            reply = {name: summary[name] for name in ("SaveData", "PowerLock") if name in summary}
        if "PowerLock" in reply:
            # A bit for each relay, the first one last.
            self._values["PowerLock1"] = int(str(reply["PowerLock"])[-1:] != "0")
        for name in self.wanted.keys() & reply.keys():
            value = read_timer(reply[name])[0] if name == TIMER else reply[name]
            if name in RULES:
                rule = value if type(value) is dict else reply | {"State": value}
                value = 0 if rule.get("Rules") == "" else rule.get("State")
            self._values[name] = WORDS.get(value, value) if type(value) is str else value
            self._answered.add(name)

    def pass_over(self, queries: list[str]) -> None:
        """The plug has got past these queries, so it lacks any that it did not answer."""
        self._answered.update(name for name in queries if name in OPTIONAL_QUERIES)

    def unproven(self) -> list[str]:
        """The queries that are unanswered, or whose answer was wrong."""
        wrong = {"Status" if n in ("SaveData", "PowerLock1") else n for n in self._wrong()}
        return [name for name in self.queries if name in wrong or name not in self._answered]

    def to_write(self) -> list[str]:
        names = [name for name in self._wrong() if name not in BLOCKING]
        # Under PowerOnState 5 the end of a pulse switches on, and writing the timer starts one.
        if TIMER in names and self._values.get("PowerOnState") != 0:
            names.remove(TIMER)
        return names

    def blocker(self) -> str | None:
        for name in self._wrong():
            return BLOCKING.get(name) or f"checking {name}, which must be {self.wanted[name]}"
        return next((f"checking {name}" for name in self.unproven()), None)

    def _wrong(self) -> list[str]:
        return [n for n, value in self.wanted.items() if self._values.get(n, value) != value]
