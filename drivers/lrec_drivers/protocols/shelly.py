"""A Shelly Gen2 switch over MQTT RPC, with `toggle_after` as the lease.

`auto_off` is set to the lease too: it can be read back before the first ON, and it also ends an ON
that is not ours. The running timer shows only while on, so it is checked after each renewal.
"""

import json
import math
import zlib
from collections.abc import Sequence
from typing import Any

from lrec_drivers.driver import Output
from lrec_drivers.framing import finite, parse_json
from lrec_drivers.messages import Identity, Notice, Packet, PowerCommand
from lrec_drivers.protocols._plug import REMEMBERED_COMMANDS, Plug
from lrec_drivers.protocols._shelly_automation import LISTS, automation_blocker
from lrec_profiles.device import Device

# The timer's start may be given in whole seconds, so a restart shows only after this long.
TIMER_TICK_S = 1.1
CONFIG = "Switch.GetConfig"
# Errors that will not pass: no such method, or none that takes our parameters.
LACKS_METHOD = (404, -103)


class ShellyDriver(Plug):
    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        prefix = str(self.device.topic)
        self._source = f"lrec-{zlib.crc32(prefix.encode()):08x}"
        self.presence_topic = f"{prefix}/online"
        self.reply_topics = (f"{self._source}/rpc",)
        self.command_topics = (f"{prefix}/rpc", f"{prefix}/command/switch:0")
        self._wanted = {
            "initial_state": "off",
            "auto_on": False,
            "auto_off": True,
            "auto_off_delay": math.floor(self.device.lease_s * 100 + 1e-9) / 100,
        }
        # Unanswered requests by id: the method, and when it was sent.
        self._requests: dict[int, tuple[str, float]] = {}
        self._wrong: list[str] | None = None
        # For each list that has been read: what in it blocks power.
        self._automation: dict[str, str | None] = {}
        self._errors = ""
        # The last command that the plug answered, and the id of the query that followed it.
        self._acknowledged: tuple[PowerCommand, int] | None = None
        self._was_refused = False
        self._status_ids: dict[int, int] = {}
        self._query_id: int | None = None
        self._on_expected = False
        self._timer_start: float | None = None
        self._timer_seen_s = math.inf

    def forget_setup(self) -> None:
        self.identified = False
        self._wrong = None
        self._automation.clear()

    def setup_blocker(self) -> str | None:
        if not self.identified:
            return "checking its identity"
        if self._wrong is None:
            return "checking its timer and power-on state"
        for name in self._wrong:
            return f"checking {name}, which must be {json.dumps(self._wanted[name])}"
        for method, (_, word) in LISTS.items():
            if blocker := self._automation.get(method, f"checking its {word}s"):
                return blocker
        return f"reports {self._errors}; check its load" if self._errors else None

    def switch_off(self, now_s: float) -> Packet:
        # With `toggle_after` an off would flip back to on.
        return self._request("Switch.Set", {"id": 0, "on": False}, now_s)[1]

    def send(self, command: PowerCommand, now_s: float) -> Output:
        params: dict[str, object] = {"id": 0, "on": command.eirp_dbm is not None}
        if command.eirp_dbm is not None:
            params["toggle_after"] = self._wanted["auto_off_delay"]
            self._on_expected = True
        set_id, switch = self._request("Switch.Set", params, now_s)
        self.remember(set_id, command)
        output: Output = [switch]
        if not self.identified:
            output.append(self._request("Shelly.GetDeviceInfo", {}, now_s)[1])
        unproven = [method for method in LISTS if self._automation.get(method, "unread")]
        unproven += [] if self._wrong == [] else [CONFIG]
        for method in self.due_queries((CONFIG, *LISTS), unproven, now_s):
            output.append(self._request(method, {"id": 0} if method == CONFIG else {}, now_s)[1])
        status_id, query = self._request("Switch.GetStatus", {"id": 0}, now_s)
        self._status_ids = {k: v for k, v in self._status_ids.items() if k in self.pending}
        self._status_ids[set_id] = status_id
        return [*output, query]

    def ping(self, now_s: float) -> Output:
        request_id, packet = self._request("Shelly.GetDeviceInfo", {}, now_s)
        self.remember(request_id, None)
        return [packet]

    def query(self, device_id: str, now_s: float) -> Output:
        self._query_id, packet = self._request("Switch.GetStatus", {"id": 0}, now_s)
        return [packet]

    def decode(self, topic: str, reply: dict[str, Any], now_s: float) -> Output:
        request_id, result = reply.get("id"), reply.get("result")
        if type(request_id) is not int or "method" in reply:
            return []
        if request_id not in self._requests:
            self.check_tag(request_id, now_s)
            return []
        method, sent_s = self._requests.pop(request_id)
        if (command := self.settle(request_id)) is not None:
            self._acknowledged = command, self._status_ids[request_id]
            self._was_refused = type(result) is not dict
        error = reply.get("error")
        if method in LISTS and type(error) is dict and error.get("code") in LACKS_METHOD:
            result = {}
        if type(result) is not dict:
            return [Notice(self.device.id, f"{method} failed with {json.dumps(error)[:120]}")]
        if method in LISTS:
            self._automation[method] = automation_blocker(method, result)
            return []
        if method == "Switch.GetStatus":
            return self._status(result, request_id, sent_s, now_s)
        if method == CONFIG:
            return self._config(result, now_s)
        if method == "Shelly.GetDeviceInfo":
            return self._identify(result)
        if command is not None and result.get("was_on") is True and not self._on_expected:
            return self.switched_on_unasked(now_s)
        return []

    def relay_in(self, payload: bytes) -> bool | None:
        """From a reply, a notification or the status topic. `was_on` is the past, so not that."""
        status = parse_json(payload)
        for key in ("result", "params", "switch:0"):
            status = status.get(key, status) if type(status) is dict else None
        output = status.get("output") if type(status) is dict else None
        return output if type(output) is bool else None

    def _identify(self, info: dict[str, Any]) -> Output:
        if self.identified or type(info.get("id")) is not str:
            return []
        self.identified = True
        return [Identity(self.device.id, f"Shelly {info['id']} {info.get('ver', '')}"[:80].strip())]

    def _config(self, config: dict[str, Any], now_s: float) -> Output:
        self._wrong = [name for name, value in self._wanted.items() if config.get(name) != value]
        if self._wrong and self.may_write("config", now_s):
            write = self._request("Switch.SetConfig", {"id": 0, "config": self._wanted}, now_s)[1]
            return [write, self._request(CONFIG, {"id": 0}, now_s)[1]]
        return []

    def _status(self, status: dict[str, Any], reply_id: int, sent_s: float, now_s: float) -> Output:
        if type(is_on := status.get("output")) is not bool:
            return [Notice(self.device.id, "its status has no output")]
        if reply_id == self._query_id:
            return [self.read_back(is_on, None)]
        if self._acknowledged is None or self._acknowledged[1] != reply_id:
            return []  # Its command was lost, or a later one has been dealt with.
        command = self._acknowledged[0]
        self._errors = json.dumps(status["errors"])[:80] if status.get("errors") else ""
        if self._was_refused:
            # That says nothing of its timer. The command stands confirmed only if it was so anyway.
            return [
                self.read_back(is_on, command if is_on == (command.eirp_dbm is not None) else None)
            ]
        output: Output = []
        if command.eirp_dbm is None:
            self._on_expected = self.is_on_pending()
        elif is_on and (fault := self._check_timer(status, sent_s, now_s)):
            output = self.fail_timer(fault, now_s)
        return [*output, self.read_back(is_on, command)]

    def _check_timer(self, status: dict[str, Any], sent_s: float, now_s: float) -> str | None:
        start, duration_s = (finite(status.get(f"timer_{k}")) for k in ("started_at", "duration"))
        if start is None or duration_s is None:
            return "does not start"
        if duration_s > self.device.lease_s + 0.01:
            return f"runs for {duration_s:g} s"
        if start != self._timer_start:
            self._timer_start, self._timer_seen_s = start, now_s
        return "does not restart" if sent_s > self._timer_seen_s + TIMER_TICK_S else None

    def _request(self, method: str, params: dict[str, Any], now_s: float) -> tuple[int, Packet]:
        request_id = self.new_tag(now_s)
        self._requests[request_id] = method, now_s
        if len(self._requests) > 4 * REMEMBERED_COMMANDS:
            del self._requests[next(iter(self._requests))]
        frame = {"id": request_id, "src": self._source, "method": method, "params": params}
        return request_id, Packet(json.dumps(frame).encode(), self.command_topics[0])


DRIVER = ShellyDriver
