"""The Hi-Link LD2450 radar: the positions of up to three targets."""

import struct
from collections.abc import Sequence

from pydantic import Field

from lrec_drivers.protocols._hilink import RadarDriver, RadarOptions, RadarReport

ZONE_FILTER = 0xC1
FILTER_KINDS = {1: "only", 2: "except"}


class Ld2450Options(RadarOptions):
    # The one zone filter that is meant to be there, in the words of the notice that names it.
    zone_filter: str = Field("", max_length=200)


def _signed(word: int) -> int:
    """Sign and magnitude, with the top bit set for positive."""
    return word - 0x8000 if word & 0x8000 else -word


class Ld2450Driver(RadarDriver):
    Options = Ld2450Options
    model = "LD2450"
    data_head = b"\xaa\xff\x03\x00"
    # With no checksum, a frame that was cut short must not borrow the bytes of the next.
    data_frame = data_head + b"(?:(?!%s).){24}\x55\xcc" % data_head

    def report(self, frame: bytes) -> RadarReport:
        targets = [
            {
                "x_m": _signed(x) / 1000,
                "y_m": _signed(y) / 1000,
                "speed_m_s": _signed(speed) / 100,
                "resolution_m": resolution / 1000,
            }
            for x, y, speed, resolution in struct.iter_unpack("<4H", frame[4:28])
            if x or y or speed or resolution
        ]
        return RadarReport(self.devices[0].id, bool(targets), {"targets": targets})

    def queries(self, firmware: tuple[int, int] | None) -> Sequence[int]:
        return (ZONE_FILTER,)

    def hides(self, query: int, value: bytes) -> str | None:
        if len(value) != 26:
            return f"its answer to command 0x{query:02X} is not that of an LD2450; check the model"
        if (kind := int.from_bytes(value[:2], "little")) == 0:
            return None
        # Two opposite corners each, in mm and in two's complement.
        zones = [",".join(map(str, z)) for z in struct.iter_unpack("<4h", value[2:]) if any(z)]
        described = " ".join([FILTER_KINDS.get(kind, f"type-{kind}"), *zones])
        if described == self.devices[0].options.get("zone_filter"):
            return None
        return (
            "a zone filter could hide somebody; clear it in Hi-Link's app, or walk-test it and "
            f'set options.zone_filter = "{described}"'
        )


DRIVER = Ld2450Driver
