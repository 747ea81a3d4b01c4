"""The ROSpec, a reader's order to transmit. One that ends after a duration is a lease."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from lrec_drivers.protocols._llrp_reader import Capabilities, active_modes
from lrec_drivers.protocols._llrp_wire import Tag, array, every, fields, only, parameter, parameters
from lrec_profiles.device import Device

DISABLED, INACTIVE = 0, 1
# Trigger types: start only on START_ROSPEC, and stop after a duration.
ON_COMMAND, AFTER_DURATION = 0, 1
GEN2 = 1
# Tag reports cannot be turned off, only left to fill the reader. So they come small, and are
# dropped: at the ROSpec's end, or for each so many tags.
AT_END_OR_N_TAGS, TAGS_PER_REPORT = 2, 100
ALL_PORTS = 0


@dataclass(frozen=True, slots=True)
class RoSpec:
    """Two are equal if they order the same, whatever their state."""

    id: int
    # None where it may start by itself, or has no end.
    duration_ms: int | None
    # Pairs of antenna port and power index. With no index, the reader uses its default power.
    powers: tuple[tuple[int, int | None], ...]
    # The maker's modes that are on in it.
    modes: tuple[str, ...] = ()
    state: int = field(default=DISABLED, compare=False)
    starts_itself: bool = False

    @property
    def may_emit(self) -> bool:
        return self.state != DISABLED and (self.state != INACTIVE or self.starts_itself)

    def encode(self, hop_table: int) -> bytes:
        assert self.duration_ms
        antennas = b""
        for port, index in self.powers:
            assert index is not None
            transmitter = parameter(Tag.TRANSMITTER, "HHH", hop_table, 1, index)
            antennas += parameter(Tag.ANTENNA_CONFIGURATION, "H", port, children=transmitter)
        ports = [port for port, _ in self.powers]
        # Both the ROSpec and its one step carry the duration, so that either ends it.
        triggers = parameter(Tag.START_TRIGGER, "B", ON_COMMAND)
        triggers += parameter(Tag.STOP_TRIGGER, "BI", AFTER_DURATION, self.duration_ms)
        step = parameter(Tag.AISPEC_STOP_TRIGGER, "BI", AFTER_DURATION, self.duration_ms)
        step += parameter(Tag.INVENTORY, "HB", 1, GEN2, children=antennas)
        content = parameter(Tag.REPORT_CONTENT, "H", 0)
        parts = (
            parameter(Tag.BOUNDARY, "", children=triggers),
            parameter(Tag.AISPEC, f"H{len(ports)}H", len(ports), *ports, children=step),
            parameter(Tag.REPORT_SPEC, "BH", AT_END_OR_N_TAGS, TAGS_PER_REPORT, children=content),
        )
        return parameter(Tag.ROSPEC, "IBB", self.id, 0, DISABLED, children=b"".join(parts))

    @classmethod
    def parse(cls, body: bytes) -> "RoSpec":
        spec_id, _, state, children = fields("IBB", body)
        boundary = only(Tag.BOUNDARY, children)
        starts_itself = fields("B", only(Tag.START_TRIGGER, boundary))[0] != ON_COMMAND
        stop, duration_ms, _ = fields("BI", only(Tag.STOP_TRIGGER, boundary))
        powers: list[tuple[int, int | None]] = []
        modes: list[str] = []
        for tag, step in parameters(children):
            if tag == Tag.AISPEC:
                _read_step(step, powers, modes)
            elif tag not in (Tag.BOUNDARY, Tag.REPORT_SPEC):
                powers.append((ALL_PORTS, None))  # A survey, or a maker's own kind of step.
        ends = stop == AFTER_DURATION and duration_ms > 0 and not starts_itself
        in_order = tuple(sorted(powers, key=lambda pair: pair[0]))
        return cls(
            spec_id, duration_ms if ends else None, in_order, tuple(modes), state, starts_itself
        )


def _read_step(step: bytes, powers: list[tuple[int, int | None]], modes: list[str]) -> None:
    ports, children = array("H", step)
    for inventory in every(Tag.INVENTORY, children) or [b""]:
        indexes: dict[int, int] = {}
        for configuration in every(Tag.ANTENNA_CONFIGURATION, inventory[3:]):
            port, settings = fields("H", configuration)
            modes += active_modes(settings)
            for transmitter in every(Tag.TRANSMITTER, settings):
                indexes[port] = fields("HHH", transmitter)[2]
        for port in dict.fromkeys(ports):
            is_known = port != ALL_PORTS or set(indexes) == {ALL_PORTS}
            powers.append((port, indexes.get(port, indexes.get(ALL_PORTS)) if is_known else None))


def parse_list(body: bytes) -> list[RoSpec]:
    return [RoSpec.parse(spec) for spec in every(Tag.ROSPEC, body)]


def emitted_dbm(
    specs: Sequence[RoSpec], reader: Capabilities, device: Device, devices: Sequence[Device]
) -> float | None:
    """The most that a charger may emit. A port that the site lacks counts against every charger."""
    others = {other.options["antenna"] for other in devices if other is not device}
    levels_dbm = [
        reader.eirp_dbm(device, index)
        for spec in specs
        if spec.may_emit
        for port, index in spec.powers
        if port not in others
    ]
    return max(levels_dbm, default=None)
