"""Reads a capture of what an LLRP reader sent."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from lrec_drivers.messages import MAX_MESSAGE_BYTES, ChargerReport, Identity, Notice, Report
from lrec_drivers.protocols._llrp_reader import Capabilities
from lrec_drivers.protocols._llrp_rospec import emitted_dbm, parse_list
from lrec_drivers.protocols._llrp_wire import (
    LlrpFrames,
    LlrpMessage,
    MalformedError,
    MessageType,
    Tag,
    refusal,
)
from lrec_profiles.device import Device


@dataclass(slots=True)
class ReaderIdentity(Identity):
    # Further fields for `decode` to print.
    details: dict[str, Any]


def read_capture(devices: Sequence[Device], chunks: Iterable[bytes]) -> Iterator[Report]:
    device, reader = devices[0], None
    for message in _messages(chunks):
        try:
            if message is None:
                raise MalformedError("bytes that are no whole message of a known type")
            if message.kind not in (
                MessageType.GET_READER_CAPABILITIES.reply,
                MessageType.GET_ROSPECS.reply,
            ):
                continue
            if words := refusal(message):
                yield Notice(device.id, f"the reader refused a request: {words}")
            elif message.kind == MessageType.GET_READER_CAPABILITIES.reply:
                reader = Capabilities.parse(message.body)
                yield _identity(device, reader)
            else:
                yield _read_back(devices, reader, message.body)
        except MalformedError as error:
            yield Notice(device.id, f"skipped: {error}")


def _identity(device: Device, reader: Capabilities) -> ReaderIdentity:
    details = {
        "type": "reader",
        "model": reader.name,
        "antennas": reader.antennas,
        "levels_dbm": sorted(reader.powers_dbm.values()),
        "hopping": reader.is_hopping,
        "channels_mhz": [hz / 1e6 for hz in reader.all_channels_hz],
    }
    return ReaderIdentity(device.id, f"{reader.name}: {reader.power_range}", details)


def _read_back(devices: Sequence[Device], reader: Capabilities | None, body: bytes) -> Report:
    device, running = devices[0], [spec for spec in parse_list(body) if spec.may_emit]
    if running and reader is None:
        return Notice(device.id, "it is on, but a level needs the capabilities reply before it")
    eirp_dbm = emitted_dbm(running, reader, device, devices) if reader else None
    return ChargerReport(device.id, eirp_dbm, None, all(spec.duration_ms for spec in running))


def _messages(chunks: Iterable[bytes]) -> Iterator[LlrpMessage | None]:
    """Some tools save a capabilities reply without its header, so that it starts with a status."""
    rest, head = iter(chunks), b""
    while len(head) < 2 and (chunk := next(rest, None)) is not None:
        head += chunk
    if head.startswith(struct.pack(">H", Tag.STATUS)):
        while len(head) <= MAX_MESSAGE_BYTES and (chunk := next(rest, None)) is not None:
            head += chunk
        yield LlrpMessage(MessageType.GET_READER_CAPABILITIES.reply, 0, head)
        return
    frames = LlrpFrames()
    for chunk in chain([head], rest):
        yield from frames.feed(chunk)
    if frames.is_partway:
        yield None
