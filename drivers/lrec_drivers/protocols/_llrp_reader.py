"""What an LLRP reader says of itself: its power table, its channels and its settings."""

from dataclasses import dataclass

from lrec_drivers.protocols._llrp_wire import (
    IMPINJ,
    MalformedError,
    Tag,
    array,
    every,
    fields,
    only,
    parameters,
    text,
)
from lrec_profiles.device import Device

# A table entry this little below a level stands for that level.
NEAR_DB = 0.05
# A fixed frequency in a site stands for its channel.
CHANNEL_HZ = 1000.0
# Impinj's modes that change the carrier, by subtype. The first field of each is 0 for off.
IMPINJ_MODES = {
    27: ("H", "reduced power frequency list"),
    28: ("H", "low duty cycle mode"),
    1582: ("B", "RF power sweep"),
}


@dataclass(frozen=True, slots=True)
class Capabilities:
    maker: int
    model: int
    firmware: str
    antennas: int
    # Conducted power at the connector, by the index that selects it.
    powers_dbm: dict[int, float]
    # Channels by the id of their hop table. A reader that does not hop has one list, under 0.
    channels_hz: dict[int, tuple[float, ...]]
    is_hopping: bool

    @classmethod
    def parse(cls, body: bytes) -> "Capabilities":
        antennas, _, maker, model, rest = fields("HHII", only(Tag.GENERAL_CAPABILITIES, body))
        band = only(Tag.UHF_BAND, only(Tag.REGULATORY_CAPABILITIES, body)[4:])
        entries = [fields("Hh", entry) for entry in every(Tag.POWER_ENTRY, band)]
        powers_dbm = {index: hundredths / 100 for index, hundredths, _ in entries}
        if not entries or len(powers_dbm) < len(entries):
            raise MalformedError("its power table is empty, or repeats an index")
        flags, tables = fields("B", only(Tag.FREQUENCIES, band))
        if is_hopping := bool(flags & 0x80):
            lists = dict(fields("Bx", table) for table in every(Tag.HOP_TABLE, tables))
        else:
            lists = {0: only(Tag.FIXED_TABLE, tables)}
        channels_hz = {n: tuple(khz * 1e3 for khz in array("I", lists[n])[0]) for n in lists}
        if not channels_hz or not all(channels_hz.values()):
            raise MalformedError("it lists no channels")
        return cls(maker, model, text(rest), antennas, powers_dbm, channels_hz, is_hopping)

    @property
    def name(self) -> str:
        maker = "Impinj" if self.maker == IMPINJ else f"maker {self.maker}"
        return f"{maker} model {self.model}, firmware {self.firmware}"

    @property
    def power_range(self) -> str:
        powers = self.powers_dbm.values()
        return f"{len(powers)} levels from {min(powers):g} to {max(powers):g} dBm"

    @property
    def all_channels_hz(self) -> list[float]:
        return sorted({hz for channels in self.channels_hz.values() for hz in channels})

    @property
    def band(self) -> str:
        channels_hz = self.all_channels_hz
        return f"{channels_hz[0] / 1e6:g} to {channels_hz[-1] / 1e6:g} MHz"

    def index_for(self, device: Device, eirp_dbm: float) -> int | None:
        """The strongest entry that does not pass the level."""
        most_dbm = eirp_dbm - device.chain_gain_db + 1e-6
        fitting = [(dbm, index) for index, dbm in self.powers_dbm.items() if dbm <= most_dbm]
        return max(fitting)[1] if fitting else None

    def eirp_dbm(self, device: Device, index: int | None) -> float:
        """Without a known index, the reader may use any power."""
        powers = self.powers_dbm
        dbm = powers[index] if index is not None and index in powers else max(powers.values())
        eirp_dbm = round(dbm + device.chain_gain_db, 6)
        near = (level for level in device.levels_dbm if -1e-6 <= level - eirp_dbm <= NEAR_DB)
        return next(near, eirp_dbm)

    def misfit(self, device: Device) -> str | None:
        """Why the reader cannot be what the site says, and the mend."""
        if device.options["antenna"] > self.antennas:
            return f"the reader has only {self.antennas} antenna ports; correct options.antenna"
        low_hz, high_hz = min(device.frequencies_hz), max(device.frequencies_hz)
        if not all(
            low_hz - CHANNEL_HZ <= hz <= high_hz + CHANNEL_HZ for hz in self.all_channels_hz
        ):
            return (
                f"the reader's channels, {self.band}, are not within the site's {low_hz / 1e6:g} "
                f"to {high_hz / 1e6:g} MHz; use a profile whose band_mhz covers them"
            )
        offered = {self.eirp_dbm(device, index) for index in self.powers_dbm}
        if lacking := [level for level in device.levels_dbm if level not in offered]:
            mend = "copy its profile, and give [control] settings that the reader has"
            if lacking[0] > max(offered) >= device.levels_dbm[0]:
                mend = f"set max_eirp_dbm = {max(offered):g}"
            lacks = f"{lacking[0] - device.chain_gain_db:g} dBm"
            return f"the reader has {self.power_range}, and {lacks} is not among them; {mend}"
        return None


def active_modes(antenna_settings: bytes) -> list[str]:
    """The maker's modes that are on, among the children of an AntennaConfiguration."""
    names = []
    for command in every(Tag.GEN2_INVENTORY, antenna_settings):
        for custom in every(Tag.CUSTOM, command[1:]):
            maker, subtype, rest = fields("II", custom)
            if maker == IMPINJ and subtype in IMPINJ_MODES:
                layout, name = IMPINJ_MODES[subtype]
                names += [name] if fields(layout, rest)[0] else []
    return names


@dataclass(frozen=True, slots=True)
class ReaderSettings:
    """The part of a reader's configuration that bears on what leaves a connector."""

    identity: str
    # By antenna port.
    gains_db: dict[int, float]
    modes: dict[int, list[str]]
    # Each setting's bytes, by its name, to notice a change of any kind.
    raw: dict[str, bytes]

    @classmethod
    def parse(cls, body: bytes) -> "ReaderSettings":
        identity, gains_db, modes, raw = "", {}, {}, {}
        for tag, data in parameters(body):
            if tag == Tag.IDENTIFICATION:
                identity = bytes(array("B", data[1:])[0][:32]).hex()
            elif tag == Tag.ANTENNA_PROPERTIES:
                port, hundredths, _ = fields("xHh", data)
                gains_db[port] = hundredths / 100
                raw[f"the gain of antenna {port}"] = data[1:]
            elif tag == Tag.ANTENNA_CONFIGURATION:
                port, rest = fields("H", data)
                modes[port] = active_modes(rest)
                raw[f"the configuration of antenna {port}"] = rest
            elif tag == Tag.GPO:
                raw[f"output pin {fields('H', data)[0]}"] = data
        return cls(identity, gains_db, modes, raw)

    def changed_from(self, earlier: "ReaderSettings") -> str | None:
        names = earlier.raw | self.raw
        return next((n for n in names if self.raw.get(n) != earlier.raw.get(n)), None)

    def stranger(self, device: Device) -> str | None:
        wanted = device.options["identity"]
        if wanted and wanted.lower().replace(":", "").replace("-", "") != self.identity:
            return f"the reader's id is {self.identity or 'not given'}; check the port's address"
        return None

    def misfit(self, device: Device) -> str | None:
        port = device.options["antenna"]
        if modes := self.modes.get(port, []) + self.modes.get(0, []):
            return f"its {modes[0]} is on even after a reset; turn it off with the maker's tool"
        # 0 is what a reader says of an antenna that it does not know.
        if (gain_db := self.gains_db.get(port)) and gain_db > device.chain_gain_db + NEAR_DB:
            return (
                f"the reader gives antenna {port} a gain of {gain_db:g} dB, and the site counts "
                f"{device.chain_gain_db:g}; correct antenna_gain_dbi or cable_loss_db"
            )
        return None
