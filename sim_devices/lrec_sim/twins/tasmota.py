"""A one-relay Tasmota plug with factory settings, and the polling trap of its older firmware."""

import json
import math
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

COMMANDS = (
    "POWER",
    "POWER1",
    "Status",
    "PulseTime1",
    "PowerOnState",
    "SetOption0",
    "SetOption63",
    "Var16",
    "Restart",
)
SWITCH_WORDS = {"OFF": False, "0": False, "ON": True, "1": True}


class TasmotaTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.device = self.devices[0]
        self.flash = {"PulseTime1": 0, "PowerOnState": 3, "SetOption0": 1, "SetOption63": 0}
        self.flash_writes = 0
        self.relay = False
        self.variable = ""
        self.booted_s = 0.0

    def subscriptions(self) -> tuple[str, ...]:
        return tuple(f"cmnd/{self.device.topic}/{command}" for command in COMMANDS)

    def boot(self, now_s: float) -> list[Message]:
        saved = self.relay and bool(self.flash["SetOption0"])
        state = {1: True, 2: not saved, 3: saved, 4: True}.get(self.flash["PowerOnState"], False)
        return self._start(state, now_s)

    def receive(self, message: Message, now_s: float) -> list[Message]:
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
            # A warm restart skips PowerOnState: it restores the relay, or reads its pin.
            keeps = self.flash["SetOption0"] or not self.flash["SetOption63"]
            return self._start(self.relay and bool(keeps), now_s)
        if command in self.flash:
            return self._setting(command, text.upper(), now_s)
        return [self._result(Command="Unknown")]

    def advance(self, now_s: float) -> list[Message]:
        return self._switch(self.flash["PowerOnState"] == 5, now_s)

    def _start(self, state: bool, now_s: float) -> list[Message]:
        self.booted_s, self.variable = now_s, ""
        online = Message(b"Online", f"tele/{self.device.topic}/LWT", retained=True)
        return [online, *self._switch(state, now_s)]

    def _power(self, word: str, now_s: float) -> list[Message]:
        if word in SWITCH_WORDS:
            return self._switch(SWITCH_WORDS[word], now_s)
        if word in ("2", "TOGGLE"):
            return self._switch(not self.relay, now_s)
        self.due_s = math.inf  # A query cancels the pulse, and leaves the relay as it is.
        return self._announce()

    def _switch(self, state: bool, now_s: float) -> list[Message]:
        self.relay = state or self.flash["PowerOnState"] == 4
        self.world.emit(self.device.id, self.device.levels_dbm[-1] if self.relay else None)
        self.due_s = math.inf
        if self.relay != (self.flash["PowerOnState"] == 5):
            self._start_pulse(now_s)
        return self._announce()

    def _start_pulse(self, now_s: float) -> None:
        code = self.flash["PulseTime1"]
        self.due_s = now_s + (code - 100 if code > 111 else code / 10) if code else math.inf

    def _setting(self, name: str, text: str, now_s: float) -> list[Message]:
        value = int(text) if text.isdecimal() and len(text) < 6 else SWITCH_WORDS.get(text)
        if value is not None:
            self.flash[name] = int(value)
            self.flash_writes += 1
            if name == "PulseTime1":
                self._start_pulse(now_s)
        if name == "PulseTime1":
            left_s = max(0.0, self.due_s - now_s) if self.due_s < math.inf else 0.0
            remaining = int(left_s) + 100 if left_s > 11.1 else int(left_s * 10 + 1e-6)
            return [self._result(PulseTime1={"Set": self.flash[name], "Remaining": remaining})]
        if name == "PowerOnState":
            return [self._result(PowerOnState=self.flash[name])]
        return [self._result(**{name: _word(bool(self.flash[name]))})]

    def _status(self, number: str, now_s: float) -> list[Message]:
        state = {"UptimeSec": int(now_s - self.booted_s), "Heap": 26, "POWER": self._state()}
        pages = {"2": {"StatusFWR": {"Version": "8.1.0(tasmota)"}}, "11": {"StatusSTS": state}}
        return [self._stat(f"STATUS{number}", json.dumps(pages[number]))] if number in pages else []

    def _announce(self) -> list[Message]:
        return [self._result(POWER=self._state()), self._stat("POWER", self._state())]

    def _state(self) -> str:
        return _word(self.world.setting_dbm(self.device.id) is not None)

    def _result(self, **fields: object) -> Message:
        return self._stat("RESULT", json.dumps(fields))

    def _stat(self, suffix: str, text: str) -> Message:
        return Message(text.encode(), f"stat/{self.device.topic}/{suffix}")


def _word(state: bool) -> str:
    return "ON" if state else "OFF"


TWIN = TasmotaTwin
