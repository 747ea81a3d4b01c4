"""An RFID reader's capabilities and configuration: chapters 9 and 12 of LLRP 1.0.1."""

import hashlib
from collections.abc import Sequence

from lrec_profiles.device import Device
from lrec_sim.twins._llrp_codec import CUSTOM, Parameter, RefusedError, tlv, u16, u32, utf8

IMPINJ = 25882
LOW_DUTY_CYCLE = u32(IMPINJ, 28)


class ReaderHardware:
    """Like an Impinj Speedway: one radio, one ROSpec, and full power unless told otherwise."""

    def __init__(self, devices: Sequence[Device]) -> None:
        self.maker = IMPINJ
        self.ports = max(4, *(device.options["antenna"] for device in devices))
        self.powers_dbm = {index: 10 + (index - 1) / 4 for index in range(1, 82)}
        self.hop_table_id = 1
        band_khz = [round(hz / 1000) for hz in devices[0].frequencies_hz]
        low_khz, high_khz = min(band_khz), max(band_khz)
        # Channels are 500 kHz apart, and readers hop only where the band has room for many.
        self.channels_khz = list(range(low_khz + 750, high_khz - 500, 500)) or [low_khz]
        given = devices[0].options["identity"] or hashlib.sha256(devices[0].id.encode()).hexdigest()
        digits = "".join(filter(str.isalnum, given))[
            : None if devices[0].options["identity"] else 16
        ]
        self.identity = bytes.fromhex(digits.zfill(len(digits) + len(digits) % 2))
        self.gains_dbi: dict[int, float] = {}
        self.reset()

    @property
    def is_hopping(self) -> bool:
        return len(self.channels_khz) >= 15

    def reset(self) -> None:
        self.default_index = dict.fromkeys(range(1, self.ports + 1), max(self.powers_dbm))
        self.low_duty_cycle = False
        self.outputs = dict.fromkeys(range(1, 5), 0)
        self.keepalive_ms = 0

    def capabilities(self) -> bytes:
        ports = range(1, self.ports + 1)
        general = tlv(
            137,
            u16(self.ports, 0) + u32(self.maker, 2001002) + utf8("simulated"),
            tlv(139, u16(1, 0)) + tlv(141, u16(4, 4)),
            *(tlv(140, u16(port, 1), b"\1") for port in ports),
        )
        limits = tlv(142, b"\0\1", u16(0), u32(1, 32, 1, 1508, 8))
        channels = u16(len(self.channels_khz)) + u32(*self.channels_khz)
        if self.is_hopping:
            frequencies = tlv(146, b"\x80", tlv(147, bytes([self.hop_table_id, 0]), channels))
        else:
            frequencies = tlv(146, b"\0", tlv(148, channels))
        table = (tlv(145, u16(index, round(dbm * 100))) for index, dbm in self.powers_dbm.items())
        modes = tlv(328, tlv(329, u32(0), bytes(4), u32(640_000, 1500, 6250, 6250, 0)))
        return general + limits + tlv(143, u16(840, 1), tlv(144, *table, frequencies, modes))

    def configuration(self, with_extensions: bool) -> bytes:
        parts = [tlv(218, b"\0", u16(len(self.identity)), self.identity)]
        for port in self.default_index:
            parts.append(tlv(221, b"\x80", u16(port, round(100 * self.gains_dbi.get(port, 0)))))
        mode = tlv(CUSTOM, LOW_DUTY_CYCLE, u16(self.low_duty_cycle, 500, 200))
        gen2 = tlv(330, b"\0", mode if with_extensions else b"")
        for port, index in self.default_index.items():
            parts.append(tlv(222, u16(port), tlv(224, u16(self.hop_table_id, 1, index)), gen2))
        parts.append(tlv(220, bytes([self.keepalive_ms > 0]), u32(self.keepalive_ms)))
        parts += [tlv(219, u16(pin), bytes([level])) for pin, level in self.outputs.items()]
        return b"".join(parts)

    def configure(self, settings: list[Parameter], with_extensions: bool) -> None:
        for setting in settings:
            if setting.type == 220:
                self.keepalive_ms = setting.values[1] if setting.values[0] else 0
            elif setting.type == 219:
                self.outputs[setting.values[0]] = setting.values[1]
            elif setting.type == 222:
                self.default_index |= self.indexes([setting])
            elif setting.type == CUSTOM and not with_extensions:
                raise RefusedError(111, "extensions are not enabled")

    def indexes(self, configurations: list[Parameter]) -> dict[int, int]:
        """The power that AntennaConfiguration parameters give each port."""
        found: dict[int, int] = {}
        for configuration in configurations:
            for transmitter in configuration.all(224):
                hop_table, channel, index = transmitter.values
                if self.is_hopping and hop_table != self.hop_table_id:
                    raise RefusedError(301, "no such hop table")
                if not self.is_hopping and not 1 <= channel <= len(self.channels_khz):
                    raise RefusedError(301, "no such channel")
                if index not in self.powers_dbm:
                    raise RefusedError(301, "no such transmit power")
                found |= dict.fromkeys(self.expand(configuration.values), index)
        return found

    def expand(self, antenna_ids: Sequence[int]) -> list[int]:
        if any(port > self.ports for port in antenna_ids):
            raise RefusedError(301, "no such antenna")
        return list(range(1, self.ports + 1) if 0 in antenna_ids else antenna_ids)
