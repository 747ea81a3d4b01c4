"""A one-relay Shelly Gen2 plug. Its timer flips the relay, whichever way that is."""

import json
import math
from collections.abc import Sequence
from random import Random
from typing import Any

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

UNIX_TIME_AT_START_S = 1_700_000_000


class ShellyTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.device = self.devices[0]
        self.name = f"shellyplusplugs-{rng.getrandbits(48):012x}"
        self.flash: dict[str, Any] = {
            "initial_state": "restore_last",
            "auto_on": False,
            "auto_on_delay": 60.0,
            "auto_off": False,
            "auto_off_delay": 60.0,
        }
        self.flash_writes = 0
        self.relay = False
        self.timer: dict[str, float] = {}
        # What else it may have been given to do, as its `List` methods give them.
        self.jobs: list[dict[str, Any]] = []
        self.scripts: list[dict[str, Any]] = []
        self.hooks: list[dict[str, Any]] = []
        # Methods that fail for now, and do nothing.
        self.failing: set[str] = set()

    def subscriptions(self) -> tuple[str, ...]:
        return (f"{self.device.topic}/rpc",)

    def boot(self, now_s: float) -> list[Message]:
        states = {"on": True, "restore_last": self.relay}
        self.switch(states.get(self.flash["initial_state"], False), None, now_s)
        return [Message(b"true", f"{self.device.topic}/online", retained=True)]

    def receive(self, message: Message, now_s: float) -> list[Message]:
        try:
            frame = json.loads(message.payload)
            request_id, source, method = frame["id"], frame["src"], frame["method"]
        except (ValueError, KeyError, TypeError):
            return []
        body = self._answer(method, frame.get("params", {}), now_s)
        reply = {"id": request_id, "src": self.name, "dst": source, **body}
        return [Message(json.dumps(reply).encode(), f"{source}/rpc")]

    def advance(self, now_s: float) -> list[Message]:
        self.switch(not self.relay, None, now_s)
        return []

    def switch(self, state: bool, flip_after_s: float | None, now_s: float) -> None:
        self.relay = state
        self.world.emit(self.device.id, self.device.levels_dbm[-1] if state else None)
        automatic = "auto_off" if state else "auto_on"
        if flip_after_s is None and self.flash[automatic]:
            flip_after_s = self.flash[f"{automatic}_delay"]
        self.due_s, self.timer = math.inf, {}
        if flip_after_s:
            self.due_s = now_s + flip_after_s
            started = round(UNIX_TIME_AT_START_S + now_s, 2)
            self.timer = {"timer_started_at": started, "timer_duration": flip_after_s}

    def _answer(self, method: str, params: dict[str, Any], now_s: float) -> dict[str, Any]:
        try:
            if method in self.failing:
                return {"error": {"code": -109, "message": "Precondition failed"}}
            return {"result": self._call(method, params, now_s)}
        except (KeyError, TypeError, ValueError):
            return {"error": {"code": -103, "message": "Invalid argument"}}

    def _call(self, method: str, params: dict[str, Any], now_s: float) -> dict[str, Any]:
        if method == "Shelly.GetDeviceInfo":
            return {"id": self.name, "gen": 2, "ver": "1.4.4"}
        lists = {
            "Schedule.List": {"jobs": self.jobs},
            "Script.List": {"scripts": self.scripts},
            "Webhook.List": {"hooks": self.hooks},
        }
        if method in lists:
            return lists[method]
        if params["id"] != 0:
            raise KeyError(params["id"])
        is_on = self.world.setting_dbm(self.device.id) is not None
        if method == "Switch.Set":
            self.switch(bool(params["on"]), params.get("toggle_after"), now_s)
            return {"was_on": is_on}
        if method == "Switch.SetConfig":
            self.flash.update(params["config"])
            self.flash_writes += 1
            return {"restart_required": False}
        status = {"id": 0, "source": "MQTT", "output": is_on, **self.timer}
        return {"Switch.GetStatus": status, "Switch.GetConfig": {"id": 0, **self.flash}}[method]


TWIN = ShellyTwin
