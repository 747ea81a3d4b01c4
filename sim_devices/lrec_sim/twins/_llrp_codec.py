"""The binary encoding of EPCglobal's LLRP 1.0.1, chapter 16, as a reader needs it."""

import struct
from dataclasses import dataclass, field

# The fields of each parameter that has children, or that the reader looks into.
LAYOUTS = {
    177: "IBB",  # ROSpec: id, priority, state
    178: "",  # ROBoundarySpec
    179: "B",  # ROSpecStartTrigger: type
    182: "BI",  # ROSpecStopTrigger: type, milliseconds
    184: "BI",  # AISpecStopTrigger: type, milliseconds
    186: "HB",  # InventoryParameterSpec: id, air protocol
    219: "HB",  # GPOWriteData: port, level
    220: "BI",  # KeepaliveSpec: type, milliseconds
    222: "H",  # AntennaConfiguration: antenna
    224: "HHH",  # RFTransmitter: hop table, channel, power index
    330: "B",  # C1G2InventoryCommand: flags
}
AISPEC, CUSTOM = 183, 1023


class RefusedError(Exception):
    """Its arguments are the code and the text of an LLRPStatus."""


@dataclass(slots=True)
class Parameter:
    type: int
    values: tuple[int, ...]
    children: list["Parameter"] = field(default_factory=list)
    body: bytes = b""

    def all(self, wanted: int) -> list["Parameter"]:
        return [child for child in self.children if child.type == wanted]

    def one(self, wanted: int) -> "Parameter":
        if not (found := self.all(wanted)):
            raise RefusedError(103, f"parameter {wanted} is missing")
        return found[0]


def decode(data: bytes) -> list[Parameter]:
    """Raises `struct.error` where the bytes run out."""
    found = []
    while data:
        kind, length = struct.unpack_from(">HH", data)
        if not 4 <= length <= len(data):
            raise RefusedError(100, "bad parameter length")
        body, data, layout = data[4:length], data[length:], LAYOUTS.get(kind)
        if kind == AISPEC:
            layout = f"2x{struct.unpack_from('>H', body)[0]}H"
        if layout is None:
            found.append(Parameter(kind, (), [], body))
        else:
            children = decode(body[struct.calcsize(f">{layout}") :])
            found.append(Parameter(kind, struct.unpack_from(f">{layout}", body), children, body))
    return found


def tlv(kind: int, *parts: bytes) -> bytes:
    body = b"".join(parts)
    return u16(kind, len(body) + 4) + body


def frame(kind: int, message_id: int, body: bytes = b"") -> bytes:
    return u16(0x400 + kind) + u32(len(body) + 10, message_id) + body


def u16(*values: int) -> bytes:
    return b"".join((value & 0xFFFF).to_bytes(2) for value in values)


def u32(*values: int) -> bytes:
    return b"".join(value.to_bytes(4) for value in values)


def utf8(text: str) -> bytes:
    return u16(len(text)) + text.encode()


def status(code: int = 0, text: str = "") -> bytes:
    return tlv(287, u16(code), utf8(text))
