"""One LLRP connection: the greeting, keepalives, and requests matched to their replies."""

import math
import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import Enum

from lrec_drivers.messages import Packet
from lrec_drivers.protocols._llrp_wire import (
    IMPINJ,
    LlrpFrames,
    LlrpMessage,
    MalformedError,
    MessageType,
    Tag,
    every,
    fields,
    only,
    parameter,
    refusal,
)

KEEPALIVE_MS, MISSED_KEEPALIVES = 2000, 3
ANOTHER_CLIENT_TRIED = 4


@dataclass(frozen=True, slots=True)
class LlrpRequest:
    kind: MessageType
    body: bytes = b""
    # Whether a refusal is harmless, because the read-back that follows shows the outcome.
    may_fail: bool = False


def for_rospec(kind: MessageType, spec_id: int, may_fail: bool = False) -> LlrpRequest:
    return LlrpRequest(kind, struct.pack(">I", spec_id), may_fail)


CAPABILITIES = LlrpRequest(MessageType.GET_READER_CAPABILITIES, b"\0")
SETTINGS = LlrpRequest(MessageType.GET_READER_CONFIG, bytes(7))
ROSPECS = LlrpRequest(MessageType.GET_ROSPECS)
RESET = (
    LlrpRequest(
        MessageType.SET_READER_CONFIG,
        b"\x80" + parameter(Tag.KEEPALIVE_SPEC, "BI", 1, KEEPALIVE_MS),
    ),
    # Another client's orders to write, lock or kill tags would run under our ROSpec.
    LlrpRequest(MessageType.DELETE_ACCESSSPEC, bytes(4)),
)
# An Impinj hides its own settings until this is sent.
IMPINJ_EXTENSIONS = LlrpRequest(MessageType.CUSTOM_MESSAGE, struct.pack(">IBI", IMPINJ, 21, 0))
# Without this it keeps a dead connection, which locks out the next one.
IMPINJ_LINK_MONITOR = LlrpRequest(
    MessageType.SET_READER_CONFIG,
    b"\0" + parameter(Tag.CUSTOM, "IIHH", IMPINJ, 38, 1, MISSED_KEEPALIVES),
    may_fail=True,
)


class Greeting(Enum):
    ACCEPTED = "accepted"
    REFUSED = "refused"


@dataclass(frozen=True, slots=True)
class Answers:
    """The replies to a whole batch of requests."""

    bodies: dict[MessageType, bytes]
    # The first request that was refused, in the reader's words.
    refused: str | None


@dataclass(frozen=True, slots=True)
class Broken:
    """The stream cannot be trusted, and the batch is given up."""

    why: str


class LlrpSession:
    """One batch is awaited at a time. Packets to send gather in `packets`."""

    def __init__(self) -> None:
        self.packets: list[Packet] = []
        self._frames = LlrpFrames()
        self._last_id = 0
        self._awaited: dict[int, LlrpRequest] = {}
        self._bodies: dict[MessageType, bytes] = {}
        self._refused: str | None = None
        self.due_s = math.inf

    @property
    def is_idle(self) -> bool:
        return not self._awaited

    def restart(self, now_s: float) -> None:
        """Ids follow the clock, so that no reply to an earlier driver on this link fits ours."""
        self._last_id = max(self._last_id, int(now_s * 1000))
        self._frames = LlrpFrames()
        self.give_up()

    def give_up(self) -> None:
        self._awaited, self.due_s = {}, math.inf

    def new_id(self) -> int:
        self._last_id += 1
        return self._last_id % 0x7FFFFFFF + 1

    def tell(self, asks: Sequence[LlrpRequest]) -> list[int]:
        """Send, and await no reply."""
        messages = [LlrpMessage(ask.kind, self.new_id(), ask.body) for ask in asks]
        self.packets.append(Packet(b"".join(message.encode() for message in messages)))
        return [message.id for message in messages]

    def ask(self, asks: Sequence[LlrpRequest], due_s: float) -> None:
        self._awaited = dict(zip(self.tell(asks), asks, strict=True))
        self._bodies, self._refused, self.due_s = {}, None, due_s

    def hear(self, data: bytes) -> Iterator[Greeting | Answers | Broken]:
        for message in self._frames.feed(data):
            try:
                if message is None:
                    raise MalformedError("its type is unknown, or its length impossible")
                event = self._take(message)
            except MalformedError as error:
                event = Broken(f"the reader sent an unreadable message: {error}")
            if event is not None:
                yield event

    def _take(self, message: LlrpMessage) -> Greeting | Answers | Broken | None:
        if message.kind == MessageType.KEEPALIVE:
            self.packets.append(Packet(LlrpMessage(MessageType.KEEPALIVE_ACK, message.id).encode()))
        elif message.kind == MessageType.READER_EVENT_NOTIFICATION:
            for attempt in every(Tag.CONNECTION_ATTEMPT, only(Tag.EVENT_DATA, message.body)):
                if (status := fields("H", attempt)[0]) != ANOTHER_CLIENT_TRIED:
                    return Greeting.REFUSED if status else Greeting.ACCEPTED
        elif message.kind != MessageType.RO_ACCESS_REPORT and message.id in self._awaited:
            return self._take_reply(message)
        return None

    def _take_reply(self, reply: LlrpMessage) -> Answers | Broken | None:
        # Out of order, a read-back might be from before the request that it is to confirm.
        is_next = reply.id == next(iter(self._awaited))
        ask = self._awaited[reply.id]
        if not is_next or reply.kind not in (ask.kind.reply, MessageType.ERROR_MESSAGE):
            return Broken("a reply of the reader's is missing or out of order")
        if (words := refusal(reply)) is None:
            self._bodies[ask.kind] = reply.body
        elif not ask.may_fail:
            self._refused = self._refused or f"the reader refused {ask.kind.name}: {words}"
        del self._awaited[reply.id]
        if self._awaited:
            return None
        self.due_s = math.inf
        return Answers(self._bodies, self._refused)
