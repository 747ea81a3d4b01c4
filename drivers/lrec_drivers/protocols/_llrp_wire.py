"""LLRP 1.0.1 on the wire: messages, their nested parameters, and cutting a stream into them."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

from lrec_drivers.messages import MAX_MESSAGE_BYTES

HEADER = struct.Struct(">HII")
VERSION_1 = 1 << 10
IMPINJ = 25882


class MessageType(IntEnum):
    """Message types. A request's reply is 10 higher, except that of a custom message."""

    GET_READER_CAPABILITIES = 1
    GET_READER_CONFIG = 2
    SET_READER_CONFIG = 3
    ADD_ROSPEC = 20
    DELETE_ROSPEC = 21
    START_ROSPEC = 22
    STOP_ROSPEC = 23
    ENABLE_ROSPEC = 24
    GET_ROSPECS = 26
    DELETE_ACCESSSPEC = 41
    RO_ACCESS_REPORT = 61
    KEEPALIVE = 62
    READER_EVENT_NOTIFICATION = 63
    KEEPALIVE_ACK = 72
    ERROR_MESSAGE = 100
    CUSTOM_MESSAGE = 1023

    @property
    def reply(self) -> int:
        return self if self is MessageType.CUSTOM_MESSAGE else self + 10


class Tag(IntEnum):
    """Parameter types."""

    GENERAL_CAPABILITIES = 137
    REGULATORY_CAPABILITIES = 143
    UHF_BAND = 144
    POWER_ENTRY = 145
    FREQUENCIES = 146
    HOP_TABLE = 147
    FIXED_TABLE = 148
    ROSPEC = 177
    BOUNDARY = 178
    START_TRIGGER = 179
    STOP_TRIGGER = 182
    AISPEC = 183
    AISPEC_STOP_TRIGGER = 184
    INVENTORY = 186
    IDENTIFICATION = 218
    GPO = 219
    KEEPALIVE_SPEC = 220
    ANTENNA_PROPERTIES = 221
    ANTENNA_CONFIGURATION = 222
    TRANSMITTER = 224
    REPORT_SPEC = 237
    REPORT_CONTENT = 238
    EVENT_DATA = 246
    CONNECTION_ATTEMPT = 256
    STATUS = 287
    GEN2_INVENTORY = 330
    CUSTOM = 1023


_FROM_READER = {
    *(kind.reply for kind in MessageType if kind <= MessageType.DELETE_ACCESSSPEC),
    *(MessageType.RO_ACCESS_REPORT, MessageType.KEEPALIVE, MessageType.READER_EVENT_NOTIFICATION),
    *(MessageType.ERROR_MESSAGE, MessageType.CUSTOM_MESSAGE),
}
_FIRST_BYTE = re.compile(b"[\x04\x07]")


class MalformedError(ValueError):
    """The bytes are not what the standard lays out."""


@dataclass(frozen=True, slots=True)
class LlrpMessage:
    kind: int
    id: int
    body: bytes = b""

    def encode(self) -> bytes:
        return HEADER.pack(VERSION_1 | self.kind, HEADER.size + len(self.body), self.id) + self.body


def parameter(tag: Tag, layout: str, *values: int, children: bytes = b"") -> bytes:
    body = struct.pack(f">{layout}", *values) + children
    return struct.pack(">HH", tag, 4 + len(body)) + body


def fields(layout: str, data: bytes) -> tuple[Any, ...]:
    """The leading fields, and last the bytes after them."""
    try:
        return *struct.unpack_from(f">{layout}", data), data[struct.calcsize(f">{layout}") :]
    except struct.error:
        raise MalformedError("a parameter is cut short") from None


def array(code: str, data: bytes) -> tuple[tuple[int, ...], bytes]:
    """A counted array of one `struct` type, and the bytes after it."""
    count, rest = fields("H", data)
    *items, rest = fields(f"{count}{code}", rest)
    return tuple(items), rest


def text(data: bytes) -> str:
    """A counted string, cut and escaped for a log line."""
    return ascii(bytes(array("B", data)[0][:80]).decode(errors="replace"))[1:-1]


def parameters(data: bytes) -> list[tuple[int, bytes]]:
    """The type and body of each. Short parameters have no length, and belong in tag reports."""
    found, at = [], 0
    while at < len(data):
        tag, length, _ = fields("HH", data[at : at + 4])
        if tag > Tag.CUSTOM or not 4 <= length <= len(data) - at:
            raise MalformedError("a parameter does not fit its message")
        found.append((tag, data[at + 4 : at + length]))
        at += length
    return found


def every(tag: Tag, data: bytes) -> list[bytes]:
    return [body for found, body in parameters(data) if found == tag]


def only(tag: Tag, data: bytes) -> bytes:
    if len(found := every(tag, data)) != 1:
        raise MalformedError(f"it has {len(found)} parameters of type {tag:d}, and needs one")
    return found[0]


def refusal(reply: LlrpMessage) -> str | None:
    """The reader's words where a request failed."""
    # A custom message starts with its maker and subtype.
    body = reply.body[5:] if reply.kind == MessageType.CUSTOM_MESSAGE else reply.body
    code, rest = fields("H", only(Tag.STATUS, body))
    if code == 0 and reply.kind != MessageType.ERROR_MESSAGE:
        return None
    return f"status {code} {text(rest)}".strip()


class LlrpFrames:
    """Whole messages of the types that a reader sends us, and of a bounded size."""

    def __init__(self) -> None:
        self._pending = b""

    @property
    def is_partway(self) -> bool:
        return bool(self._pending)

    def feed(self, data: bytes) -> Iterator[LlrpMessage | None]:
        """None stands for bytes that were skipped, in search of the next sound header."""
        self._pending += data
        while len(self._pending) >= HEADER.size:
            word, length, message_id = HEADER.unpack_from(self._pending)
            kind = word ^ VERSION_1
            if kind not in _FROM_READER or not HEADER.size <= length <= MAX_MESSAGE_BYTES:
                start = _FIRST_BYTE.search(self._pending, 1)
                self._pending = self._pending[start.start() :] if start else b""
                yield None
            elif length > len(self._pending):
                return
            else:
                body, self._pending = self._pending[HEADER.size : length], self._pending[length:]
                yield LlrpMessage(kind, message_id, body)
