"""The device's side of the reference protocol: chargers, nodes, probes and presence sensors."""

import json
import math
from collections.abc import Sequence
from heapq import heapify, heappush, heapreplace
from random import Random
from typing import Any

from pydantic_core import from_json

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

MAX_LEASE_MS = 60_000
MAX_LINE_BYTES = 4096
PROBE_PERIOD_S = 0.2
# Nodes report in this many slots of their period, so that a large site has few distinct instants.
SLOTS = 10
VALUE_KEYS = {"node": "energy_j", "probe": "w_m2", "presence": "occupied"}


def _parse(payload: bytes) -> dict[str, Any]:
    try:
        value = from_json(payload, cache_strings=False)
    except ValueError:
        return {}
    return value if type(value) is dict else {}


class _Lines:
    def __init__(self) -> None:
        self._pending = b""

    def feed(self, data: bytes) -> list[bytes]:
        *lines, rest = (self._pending + data).split(b"\n")
        self._pending = rest[: MAX_LINE_BYTES + 1]
        return [line for line in lines if len(line) <= MAX_LINE_BYTES]


class _ChargerFirmware:
    def __init__(self, device: Device, world: World, boot: str, now_s: float) -> None:
        self._device, self._world, self._boot, self._booted_s = device, world, boot, now_s
        self._head = f'{{"type": "charger", "id": {json.dumps(device.id)}, "boot": "{boot}"'
        self._seq = 0
        self.off_s = math.inf
        self.turn_off()

    def turn_off(self) -> None:
        self.off_s = math.inf
        self._world.emit(self._device.id, None)

    def obey(self, command: dict[str, Any], now_s: float) -> str | None:
        """Returns why not, if it changes nothing."""
        seq, until_ms = command.get("seq"), command.get("until_ms")
        eirp_dbm = command.get("eirp_dbm", "absent")
        if eirp_dbm is None:
            self._seq = max(self._seq, seq) if type(seq) is int else self._seq
            self.turn_off()
            return None
        uptime_ms = self._uptime_ms(now_s)
        if command.get("boot") != self._boot:
            return "wrong boot"
        if type(seq) is not int or seq <= self._seq:
            return "old seq"
        if type(eirp_dbm) not in (int, float) or eirp_dbm not in self._device.levels_dbm:
            return "no such level"
        if not isinstance(until_ms, int | float) or not (
            uptime_ms < until_ms <= uptime_ms + MAX_LEASE_MS
        ):
            return "bad until_ms"
        self._seq, self.off_s = seq, self._booted_s + until_ms / 1000
        self._world.emit(self._device.id, float(eirp_dbm))
        return None

    def report(self, now_s: float, error: str | None = None) -> bytes:
        energy_j = self._world.charger_energy_j(self._device.id)
        eirp_dbm = None if energy_j == 0 else self._world.setting_dbm(self._device.id)
        text = (
            f'{self._head}, "uptime_ms": {self._uptime_ms(now_s)}, "seq": {self._seq}, '
            f'"eirp_dbm": {"null" if eirp_dbm is None else eirp_dbm}'
        )
        if energy_j is not None:
            text += f', "energy_j": {energy_j:.9g}'
        if error is not None:
            text += f', "error": "{error}"'
        return text.encode()

    def _uptime_ms(self, now_s: float) -> int:
        return int((now_s - self._booted_s) * 1000 + 1e-6)


class ReferenceTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self._base = self.devices[0].topic
        self._topic = None if self._base is None else f"{self._base}/state"
        self._end = b"}\n" if self._base is None else b"}"
        self._framing, self._lines = _Lines(), _Lines()
        self._chargers: dict[str, _ChargerFirmware] = {}
        self._first_off_s = math.inf
        # A heap of (due in µs, id, period in µs, role, how its reports start).
        self._reporters: list[tuple[int, str, int, str, bytes]] = []

    def subscriptions(self) -> tuple[str, ...]:
        obeys = any(device.role in ("charger", "interlock") for device in self.devices)
        return (f"{self._base}/cmd",) if obeys and self._base is not None else ()

    def split(self, message: Message) -> list[Message]:
        if self._base is not None:
            return [message]
        return [Message(line + b"\n") for line in self._framing.feed(message.payload)]

    def owner(self, message: Message) -> str | None:
        name = _parse(message.payload).get("id")
        return name if isinstance(name, str) else None

    def boot(self, now_s: float) -> list[Message]:
        self._reporters = []
        for device in self.devices:
            self._start(device, now_s)
        return self._booted()

    def reboot(self, device_id: str, now_s: float) -> list[Message]:
        self._reporters = [entry for entry in self._reporters if entry[1] != device_id]
        heapify(self._reporters)
        self._start(next(d for d in self.devices if d.id == device_id), now_s)
        return self._booted()

    def receive(self, message: Message, now_s: float) -> list[Message]:
        payloads = self._lines.feed(message.payload) if self._base is None else [message.payload]
        reports = []
        for command in map(_parse, payloads):
            name, verb = command.get("id"), command.get("cmd")
            charger = self._chargers.get(name) if isinstance(name, str) else None
            if charger is not None and verb in ("get", "set"):
                error = charger.obey(command, now_s) if verb == "set" else None
                reports.append(Message(charger.report(now_s, error) + self._end, self._topic))
        self._rebook()
        return reports

    def advance(self, now_s: float) -> list[Message]:
        reports = self._end_leases(now_s) if self._first_off_s <= now_s else []
        reporters, world = self._reporters, self.world
        due_s = math.inf
        while reporters:
            due_us, name, period_us, role, head = reporters[0]
            if (due_s := due_us / 1e6) > now_s:
                break
            heapreplace(reporters, (due_us + period_us, name, period_us, role, head))
            if role == "probe":
                body = json.dumps(float(f"{world.probe_w_m2(name):.6g}")).encode()
            elif role == "presence":
                body = b"true" if world.sees_somebody(name) else b"false"
            elif (energy_j := world.node_energy_j(name)) <= 0 or not world.node_is_awake(name):
                continue
            elif (input_w := world.node_input_w(name)) > 0:
                body = b'%.9g, "input_dbm": %.2f' % (energy_j, 10 * math.log10(input_w) + 30)
            else:
                body = b"%.9g" % energy_j
            reports.append(Message(head + body + self._end, self._topic))
        self.due_s = due_s if due_s < self._first_off_s else self._first_off_s
        return reports

    def _start(self, device: Device, now_s: float) -> None:
        if device.role in ("charger", "interlock"):
            boot = f"{self.rng.getrandbits(32):08x}"
            self._chargers[device.id] = _ChargerFirmware(device, self.world, boot, now_s)
            return
        is_node = device.role == "node"
        period_us = round(
            1e6 * (self.world.node_period_s(device.id) if is_node else PROBE_PERIOD_S)
        )
        slot_us = period_us // SLOTS if is_node else period_us
        slot = int(now_s * 1e6) // slot_us + 1 + (self.rng.randrange(SLOTS) if is_node else 0)
        role = device.role
        head = f'{{"type": "{role}", "id": {json.dumps(device.id)}, "{VALUE_KEYS[role]}": '
        heappush(self._reporters, (slot * slot_us, device.id, period_us, role, head.encode()))

    def _booted(self) -> list[Message]:
        self._rebook()
        return [Message(b"reference device ready\r\n")] if self._base is None else []

    def _end_leases(self, now_s: float) -> list[Message]:
        reports = []
        for charger in self._chargers.values():
            if charger.off_s <= now_s:
                charger.turn_off()
                reports.append(Message(charger.report(now_s) + self._end, self._topic))
        self._rebook()
        return reports

    def _rebook(self) -> None:
        self._first_off_s = min([c.off_s for c in self._chargers.values()], default=math.inf)
        next_report_s = self._reporters[0][0] / 1e6 if self._reporters else math.inf
        self.due_s = min(self._first_off_s, next_report_s)


TWIN = ReferenceTwin
