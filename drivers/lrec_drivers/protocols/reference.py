"""The open reference protocol: one JSON object a line, or a message on MQTT."""

import json
import math
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from lrec_drivers.driver import Driver, Output
from lrec_drivers.framing import Lines, capture_lines, finite, parse_json
from lrec_drivers.messages import (
    ChargerReport,
    Identity,
    NodeReport,
    Notice,
    Packet,
    PowerCommand,
    PresenceReport,
    ProbeReport,
    Report,
)
from lrec_drivers.protocols._other_controller import OtherController
from lrec_profiles.device import Device

# Skipping ahead voids whatever an earlier controller still has on its way to the charger.
SEQ_SKIP = 1000
REMEMBERED_COMMANDS = 64
# A charger that refuses this many commands in a row is left off for a while.
MAX_REFUSALS = 4
REFUSAL_PAUSE_S = 10.0


class _Charger:
    """One charger's boot, clock and sequence numbers."""

    def __init__(self, device: Device) -> None:
        self.device = device
        self.topic = None if device.topic is None else f"{device.topic}/cmd"
        self.quoted_id = json.dumps(device.id)
        self.boot: str | None = None
        self.seq = 0
        self.tickets: dict[int, int] = {}
        self.last_command: PowerCommand | None = None
        self.confirmed_seq = -1
        self.uptime_ms = -math.inf
        # Its clock less ours. A report is older than its arrival, so these can only be too low,
        # which shortens a lease. The lower of two is used, in case a digit was corrupted.
        self.offsets_ms = (0.0, 0.0)
        self.refusals = 0
        self.refusal = ""
        self.paused_until_s = -math.inf
        self.other = OtherController()

    def encode(self, command: PowerCommand, now_s: float) -> Output:
        self.last_command = command
        self.seq += 1
        if command.eirp_dbm is None:
            body = '"eirp_dbm": null'
        elif self.boot is None:
            return []
        else:
            until_ms = int(min(self.offsets_ms) + (now_s + self.device.lease_s) * 1000)
            body = f'"boot": {self.boot}, "eirp_dbm": {command.eirp_dbm}, "until_ms": {until_ms}'
        if self.boot is not None:
            self.tickets[self.seq] = command.ticket
            self.tickets.pop(self.seq - REMEMBERED_COMMANDS, None)
        text = f'{{"cmd": "set", "id": {self.quoted_id}, "seq": {self.seq}, {body}}}'
        return [self.packet(text)]

    def packet(self, text: str) -> Packet:
        return Packet((text if self.topic else text + "\n").encode(), self.topic)

    def decode(self, message: dict[str, Any], now_s: float) -> Output:
        name = self.device.id
        seq, uptime_ms = message.get("seq"), finite(message.get("uptime_ms"))
        eirp_dbm = finite(message.get("eirp_dbm"))
        if (
            type(seq) is not int
            or seq < 0
            or uptime_ms is None
            or type(message.get("boot")) not in (str, int)
            or (eirp_dbm is None and message.get("eirp_dbm", "absent") is not None)
        ):
            return [Notice(name, "a report lacks a proper boot, uptime_ms, seq or eirp_dbm")]
        boot = json.dumps(message["boot"])
        if boot == self.boot and seq <= self.confirmed_seq and uptime_ms < self.uptime_ms:
            return []  # Overtaken by a later report.
        ticket = self.tickets.get(seq)
        # Two controllers that each answered the other's leap at once would never stop.
        may_answer = not self.other.is_present(now_s)
        if boot == self.boot and seq > self.seq:
            self.other.note_sign(now_s)
        output = self._follow_clock(boot, uptime_ms, now_s)
        self._count_refusal(message, seq, now_s)
        if ticket is not None:
            self.confirmed_seq = seq
        blocker = self.other.blocker(now_s) or (
            self.refusal if now_s < self.paused_until_s else None
        )
        energy_j = finite(message.get("energy_j"))
        output.append(ChargerReport(name, eirp_dbm, ticket, True, blocker, energy_j))
        if seq > self.seq or not self.tickets:
            self.seq = max(seq, self.seq) + SEQ_SKIP
            self.tickets.clear()
            if may_answer and self.last_command is not None and self.last_command.eirp_dbm is None:
                output += self.encode(self.last_command, now_s)
        return output

    def _follow_clock(self, boot: str, uptime_ms: float, now_s: float) -> Output:
        offset_ms = uptime_ms - now_s * 1000
        self.uptime_ms = uptime_ms
        if boot == self.boot:
            self.offsets_ms = (self.offsets_ms[1], offset_ms)
            return []
        first = self.boot is None
        self.boot, self.offsets_ms, self.confirmed_seq = boot, (offset_ms, offset_ms), -1
        name = self.device.id
        return [Identity(name, f"reference charger {name}") if first else Notice(name, "rebooted")]

    def _count_refusal(self, message: dict[str, Any], seq: int, now_s: float) -> None:
        if seq > self.confirmed_seq:
            self.refusals = 0
        if message.get("error"):
            self.refusals += 1
            if self.refusals >= MAX_REFUSALS:
                said = json.dumps(message["error"])[:80]
                self.refusal = f"refuses power with {said}; check its profile and the link's delay"
                self.paused_until_s = now_s + REFUSAL_PAUSE_S
                self.refusals = 0


def _node_report(name: str, message: dict[str, Any]) -> Report:
    energy_j = finite(message.get("energy_j"))
    if energy_j is None or energy_j < 0:
        return Notice(name, "energy_j is not a number of at least 0")
    return NodeReport(name, energy_j, finite(message.get("input_dbm")))


def _probe_report(name: str, message: dict[str, Any]) -> Report:
    if message.get("w_m2") == math.inf:  # An overflow is a reading: more than it can say.
        return ProbeReport(name, sys.float_info.max, at_top=True)
    w_m2 = finite(message.get("w_m2"))
    if w_m2 is None or w_m2 < 0:
        return Notice(name, "w_m2 is not a number of at least 0")
    return ProbeReport(name, w_m2)


def _presence_report(name: str, message: dict[str, Any]) -> Report:
    if type(occupied := message.get("occupied")) is not bool:
        return Notice(name, "occupied is neither true nor false")
    return PresenceReport(name, occupied)


_READERS = {"node": _node_report, "probe": _probe_report, "presence": _presence_report}


class ReferenceDriver(Driver):
    transports = ("port", "topic")
    shareable = True
    shows_life = True

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._topic = self.devices[0].topic
        self._lines = Lines()
        self._chargers = {
            d.id: _Charger(d) for d in self.devices if d.role in ("charger", "interlock")
        }
        self._types = {d.id: "charger" if d.id in self._chargers else d.role for d in self.devices}
        self._unheard = set(self._types)
        self._presence = {d.id for d in self.devices if d.role == "presence"}

    def subscriptions(self) -> tuple[str, ...]:
        return (f"{self._topic}/state",)

    def connected(self, now_s: float) -> Output:
        self._lines = Lines()
        self._unheard = set(self._types)
        # A local port is opened exclusively, so only a broker or a server can be shared.
        if self._topic is not None or "://" in (self.devices[0].port or ""):
            for charger in self._chargers.values():
                charger.other.listen(now_s)
        return [packet for name in self._chargers for packet in self.query(name, now_s)]

    def query(self, device_id: str, now_s: float) -> Output:
        charger = self._chargers[device_id]
        return [charger.packet(f'{{"cmd": "get", "id": {charger.quoted_id}}}')]

    def command(self, command: PowerCommand, now_s: float) -> Output:
        return self._chargers[command.device_id].encode(command, now_s)

    def receive(self, packet: Packet, now_s: float) -> Output:
        if packet.retained:
            text = "a retained message is no reading; publish without the retain flag"
            return [Notice(name, text) for name in sorted(self._unheard | self._presence)]
        if self._topic is not None:
            return self._decode(packet.payload, now_s)
        output: Output = []
        for line in self._lines.feed(packet.payload):
            output += self._decode(line, now_s)
        return output

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        """Every device of this one's kind counts, whatever its id."""
        for line in capture_lines(chunks):
            message = parse_json(line)
            if type(message) is dict and message.get("type") == self.devices[0].role:
                driver = ReferenceDriver([replace(self.devices[0], id=str(message.get("id")))])
                reports = driver._decode(line, 0.0)
                yield from (item for item in reports if not isinstance(item, Packet))
            else:
                yield Notice(self.devices[0].id, "skipped lines that are no report of this kind")

    def _decode(self, payload: bytes, now_s: float) -> Output:
        message = parse_json(payload)
        if type(message) is not dict:
            return self._unreadable() if payload.strip() else []
        if "cmd" in message:
            return []
        kind, name = message.get("type"), message.get("id")
        if type(name) is int:
            name = str(name)
        if type(name) is not str or kind not in ("node", "charger", "probe", "presence"):
            # Other kinds of message may share the line; a report that lost its name may be ours.
            return self._unreadable() if kind == "presence" or "occupied" in message else []
        if self._types.get(name) != kind:
            return self._stranger(kind, name)
        if self._unheard:
            self._unheard.discard(name)
        if kind == "charger":
            return self._chargers[name].decode(message, now_s)
        return [_READERS[kind](name, message)]

    def _unreadable(self) -> Output:
        """It may have been any presence sensor's word that someone is there."""
        text = "an unreadable message on its link counts as occupied"
        return [Notice(name, text) for name in sorted(self._presence)]

    def _stranger(self, kind: str, name: str) -> Output:
        """Others may share the line, so a stranger matters only while ours are silent."""
        if len(self._unheard) < len(self._types):
            return []
        text = f"{kind} {json.dumps(name[:40])} answers in its place; check the port or topic"
        return [Notice(expected, text) for expected in self._types]


DRIVER = ReferenceDriver
