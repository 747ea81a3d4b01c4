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
from lrec_profiles.device import Device

TIMER = "PulseTime1"
OLD_TIMER_REPLY = re.compile(r"([0-9]{1,5}) \(Active ([0-9]{1,5})\)")
TAG = re.compile(r"lrec-([0-9]{1,10})")


def pulse_time(lease_s: float) -> int:
    """Tenths of a second up to 111, then seconds plus 100. Never 0, which means for ever."""
    if lease_s < 12:
        return max(1, min(int(lease_s * 10 + 1e-9), 111))
    return min(int(lease_s) + 100, 64900)


def _timer(value: object) -> tuple[object, object]:
    """The setting and what remains of the pulse, from any firmware's reply."""
    if type(value) is dict:
        return value.get("Set"), value.get("Remaining")
    if type(value) is str and (old := OLD_TIMER_REPLY.fullmatch(value)):
        return int(old[1]), int(old[2])
    return value, None


def _relay(reply: dict[str, Any]) -> object:
    return reply.get("POWER1", reply.get("POWER"))


class TasmotaDriver(Plug):
    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        topic = self.device.topic
        self.presence_topic = f"tele/{topic}/LWT"
        self.reply_topics = tuple(f"stat/{topic}/{s}" for s in ("RESULT", "STATUS2", "STATUS11"))
        self.command_topics = tuple(
            f"cmnd/{topic}/{word}{index}"
            for word in ("POWER", "Power", "power")
            for index in ("1", "")
        )
        # Off after a power cut; after a warm restart, neither restore the relay nor scan its pin.
        self._wanted: dict[str, int | str] = {
            "PowerOnState": 0,
            "SetOption0": "OFF",
            "SetOption63": "ON",
            TIMER: pulse_time(self.device.lease_s),
        }
        self._settings: dict[str, object] = {}
        self._tagged: PowerCommand | None = None
        self._remaining: object = None
        self._timer_in_doubt = False
        self._on_expected = False
        self._uptime_s = 0.0

    def forget_setup(self) -> None:
        self.identified = False
        self._settings.clear()
        self._uptime_s = 0.0

    def setup_blocker(self) -> str | None:
        if not self.identified:
            return "checking its identity"
        for name in self._unproven():
            if name not in self._settings:
                return f"checking {name}"
            return f"checking {name}, which must be {self._wanted[name]}"
        return None

    def switch_off(self, now_s: float) -> Packet:
        return self._packet("POWER1", "OFF")

    def send(self, command: PowerCommand, now_s: float) -> Output:
        tag = self.new_tag(now_s)
        self.remember(tag, command)
        if command.eirp_dbm is None:
            switch, queries = self.switch_off(now_s), self._unproven()
        else:
            switch, queries = self._packet("POWER1", "ON"), [TIMER]
            self._on_expected = True
        output: Output = [switch, self._packet("Var16", f"lrec-{tag}")]
        if not self.identified:
            output.append(self._packet("Status", "2"))
        return [*output, *(self._packet(q, "") for q in queries), self._packet("Status", "11")]

    def query(self, device_id: str, now_s: float) -> Output:
        return [self._packet("Status", "11")]

    def decode(self, topic: str, reply: dict[str, Any], now_s: float) -> Output:
        if type(status := reply.get("StatusSTS")) is dict:
            return self._status(status, now_s)
        if type(firmware := reply.get("StatusFWR")) is dict:
            return self._identify(firmware.get("Version"))
        if type(echo := reply.get("Var16")) is str:
            tag = TAG.fullmatch(echo)
            self._tagged, self._remaining = self.settle(int(tag[1])) if tag else None, None
            return []
        if reply.get("Command") == "Unknown":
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
        return [Identity(self.device.id, f"Tasmota {version[:40]}")]

    def _take_settings(self, reply: dict[str, Any], now_s: float) -> Output:
        for name in self._wanted.keys() & reply.keys():
            self._settings[name] = reply[name]
        if TIMER in reply:
            self._settings[TIMER], self._remaining = _timer(reply[TIMER])
        wrong = [name for name in self._unproven() if name in self._settings]
        # Under PowerOnState 5 the end of a pulse switches on, and writing the timer starts one.
        if TIMER in wrong and self._settings.get("PowerOnState") != 0:
            wrong.remove(TIMER)
        return [self._packet(n, str(self._wanted[n])) for n in wrong if self.may_write(n, now_s)]

    def _status(self, status: dict[str, Any], now_s: float) -> Output:
        command, self._tagged = self._tagged, None
        if (state := _relay(status)) not in ("ON", "OFF"):
            return [Notice(self.device.id, "its relay is neither ON nor OFF; reset StateText")]
        output: Output = []
        if (uptime_s := finite(status.get("UptimeSec"))) is not None:
            if uptime_s < self._uptime_s:
                self.forget_setup()
                output.append(Notice(self.device.id, "rebooted"))
            self._uptime_s = uptime_s
        if command is not None and command.eirp_dbm is None:
            self._on_expected = any(c.eirp_dbm is not None for c in self.pending.values())
        elif command is not None and state == "ON" and not self.blocker():
            output += self._check_timer(now_s)
        return [*output, self.read_back(state == "ON", command)]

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

    def _unproven(self) -> list[str]:
        return [name for name, value in self._wanted.items() if self._settings.get(name) != value]

    def _packet(self, command: str, payload: str) -> Packet:
        return Packet(payload.encode(), f"cmnd/{self.device.topic}/{command}")


DRIVER = TasmotaDriver
