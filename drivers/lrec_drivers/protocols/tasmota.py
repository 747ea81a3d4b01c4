"""A Tasmota plug on its default topics, with `PulseTime` as the lease.

Replies carry no request id. So each command is followed by a tag, written to the RAM variable
`Var16`, and then by `Status 11`: a status that comes after the tag's echo is newer than the
command. An empty `POWER` query is never sent, since it cancels the timer on old firmware.
"""

import re
from collections.abc import Sequence
from typing import Any

from lrec_drivers.driver import Output
from lrec_drivers.framing import finite, parse_json
from lrec_drivers.messages import Identity, Notice, Packet, PowerCommand
from lrec_drivers.protocols._plug import Plug
from lrec_drivers.protocols._tasmota_settings import TIMER, TasmotaSettings, read_timer
from lrec_profiles.device import Device

TAG = re.compile(r"lrec-([0-9]{1,10})")
VERSION = re.compile(r"([0-9]{1,3})\.([0-9]{1,3})")
# The firmware of 2021 and 2022, whose loop stands still while it looks for a time server.
FREEZING_VERSIONS = ((9, 2), (12, 3))
FREEZES = (
    "it has no time server, so this firmware freezes for 30 s a minute, with the relay as it is "
    "and its timer stopped; set NtpServer1 to one in reach, or update the firmware"
)
# It takes one message, then sleeps this long.
MAX_SLEEP_MS = 50


def _relay(reply: dict[str, Any]) -> object:
    return reply.get("POWER1", reply.get("POWER"))


class TasmotaDriver(Plug):
    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        topic = self.device.topic
        self.presence_topic = f"tele/{topic}/LWT"
        self.reply_topics = tuple(
            f"stat/{topic}/{s}" for s in ("RESULT", "STATUS", "STATUS2", "STATUS11")
        )
        self.command_topics = tuple(
            f"cmnd/{topic}/{word}{index}"
            for word in ("POWER", "Power", "power")
            for index in ("1", "")
        )
        self._settings = TasmotaSettings(self.device.lease_s)
        # The queries that follow each pending tag, and those of the tag last echoed.
        self._queries: dict[int, list[str]] = {}
        self._tagged_queries: list[str] = []
        self._echoes_tags = False
        self._may_freeze = self._freezes = False
        self._tagged: PowerCommand | None = None
        self._remaining: object = None
        self._timer_in_doubt = False
        self._on_expected = False
        self._uptime_s = 0.0

    def forget_setup(self) -> None:
        self.identified = False
        self._settings = TasmotaSettings(self.device.lease_s)
        self._queries, self._tagged_queries, self._freezes = {}, [], False
        self._uptime_s = 0.0

    def setup_blocker(self) -> str | None:
        return self._settings.blocker() if self.identified else "checking its identity"

    def switch_off(self, now_s: float) -> Packet:
        return self._packet("POWER1", "OFF")

    def send(self, command: PowerCommand, now_s: float) -> Output:
        tag = self.new_tag(now_s)
        self.remember(tag, command)
        queries = self.due_queries(self._settings.queries, self._settings.unproven(), now_s)
        self._queries = {k: v for k, v in self._queries.items() if k in self.pending}
        self._queries[tag] = queries
        if command.eirp_dbm is None:
            switch = self.switch_off(now_s)
        else:
            switch, queries = self._packet("POWER1", "ON"), [*dict.fromkeys([TIMER, *queries])]
            self._on_expected = True
        output: Output = [switch, self._packet("Var16", f"lrec-{tag}")]
        if not self.identified:
            output.append(self._packet("Status", "2"))
        return [*output, *(self._packet(q, "") for q in queries), self._packet("Status", "11")]

    def ping(self, now_s: float) -> Output:
        tag = self.new_tag(now_s)
        self.remember(tag, None)
        ping = self._packet("Var16", f"lrec-{tag}")
        return [ping, Notice(self.device.id, FREEZES)] if self._freezes else [ping]

    def query(self, device_id: str, now_s: float) -> Output:
        return [self._packet("Status", "11")]

    def decode(self, topic: str, reply: dict[str, Any], now_s: float) -> Output:
        if type(status := reply.get("StatusSTS")) is dict:
            return self._status(status, now_s)
        if type(firmware := reply.get("StatusFWR")) is dict:
            return self._identify(firmware.get("Version"))
        if type(echo := reply.get("Var16")) is str:
            tag = int(found[1]) if (found := TAG.fullmatch(echo)) else -1
            if found:
                self.check_tag(tag, now_s)
            self._tagged, self._tagged_queries = self.settle(tag), self._queries.pop(tag, [])
            self._remaining, self._echoes_tags = None, True
            return []
        if reply.get("Command") == "Unknown" and not self._echoes_tags:
            return [Notice(self.device.id, "a command is unknown to it; use a build with rules")]
        if _relay(reply) == "ON" and not self._on_expected:
            return self.switched_on_unasked(now_s)
        return self._take_settings(reply, now_s)

    def relay_in(self, payload: bytes) -> bool | None:
        reply = parse_json(payload)
        reply = reply.get("StatusSTS", reply) if type(reply) is dict else None
        state = _relay(reply) if type(reply) is dict else payload.decode("latin-1")
        return state == "ON" if state in ("ON", "OFF") else None

    def _identify(self, version: object) -> Output:
        if self.identified or type(version) is not str:
            return []
        self.identified = True
        found, (first, last) = VERSION.match(version), FREEZING_VERSIONS
        self._may_freeze = found is not None and first <= (int(found[1]), int(found[2])) <= last
        return [Identity(self.device.id, f"Tasmota {version[:40]}")]

    def _take_settings(self, reply: dict[str, Any], now_s: float) -> Output:
        settings = self._settings
        settings.take(reply)
        if TIMER in reply:
            self._remaining = read_timer(reply[TIMER])[1]
        names = [name for name in settings.to_write() if self.may_write(name, now_s)]
        if not names:
            return []
        # Writing SaveData stores them at once, before any ON can come.
        writes = {name: settings.wanted[name] for name in names} | {"SaveData": 1}
        return [self._packet(name, str(value)) for name, value in writes.items()]

    def _status(self, status: dict[str, Any], now_s: float) -> Output:
        command, self._tagged = self._tagged, None
        self._settings.pass_over(self._tagged_queries)
        if (state := _relay(status)) not in ("ON", "OFF"):
            return [Notice(self.device.id, "its relay is neither ON nor OFF; reset StateText")]
        output = self._check_loop(status, now_s)
        if (uptime_s := finite(status.get("UptimeSec"))) is not None:
            if uptime_s < self._uptime_s:
                self.forget_setup()
                output.append(Notice(self.device.id, "rebooted"))
            self._uptime_s = uptime_s
        if command is not None and command.eirp_dbm is None:
            self._on_expected = self.is_on_pending()
        elif command is not None and state == "ON" and not self.blocker():
            output += self._check_timer(now_s)
        return [*output, self.read_back(state == "ON", command)]

    def _check_loop(self, status: dict[str, Any], now_s: float) -> Output:
        """What would make it slow to take an off."""
        output: Output = []
        if (finite(status.get("Sleep")) or 0) > MAX_SLEEP_MS and self.may_write("Sleep", now_s):
            output.append(self._packet("Sleep", str(MAX_SLEEP_MS)))
        # Until a time server answers, its clock counts from 1970.
        freezes = self._may_freeze and self.identified and str(status.get("Time"))[:3] == "197"
        if freezes and not self._freezes:
            output.append(Notice(self.device.id, FREEZES))
        self._freezes = freezes
        return output

    def _check_timer(self, now_s: float) -> Output:
        if self._remaining != 0:
            self._timer_in_doubt &= self._remaining is None
            return []
        if self._timer_in_doubt:
            return self.fail_timer("does not run", now_s)
        # Lost messages can pair an old timer reply with a new status, so it gets one more try.
        self._timer_in_doubt = True
        self.forget_setup()
        return [self.switch_off(now_s)]

    def _packet(self, command: str, payload: str) -> Packet:
        return Packet(payload.encode(), f"cmnd/{self.device.topic}/{command}")


DRIVER = TasmotaDriver
