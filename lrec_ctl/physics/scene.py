"""The physical facts of a site: all that planning needs, and nothing about wiring."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from lrec_ctl.physics.limits import Limit

Point = tuple[float, float, float]
Outline = tuple[tuple[float, float], ...]
Material = Literal["concrete", "brick", "plasterboard", "wood", "glass", "metal", "open"]
Furniture = Literal["ordinary", "sparse"]
# One reflection off the ground, at 60% of the direct amplitude and in phase with it.
OPEN_GROUND_REFLECTION = 2.56


@dataclass(frozen=True, slots=True)
class Pattern:
    """Measured loss below the peak in dB, at each whole degree from 0 to 359.

    Horizontal runs clockwise from the aim, seen from above. Vertical has 90 down and 270 up.
    """

    horizontal_db: tuple[float, ...]
    vertical_db: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Antenna:
    """Isotropic without a beam width or a pattern.

    The frame: forward is `aim`, a unit vector; right is forward x z, or +x where the aim is
    vertical; up is right x forward. With two widths, the losses of azimuth and elevation add.
    """

    aim: Point = (0.0, 0.0, -1.0)
    beam_width_deg: float | None = None
    vertical_beam_width_deg: float | None = None
    front_to_back_db: float = 20.0
    pattern: Pattern | None = None
    # Indoors, the direct path counts as at most this far below the peak in any direction.
    side_lobe_db: float | None = None


@dataclass(frozen=True, slots=True)
class Charger:
    """Level 0 is off, and level k is `levels_dbm[k - 1]` of EIRP with radius `radii_m[k - 1]`."""

    id: str
    position: Point
    frequency_hz: float
    levels_dbm: tuple[float, ...]
    radii_m: tuple[float, ...]
    # P_ref / G_ref of the receiver that defines the radius: times a node's gain, it is alpha.
    alpha_w: float
    beta_m: float = 0.0
    antenna: Antenna = Antenna()
    keep_out_m: float = 0.3
    coherent_group: str | None = None
    energy_j: float | None = None
    supply_w: float = 0.0
    supply_w_per_eirp_w: float = 1.0
    # At least 1: how much stronger than modelled calibration found this charger's field.
    exposure_factor: float = 1.0
    # The share of the time that its carrier is on. It lowers energy, and never exposure.
    duty: float = 1.0


@dataclass(frozen=True, slots=True)
class Harvester:
    """`efficiency` is pairs of (input in dBm, share), level beyond the first and the last."""

    gain_dbi: float
    sensitivity_dbm: float
    efficiency: tuple[tuple[float, float], ...]


@dataclass(frozen=True, slots=True)
class Node:
    id: str
    position: Point
    harvester: Harvester
    capacity_j: float
    initial_j: float = 0.0
    drain_w: float = 0.0
    # The energy that it needs before it can report.
    boot_j: float = 0.0


@dataclass(frozen=True, slots=True)
class Probe:
    id: str
    position: Point
    # The ids of the chargers that are held off while this probe is unwell.
    guards: tuple[str, ...]
    stale_s: float = 3.0
    floor_w_m2: float = 0.0
    top_w_m2: float | None = None
    lag_s: float = 0.1
    # Above 0, it trips on the mean over this long, not on one reading.
    average_s: float = 0.0


@dataclass(frozen=True, slots=True)
class PresenceSensor:
    id: str
    # A report older than this counts as occupied.
    stale_s: float = 3.0
    # False where an empty room and a dead sensor look alike: it cannot empty a zone on its own.
    shows_life: bool = True


@dataclass(frozen=True, slots=True)
class Zone:
    name: str
    area: Outline
    limit: Limit
    # Its limit lapses while all of these presence sensors have said "empty" for `vacant_after_s`.
    sensors: tuple[str, ...] = ()
    vacant_after_s: float = 600.0


@dataclass(frozen=True, slots=True)
class Room:
    """Part of the floor with walls round it."""

    name: str
    area: Outline
    ceiling_m: float
    walls: Material = "concrete"
    floor: Material = "concrete"
    ceiling: Material = "concrete"
    # The names of the fields above that neither it nor its building gave.
    assumed: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Building:
    """Its walls stand on the outline of the floor."""

    ceiling_m: float
    walls: Material = "concrete"
    floor: Material = "concrete"
    ceiling: Material = "concrete"
    rooms: tuple[Room, ...] = ()
    # The names of the fields above that the site did not give.
    assumed: tuple[str, ...] = ()
    furniture: Furniture = "ordinary"


@dataclass(frozen=True, slots=True)
class Scene:
    area: Outline
    limit: Limit
    chargers: tuple[Charger, ...]
    nodes: tuple[Node, ...] = ()
    probes: tuple[Probe, ...] = ()
    zones: tuple[Zone, ...] = ()
    height_m: float = 2.0
    margin_db: float = 1.0
    reflection: float = OPEN_GROUND_REFLECTION
    # Calibrated factors on a node's input from a charger, by (charger id, node id).
    link_gains: Mapping[tuple[str, str], float] = field(default_factory=dict)
    # None is open ground, where the field is at most `reflection` times that of free space.
    building: Building | None = None
    presence: tuple[PresenceSensor, ...] = ()

    @property
    def budget(self) -> float:
        """The share of the limit that a plan may use."""
        return float(10 ** (-self.margin_db / 10))

    def with_vacant(self, zone_names: Collection[str]) -> "Scene":
        """The scene while those zones are empty. A zone with no sensors never lapses."""
        zones = tuple(z for z in self.zones if not (z.sensors and z.name in zone_names))
        return replace(self, zones=zones)
