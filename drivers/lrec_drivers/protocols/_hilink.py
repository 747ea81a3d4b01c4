"""What Hi-Link's radars share: a stream of data frames, and a mode in which settings are read.

Anyone in Bluetooth range can change the settings, and they outlast a loss of power. So "nobody"
counts only while the settings were lately read and hide nobody. The stream stops while they are
read, which is therefore never begun while the radar sees somebody.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import ClassVar

from lrec_drivers.driver import Driver, DriverOptions, Output
from lrec_drivers.messages import Identity, Notice, Packet, PresenceReport, Report
from lrec_profiles.device import Device

HEAD, TAIL = b"\xfd\xfc\xfb\xfa", b"\x04\x03\x02\x01"
BEGIN, END, VERSION = 0xFF, 0xFE, 0xA0
# A command or an answer: its length, its word, whether it is an answer, and its value.
MESSAGE = HEAD + b"(?P<message>%s)" % b"|".join(
    rb"\x%02x\x00.[\x00\x01].{%d}" % (length, length - 2) for length in range(2, 37)
)
LONGEST_FRAME_BYTES = 46
ANSWER_S = 0.4
RECHECK_S = 5.0
RETRY_S = 1.0
NOISE = "bytes that are no frame count as occupied; check the wiring, the baud rate and the model"


class RadarOptions(DriverOptions):
    # False for a radar whose RX pin is not wired. Nothing then notices a setting that hides people.
    check_settings: bool = True


@dataclass(slots=True)
class RadarReport(PresenceReport):
    """With the rest of its frame, for `decode`."""

    details: Mapping[str, object]


class HiLinkFrames:
    """Data frames and messages as matches, and the bytes between them as they are."""

    def __init__(self, data_frame: bytes) -> None:
        self._pattern = re.compile(b"(?P<data>%s)|%s%s" % (data_frame, MESSAGE, TAIL), re.DOTALL)
        self._pending = b""

    def feed(self, data: bytes, last: bool = False) -> Iterator[re.Match[bytes] | bytes]:
        data, position = self._pending + data, 0
        for found in self._pattern.finditer(data):
            if found.start() > position:
                yield data[position : found.start()]
            position = found.end()
            yield found
        kept = len(data) if last else max(position, len(data) - LONGEST_FRAME_BYTES)
        if kept > position:
            yield data[position:kept]
        self._pending = data[kept:]


def _answer(message: bytes) -> tuple[int, bytes | None] | None:
    """The command that it answers, and its value unless refused. None for an echo of a command."""
    return (message[2], message[6:] if message[4:6] == b"\0\0" else None) if message[3] else None


class RadarDriver(Driver):
    Options: ClassVar[type[RadarOptions]] = RadarOptions
    shows_life = True
    model: ClassVar[str]
    # How a data frame starts, and the pattern of a whole one.
    data_head: ClassVar[bytes]
    data_frame: ClassVar[bytes]

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._id = self.devices[0].id
        self._checks = self.Options(**self.devices[0].options).check_settings
        self._forget()

    def report(self, frame: bytes) -> RadarReport:
        raise NotImplementedError

    def queries(self, firmware: tuple[int, int] | None) -> Sequence[int]:
        """The commands whose answers hold the settings."""
        raise NotImplementedError

    def hides(self, query: int, value: bytes) -> str | None:
        """How the settings in an answer could hide somebody, and the mend."""
        raise NotImplementedError

    def _forget(self) -> None:
        self._frames = HiLinkFrames(self.data_frame)
        self._firmware: tuple[int, int] | None = None
        # The commands of the check under way; the first has been sent.
        self._steps: list[int] = []
        self._problem: str | None = None
        self._is_identified = False
        self._sent_s = self._due_s = self._trusted_until_s = self._seen_s = -math.inf

    def connected(self, now_s: float) -> Output:
        self._forget()
        return self.poll(now_s)

    def poll(self, now_s: float) -> Output:
        if self._steps:
            return self._next_step(None, now_s) if now_s - self._sent_s > ANSWER_S else []
        if not self._checks or now_s < self._due_s or now_s - self._seen_s < RETRY_S:
            return []
        self._problem = None
        self._steps = [BEGIN, *([] if self._firmware else [VERSION]), *self.queries(None), END]
        return self._send(now_s)

    def receive(self, packet: Packet, now_s: float) -> Output:
        output: Output = []
        for item in self._frames.feed(packet.payload):
            if isinstance(item, bytes):
                # Our own command may cut a frame short.
                is_cut = self._steps[:1] == [BEGIN] and self.data_head.startswith(item[:4])
                output += [] if is_cut else [Notice(self._id, NOISE)]
            elif item["data"]:
                output += self._take(self.report(item["data"]).occupied, now_s)
            elif (answer := _answer(item["message"])) and self._steps[:1] == [answer[0]]:
                output += self._next_step(answer[1], now_s)
        # Not before the end: what came with this packet can be no answer to a new command.
        return output + self.poll(now_s) if output or self._seen_s == -math.inf else output

    def _take(self, occupied: bool, now_s: float) -> Output:
        self._seen_s = now_s if occupied else -math.inf
        output: Output = []
        if not (self._is_identified or self._steps):
            self._is_identified = True
            firmware = ", firmware {}.{:02x}".format(*self._firmware) if self._firmware else ""
            output.append(Identity(self._id, f"Hi-Link {self.model}{firmware}"))
        if occupied or not self._checks or now_s <= self._trusted_until_s:
            output.append(PresenceReport(self._id, occupied))
        return output

    def _send(self, now_s: float) -> Output:
        self._sent_s = now_s
        body = bytes([self._steps[0], 0]) + (b"\x01\x00" if self._steps[0] == BEGIN else b"")
        return [Packet(HEAD + len(body).to_bytes(2, "little") + body + TAIL)]

    def _next_step(self, value: bytes | None, now_s: float) -> Output:
        step = self._steps.pop(0)
        if step == VERSION:
            if value and len(value) >= 4:
                self._firmware = (value[3], value[2])
        elif value is None:
            self._problem = self._problem or (
                f"it does not answer command 0x{step:02X}, so its settings are unknown; "
                "check the wire to its RX pin, and the model"
            )
            self._steps = self._steps[-1:]
        elif step not in (BEGIN, END):
            self._problem = self._problem or self.hides(step, value)
        known = (VERSION, *self.queries(self._firmware), END)
        self._steps = [step for step in self._steps if step in known]
        if self._steps:
            return self._send(now_s)
        # Without an answer to the last command, the stream may still be stopped.
        self._due_s = now_s + (RETRY_S if value is None else RECHECK_S)
        self._trusted_until_s = -math.inf if self._problem else self._due_s + RETRY_S
        return [Notice(self._id, self._problem)] if self._problem else []

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        problems: dict[int, str | None] = {}
        for chunk in chain(chunks, [None]):
            for item in self._frames.feed(chunk or b"", last=chunk is None):
                if isinstance(item, bytes):
                    yield Notice(self._id, f"skipped bytes that are no frame of an {self.model}")
                elif item["data"]:
                    report = self.report(item["data"])
                    hiding = [] if report.occupied else list(filter(None, problems.values()))
                    yield (
                        Notice(self._id, f"skipped empty frames: {hiding[0]}") if hiding else report
                    )
                else:
                    query, value = _answer(item["message"]) or (END, None)
                    if value is not None and query in self.queries(None):
                        problems[query] = self.hides(query, value)
