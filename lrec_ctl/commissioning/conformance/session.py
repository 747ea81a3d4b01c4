"""Talks the reference protocol to one charger, with none of the driver's care for the rules."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from lrec_drivers.framing import Lines, finite, parse_json
from lrec_drivers.messages import Packet

REPLY_S = 1.0


class ChargerLine(Protocol):
    """A port or a topic, and the clock."""

    # None on a port.
    topic: str | None

    def now_s(self) -> float: ...

    def send(self, packet: Packet) -> None: ...

    def receive(self, timeout_s: float) -> list[Packet]: ...


class ProtocolViolation(Exception):
    """What the charger did against the protocol."""


@dataclass(frozen=True, slots=True)
class Report:
    boot: object
    uptime_ms: float
    seq: int
    eirp_dbm: float | None
    has_error: bool
    received_s: float

    @property
    def is_on(self) -> bool:
        return self.eirp_dbm is not None


class ConformanceSession:
    def __init__(self, line: ChargerLine, charger_id: str, level_dbm: float) -> None:
        self.line = line
        self.charger_id = charger_id
        self.level_dbm = level_dbm
        self.seq = 0
        self.last = Report(None, 0.0, 0, None, False, line.now_s())
        self.strangers: set[str] = set()
        self.saw_retained = False
        self.has_asked_power = False
        self._lines = Lines()

    def write(self, text: str) -> None:
        topic = self.line.topic
        payload = (text if topic else text + "\n").encode()
        self.line.send(Packet(payload, topic and f"{topic}/cmd"))

    def send(self, command: dict[str, Any]) -> None:
        self.write(json.dumps({"id": self.charger_id, **command}))

    def uptime_ms(self) -> int:
        """The charger's clock now. It can only be too low."""
        return int(self.last.uptime_ms + (self.line.now_s() - self.last.received_s) * 1000)

    def power(self, lease_s: float, **changes: object) -> dict[str, Any]:
        """A command that is right in all but `changes`, where None leaves a field out."""
        self.seq += 1
        self.has_asked_power = True
        command = {
            "cmd": "set",
            "boot": self.last.boot,
            "seq": self.seq,
            "eirp_dbm": self.level_dbm,
            "until_ms": self.uptime_ms() + round(lease_s * 1000),
            **changes,
        }
        return {key: value for key, value in command.items() if value is not None}

    def switch_off(self) -> bool:
        """Whether the charger confirms it. Tried three times, whatever else it says."""
        for _ in range(3):
            self.seq = max(self.seq, self.last.seq) + 1
            self.send({"cmd": "set", "seq": self.seq, "eirp_dbm": None})
            try:
                if self.wait(lambda report: report.seq == self.seq and not report.is_on):
                    return True
            except ProtocolViolation:
                continue
        return False

    def wait(self, wanted: Callable[[Report], bool], timeout_s: float = REPLY_S) -> Report | None:
        deadline_s = self.line.now_s() + timeout_s
        while (left_s := deadline_s - self.line.now_s()) > 0:
            reports = [r for packet in self.line.receive(left_s) for r in self._decode(packet)]
            for report in reports:
                if wanted(report):
                    return report
        return None

    def expect(self, command: dict[str, Any], wanted: Callable[[Report], bool], why: str) -> Report:
        self.send(command)
        if (report := self.wait(wanted)) is None:
            raise ProtocolViolation(why)
        return report

    def _decode(self, packet: Packet) -> list[Report]:
        if packet.retained:
            self.saw_retained = True
            return []
        reports = []
        for payload in [packet.payload] if self.line.topic else self._lines.feed(packet.payload):
            message = parse_json(payload)
            if type(message) is not dict or message.get("type") != "charger":
                continue
            if message.get("id") == self.charger_id:
                self.last = self._report(message)
                reports.append(self.last)
            elif len(self.strangers) < 5:
                self.strangers.add(json.dumps(message.get("id"))[:40])
        return reports

    def _report(self, message: dict[str, Any]) -> Report:
        boot, seq, uptime_ms = message.get("boot"), message.get("seq"), message.get("uptime_ms")
        eirp_dbm = message.get("eirp_dbm", "absent")
        for field, is_proper in (
            ("boot", type(boot) in (str, int)),
            ("seq", type(seq) is int and seq >= 0),
            ("uptime_ms", finite(uptime_ms) is not None),
            ("eirp_dbm", eirp_dbm is None or finite(eirp_dbm) is not None),
        ):
            if not is_proper:
                raise ProtocolViolation(f'a report lacks a proper "{field}"')
        if self.last.boot not in (None, boot):
            self.last = Report(None, 0.0, 0, None, False, self.line.now_s())
            raise ProtocolViolation(
                'its "boot" changed: it restarted, or draws a new one for each report'
            )
        fields = (message["uptime_ms"], message["seq"], eirp_dbm, "error" in message)
        return Report(boot, *fields, self.line.now_s())
