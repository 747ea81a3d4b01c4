"""A one-relay Tasmota plug on an ESP8266, with factory settings, after the firmware's source.

It gathers the traps of several versions: a query cancels the pulse, as from 2018 to 2020, and with
no time server it freezes, as in 2021 and 2022.
"""

import json
import math
import re
import time
from collections import deque
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

SWITCHES = {"SetOption0": 1, "SetOption63": 0, "SetOption85": 0, "Timers": 1}
NUMBERS = {"PulseTime1": 0, "PowerOnState": 3, "SetOption47": 0, "SaveData": 1, "Sleep": 50}
RULES = ("Rule1", "Rule2", "Rule3")
COMMANDS = ("POWER", "POWER1", "Status", "Var16", "Restart", "PowerLock1")
SWITCH_WORDS = {"OFF": False, "0": False, "ON": True, "1": True}
# The only rule that it acts on.
ON_AGAIN = re.compile(r"ON Power1#State=0 DO Power1 (1|ON) ENDON", re.IGNORECASE)
UNIX_TIME_AT_START_S = 1_700_000_000
# What the broker and the network can hold for it.
MAX_WAITING = 1000


class TasmotaTwin(Twin):
    version = "8.1.0(tasmota)"
    has_time_server = True
    # Only an ESP8266 reads its pin back at a restart.
    is_esp8266 = True

    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.device = self.devices[0]
        self.flash = SWITCHES | NUMBERS | dict.fromkeys((*RULES, "PowerLock1"), 0)
        self.flash_writes = 0
        self.rules = dict.fromkeys(RULES, "")
        # The pin, and what the firmware believes of it.
        self.relay = self.power = False
        self.variable = ""
        self.booted_s = 0.0
        self.waiting: deque[Message] = deque()
        self._pulse_ends_s = math.inf
        self._free_s = -math.inf

    def subscriptions(self) -> tuple[str, ...]:
        names = (*COMMANDS, *SWITCHES, *NUMBERS, *RULES)
        return tuple(f"cmnd/{self.device.topic}/{name}" for name in names)

    def boot(self, now_s: float) -> list[Message]:
        saved = self.power and bool(self.flash["SetOption0"])
        state = {1: True, 2: not saved, 3: saved, 4: True}.get(self.flash["PowerOnState"], False)
        self._drive(state)
        return self._start(now_s)

    def restart(self, now_s: float) -> list[Message]:
        """A warm restart skips PowerOnState, and the pin keeps its level unless it is driven."""
        if self.flash["SetOption0"]:
            self._drive(self.power)
        else:
            is_scanned = not (self.flash["SetOption63"] or self.flash["SetOption47"])
            self.power = self.relay and is_scanned and self.is_esp8266
        return self._start(now_s)

    def receive(self, message: Message, now_s: float) -> list[Message]:
        if len(self.waiting) < MAX_WAITING:
            self.waiting.append(message)
        if len(self.waiting) == 1:
            self._free_s = max(self._free_s, now_s)
        return self._take_messages(now_s)

    def advance(self, now_s: float) -> list[Message]:
        said = []
        if self._awake_s(self._pulse_ends_s) <= now_s:
            self._pulse_ends_s = math.inf
            said = self._switch(self.flash["PowerOnState"] == 5, now_s)
        return said + self._take_messages(now_s)

    def _take_messages(self, now_s: float) -> list[Message]:
        """Its loop takes one message, then sleeps."""
        said = []
        while self.waiting and (taken_s := self._awake_s(self._free_s)) <= now_s:
            self._free_s = taken_s + self.flash["Sleep"] / 1000
            said += self.execute(self.waiting.popleft(), now_s)
        self._book()
        return said

    def _book(self) -> None:
        next_s = min(self._pulse_ends_s, self._free_s if self.waiting else math.inf)
        self.due_s = self._awake_s(next_s)
        self.is_timer_next = self._awake_s(self._pulse_ends_s) <= self.due_s

    def _awake_s(self, at_s: float) -> float:
        """The first instant from this one at which it is not waiting for a time server."""
        if self.has_time_server or at_s == math.inf or (at_s - self.booted_s) % 60 < 30:
            return at_s
        return self.booted_s + 60 * math.ceil((at_s - self.booted_s) / 60)

    def execute(self, message: Message, now_s: float) -> list[Message]:
        """One command, from MQTT or from its console."""
        command = (message.topic or "").rpartition("/")[2]
        text = message.payload.decode(errors="replace").strip()
        if command.upper() in ("POWER", "POWER1"):
            return self._power(text.upper(), now_s)
        if command == "Status":
            return self._status(text, now_s)
        if command == "Var16":
            self.variable = text[:32] or self.variable
            return [self._result(Var16=self.variable)]
        if command == "Restart" and text == "1":
            return self.restart(now_s)
        if command in RULES and text and text.upper() not in SWITCH_WORDS:
            self.rules[command], text = text, ""
        if command in self.flash:
            return self._setting(command, text.upper(), now_s)
        return [self._result(Command="Unknown")]

    def _start(self, now_s: float) -> list[Message]:
        self.booted_s, self.variable, self._pulse_ends_s = now_s, "", math.inf
        self.waiting.clear()
        if self.power or self.flash["PowerOnState"] == 5:
            self._start_pulse(now_s)
        self._book()
        online = Message(b"Online", f"tele/{self.device.topic}/LWT", retained=True)
        return [online, *self._announce()]

    def _power(self, word: str, now_s: float) -> list[Message]:
        if word in SWITCH_WORDS:
            return self._switch(SWITCH_WORDS[word], now_s)
        if word in ("2", "TOGGLE"):
            return self._switch(not self.power, now_s)
        self._pulse_ends_s = math.inf  # A query cancels the pulse, and leaves the relay as it is.
        return self._announce()

    def _switch(self, state: bool, now_s: float) -> list[Message]:
        if self.flash["PowerLock1"]:
            return self._announce()
        rules = [text for name, text in self.rules.items() if self.flash[name]]
        comes_on_again = self.power and any(map(ON_AGAIN.search, rules))
        self._drive(state or comes_on_again or self.flash["PowerOnState"] == 4)
        self._pulse_ends_s = math.inf
        if self.power != (self.flash["PowerOnState"] == 5):
            self._start_pulse(now_s)
        return self._announce()

    def _drive(self, state: bool) -> None:
        self.relay = self.power = state
        self.world.emit(self.device.id, self.device.levels_dbm[-1] if state else None)

    def _start_pulse(self, now_s: float) -> None:
        code = self.flash["PulseTime1"]
        self._pulse_ends_s = now_s + (code - 100 if code > 111 else code / 10) if code else math.inf

    def _setting(self, name: str, text: str, now_s: float) -> list[Message]:
        value = int(text) if text.isdecimal() and len(text) < 6 else SWITCH_WORDS.get(text)
        if value is not None:
            self.flash_writes += self.flash[name] != value
            self.flash[name] = int(value)
            if name == "PulseTime1":
                self._start_pulse(now_s)
        value = self.flash[name]
        if name == "PulseTime1":
            left_s = max(0.0, self._pulse_ends_s - now_s) if self._pulse_ends_s < math.inf else 0.0
            remaining = int(left_s) + 100 if left_s > 11.1 else int(left_s * 10 + 1e-6)
            return [self._result(PulseTime1={"Set": value, "Remaining": remaining})]
        if name in RULES:
            return [self._result(**{name: {"State": _word(value), "Rules": self.rules[name]}})]
        if name == "PowerLock1":
            return [self._result(PowerLock=str(value))]
        if name == "SaveData":
            return [self._result(SaveData=f"Every {value} sec" if value > 1 else _word(value))]
        return [self._result(**{name: _word(value) if name in SWITCHES else value})]

    def _status(self, number: str, now_s: float) -> list[Message]:
        flash, uptime_s = self.flash, int(now_s - self.booted_s)
        page: dict[str, dict[str, object]]
        if number == "11":
            clock = time.gmtime(UNIX_TIME_AT_START_S + now_s if self.has_time_server else uptime_s)
            state = {"Time": time.strftime("%Y-%m-%dT%H:%M:%S", clock), "UptimeSec": uptime_s}
            page = {"StatusSTS": {**state, "Sleep": flash["Sleep"], "POWER": self._state()}}
        elif number == "2":
            page = {"StatusFWR": {"Version": self.version}}
        elif not number:
            page = {
                "Status": {"PowerLock": str(flash["PowerLock1"]), "SaveData": flash["SaveData"]}
            }
        else:
            return []
        return [self._stat(f"STATUS{number}", json.dumps(page))]

    def _announce(self) -> list[Message]:
        return [self._result(POWER=self._state()), self._stat("POWER", self._state())]

    def _state(self) -> str:
        """What it believes. While that is what it drove, a fault of the relay shows in it."""
        if self.power != self.relay:
            return _word(self.power)
        return _word(self.world.setting_dbm(self.device.id) is not None)

    def _result(self, **fields: object) -> Message:
        return self._stat("RESULT", json.dumps(fields))

    def _stat(self, suffix: str, text: str) -> Message:
        return Message(text.encode(), f"stat/{self.device.topic}/{suffix}")


def _word(state: int) -> str:
    return "ON" if state else "OFF"


TWIN = TasmotaTwin
