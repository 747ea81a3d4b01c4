"""A UHF RFID reader, from the ROSpec statechart of LLRP 1.0.1 (sections 6.1 and 10).

The standard leaves open how long a start takes and how ports share time. Both figures are guesses.
"""

import math
import struct
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World
from lrec_sim.twins._llrp_codec import Parameter, RefusedError, decode, frame, status, tlv, u16, u32
from lrec_sim.twins._llrp_hardware import IMPINJ, ReaderHardware

DISABLED, INACTIVE, ACTIVE = range(3)
DELETE, START, STOP, ENABLE, DISABLE = range(21, 26)
KEEPALIVE, EVENT, KEEPALIVE_ACK, ERROR, CUSTOM = 62, 63, 72, 100, 1023
MAX_REQUEST_BYTES = 10_000


@dataclass(slots=True)
class StoredRoSpec:
    id: int
    body: bytes
    starts_at_once: bool
    duration_s: float
    # Each port's own power index; None takes the reader's default.
    ports: dict[int, int | None]
    state: int = DISABLED


class ReaderTwin(Twin):
    # From START_ROSPEC to the carrier, and each port's turn at the one radio.
    start_s, dwell_s = 0.039, 0.07

    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.hardware = ReaderHardware(devices)
        self.spec: StoredRoSpec | None = None
        self.access_specs = 0
        # Requests are served in order, and wait while the radio starts.
        self.waiting: deque[bytes] = deque(maxlen=256)
        self._unsplit = b""
        self._has_extensions = False
        self._start_reply = b""
        self._ready_s = self._ends_s = self._turn_s = self._keepalive_s = math.inf
        self._turns = 0
        self._driven: dict[str, float | None] = {}

    def boot(self, now_s: float) -> list[Message]:
        self.spec, self.access_specs, self._ready_s = None, 0, math.inf
        self.waiting.clear()
        self.hardware.reset()
        self._keepalive_s = math.inf
        self._driven.clear()
        self._transmit(now_s)
        return self.connected(now_s)

    def connected(self, now_s: float) -> list[Message]:
        """A ROSpec outlives the connection that made it."""
        self._unsplit, self._has_extensions = b"", False
        uptime = tlv(129, int(max(now_s, 0) * 1e6).to_bytes(8))
        return [Message(frame(EVENT, 0, tlv(246, uptime, tlv(256, u16(0)))))]

    def split(self, message: Message) -> list[Message]:
        self._unsplit += message.payload
        requests = []
        while len(self._unsplit) >= 10:
            length = int.from_bytes(self._unsplit[2:6])
            if not 10 <= length <= MAX_REQUEST_BYTES:
                self._unsplit = b""  # A real reader would hang up.
            elif length > len(self._unsplit):
                break
            else:
                requests.append(Message(self._unsplit[:length]))
                self._unsplit = self._unsplit[length:]
        return requests

    def receive(self, message: Message, now_s: float) -> list[Message]:
        held, self._unsplit = self._unsplit, b""
        self.waiting += [request.payload for request in self.split(message)]
        self._unsplit = held
        return self._serve(now_s)

    def advance(self, now_s: float) -> list[Message]:
        said = []
        if now_s >= self._ready_s:
            said.append(Message(self._start_reply))
            self._ready_s = math.inf
            self._activate(now_s)
        if self.spec is not None and now_s >= self._ends_s:
            self.spec.state = INACTIVE
            if self.spec.starts_at_once:
                self._activate(now_s)
        if now_s >= self._turn_s:
            self._turns, self._turn_s = self._turns + 1, now_s + self.dwell_s
        if now_s >= self._keepalive_s:
            self._keepalive_s = now_s + self.hardware.keepalive_ms / 1000
            said.append(Message(frame(KEEPALIVE, self.rng.getrandbits(31))))
        return said + self._serve(now_s)

    def _serve(self, now_s: float) -> list[Message]:
        self._transmit(now_s)
        replies = []
        while self.waiting and self._ready_s == math.inf:
            reply = self._reply(self.waiting.popleft(), now_s)
            if self._ready_s < math.inf:
                self._start_reply = reply
            elif reply:
                replies.append(Message(reply))
            self._transmit(now_s)
        return replies

    def _reply(self, request: bytes, now_s: float) -> bytes:
        word, _, message_id = struct.unpack_from(">HII", request)
        kind, body = word & 0x3FF, request[10:]
        if word >> 10 != 1:
            return frame(ERROR, message_id, status(110, "unsupported version"))
        if kind == KEEPALIVE_ACK:
            return b""
        if kind == CUSTOM and body[:5] == u32(self.hardware.maker) + b"\x15":
            self._has_extensions = self.hardware.maker == IMPINJ
            return frame(CUSTOM, message_id, u32(IMPINJ) + b"\x16" + status())
        if kind not in (1, 2, 3, 41, *range(20, 27)):
            return frame(ERROR, message_id, status(109, "unsupported message"))
        try:
            return frame(kind + 10, message_id, status() + self._obey(kind, body, now_s))
        except RefusedError as error:
            return frame(kind + 10, message_id, status(*error.args))
        except (struct.error, IndexError):
            return frame(kind + 10, message_id, status(101, "a field is missing"))

    def _obey(self, kind: int, body: bytes, now_s: float) -> bytes:
        hardware = self.hardware
        match kind:
            case 1:
                return hardware.capabilities()
            case 2:
                return hardware.configuration(self._has_extensions)
            case 3:
                if body[0] & 0x80:
                    hardware.reset()
                hardware.configure(decode(body[1:]), self._has_extensions)
                self._keepalive_s = now_s + (hardware.keepalive_ms / 1000 or math.inf)
            case 20:
                self._add(decode(body)[0])
            case 26:
                return self._list()
            case 41:
                self.access_specs = 0
            case _:
                self._move(kind, struct.unpack(">I", body)[0], now_s)
        return b""

    def _add(self, given: Parameter) -> None:
        if given.type != 177 or given.values[0] == 0 or given.values[2] != DISABLED:
            raise RefusedError(101, "a ROSpec needs an id, and starts disabled")
        if self.spec is not None:
            raise RefusedError(100, "too many ROSpecs")
        boundary, step = given.one(178), given.one(183)
        stops = (boundary.one(182).values, step.one(184).values)
        duration_s = min((ms / 1000 for kind, ms in stops if kind == 1), default=math.inf)
        indexes = self.hardware.indexes(step.one(186).all(222))
        ports = {port: indexes.get(port) for port in self.hardware.expand(step.values)}
        at_once = boundary.one(179).values[0] == 1
        self.spec = StoredRoSpec(
            given.values[0], given.body, at_once, max(duration_s, 0.001), ports
        )

    def _move(self, kind: int, spec_id: int, now_s: float) -> None:
        spec, is_for_all = self.spec, spec_id == 0 and kind not in (START, STOP)
        if spec is None or not (is_for_all or spec.id == spec_id):
            if not is_for_all:
                raise RefusedError(101, "no such ROSpec")
        elif kind == DELETE:
            self.spec = None
            self._driven.clear()  # So that even a carrier whose timer failed is switched off.
        elif kind == DISABLE:
            spec.state = DISABLED
        elif spec.state != {ENABLE: DISABLED, START: INACTIVE, STOP: ACTIVE}[kind]:
            raise RefusedError(101, "the ROSpec is in the wrong state")
        else:
            spec.state = INACTIVE
            if kind == START or (kind == ENABLE and spec.starts_at_once):
                self._ready_s = now_s + self.start_s

    def _activate(self, now_s: float) -> None:
        assert self.spec is not None
        self.spec.state, self._ends_s = ACTIVE, now_s + self.spec.duration_s
        self._turn_s = now_s + self.dwell_s if len(self.spec.ports) > 1 else math.inf

    def _transmit(self, now_s: float) -> None:
        """One port is on at a time."""
        spec, hardware, port, dbm = self.spec, self.hardware, 0, 0.0
        if spec is not None and spec.state == ACTIVE and spec.ports:
            port, index = list(spec.ports.items())[self._turns % len(spec.ports)]
            index = hardware.default_index[port] if index is None else index
            dbm = hardware.powers_dbm.get(index, max(hardware.powers_dbm.values()))
        else:
            self._ends_s = self._turn_s = math.inf
        for device in sorted(self.devices, key=lambda d: d.options["antenna"] == port):
            is_on = device.options["antenna"] == port
            eirp_dbm = round(dbm + device.chain_gain_db, 6) if is_on else None
            if self._driven.get(device.id, math.nan) != eirp_dbm:
                self._driven[device.id] = eirp_dbm
                self.world.emit(device.id, eirp_dbm)
        self.due_s = min(self._ready_s, self._ends_s, self._turn_s, self._keepalive_s)
        self.is_timer_next = self.due_s == self._ends_s

    def _list(self) -> bytes:
        """Where a fault drives a port, the list shows that, as other twins' read-backs do."""
        spec = self.spec
        for device in self.devices:
            eirp_dbm = self.world.setting_dbm(device.id)
            if eirp_dbm is None or eirp_dbm == self._driven[device.id]:
                continue
            port, table = device.options["antenna"], self.hardware.powers_dbm
            index = min(table, key=lambda i: abs(table[i] + device.chain_gain_db - eirp_dbm))
            if spec is not None and spec.ports.get(port) == index:
                return tlv(177, spec.body[:5], bytes([ACTIVE]), spec.body[6:])
            antenna = tlv(222, u16(port), tlv(224, u16(1, 1, index)))
            step = tlv(183, u16(1, port), tlv(184, bytes(5)), tlv(186, u16(1), b"\1", antenna))
            boundary = tlv(178, tlv(179, b"\0"), tlv(182, bytes(5)))
            return tlv(177, u32(spec.id if spec else 1), bytes([0, ACTIVE]), boundary, step)
        return tlv(177, spec.body[:5], bytes([spec.state]), spec.body[6:]) if spec else b""


TWIN = ReaderTwin
