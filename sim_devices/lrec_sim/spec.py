"""What the simulator is told about a room, and how far the room departs from the model."""

import math
from dataclasses import dataclass, fields

import numpy as np
from numpy.typing import NDArray

from lrec_profiles.errors import InputError

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Point = tuple[float, float, float]
Outline = tuple[tuple[float, float], ...]

LIGHT_M_S = 299_792_458.0


@dataclass(frozen=True, slots=True)
class AntennaSpec:
    aim: Point = (0.0, 0.0, -1.0)
    beam_width_deg: float | None = None
    vertical_beam_width_deg: float | None = None
    front_to_back_db: float = 20.0
    # Measured loss at each whole degree: clockwise from the aim, and downward from it.
    cuts_db: tuple[tuple[float, ...], tuple[float, ...]] | None = None
    # The direction of its electric field, which matters only indoors.
    polarisation: Point | None = None


@dataclass(frozen=True, slots=True)
class ChargerSpec:
    id: str
    position: Point
    frequency_hz: float
    levels_dbm: tuple[float, ...]
    radii_m: tuple[float, ...]
    alpha_w: float
    beta_m: float = 0.0
    antenna: AntennaSpec = AntennaSpec()
    keep_out_m: float = 0.3
    coherent_group: str | None = None
    energy_j: float | None = None
    supply_w: float = 0.0
    supply_w_per_eirp_w: float = 1.0
    interlock: str | None = None


@dataclass(frozen=True, slots=True)
class NodeSpec:
    id: str
    position: Point
    gain_dbi: float
    sensitivity_dbm: float
    # Pairs of (input in dBm, share).
    efficiency: tuple[tuple[float, float], ...]
    capacity_j: float
    initial_j: float = 0.0
    drain_w: float = 0.0
    boot_j: float = 0.0


@dataclass(frozen=True, slots=True)
class ProbeSpec:
    id: str
    position: Point
    top_w_m2: float | None = None


@dataclass(frozen=True, slots=True)
class RegionSpec:
    """The floor or a zone, with its limit at the frequency of each charger in turn."""

    name: str
    area: Outline
    limits_w_m2: tuple[float, ...]
    # The presence sensors that see it. With any, its limit binds only while somebody is in it.
    sensors: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Material:
    """A slab, or with `mirror` a conductor. By default it is air."""

    thickness_m: float = 0.0
    permittivity: float = 1.0
    # At 1 GHz. It goes as the frequency to the power of the exponent.
    conductivity_s_m: float = 0.0
    conductivity_exponent: float = 0.0
    # The share of the amplitude that a conductor reflects.
    mirror: float = 0.0


@dataclass(frozen=True, slots=True)
class EnclosureSpec:
    """The building, or a room in it."""

    area: Outline
    ceiling_m: float
    walls: Material
    floor: Material
    ceiling: Material


@dataclass(frozen=True, slots=True)
class RoomSpec:
    floor: RegionSpec
    chargers: tuple[ChargerSpec, ...]
    nodes: tuple[NodeSpec, ...] = ()
    probes: tuple[ProbeSpec, ...] = ()
    zones: tuple[RegionSpec, ...] = ()
    height_m: float = 2.0
    reflection: float = 2.56
    # The building, then its rooms. With none it is open ground, and `reflection` applies.
    enclosures: tuple[EnclosureSpec, ...] = ()
    # How furnished the site says it is, relative to an office.
    furniture: float = 1.0


@dataclass(frozen=True, slots=True)
class RoomSettings:
    """On open ground the default field is nowhere above the model's, and near it in places."""

    # Each charger is weaker than its rating by up to this much.
    gain_error_db: float = 0.3
    # How far the field dips below the model's between the places where reflections peak.
    ripple_db: float = 3.0
    # Added to the whole field: above 0, the room is worse than the model allows.
    extra_db: float = 0.0
    # The standard deviation of a fixed error on each link from a charger to a node.
    link_error_db: float = 0.5
    # The standard deviation of a probe's reading, as a share of it.
    noise: float = 0.02
    noise_floor_w_m2: float = 1e-6
    background_w_m2: float = 0.0
    node_period_s: float = 1.0
    # The standard deviation of log-normal noise on a probe's reading.
    noise_db: float = 0.0
    # Above `node_period_s`, each node has a period of its own between the two.
    node_period_max_s: float = 0.0
    # What each node loses beyond the drain that the site states.
    node_leak_w: float = 0.0
    # Indoors: scales the power that the site's furniture scatters.
    furniture: float = 1.0
    # Indoors: scales the work spent on finding the field's peaks.
    search_effort: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            least = {"extra_db": -100.0, "node_period_s": 0.001}.get(field.name, 0.0)
            most = 100.0 if field.name.endswith("_db") else 1e9
            most = {"furniture": 10.0, "search_effort": 100.0}.get(field.name, most)
            value = getattr(self, field.name)
            if math.isnan(value) or not least <= value <= most:
                raise InputError(f"{field.name} should be from {least:g} to {most:g}, not {value}")

    @classmethod
    def exact(cls) -> "RoomSettings":
        """No error and no noise: on open ground the model itself, and indoors an empty room."""
        return cls(
            gain_error_db=0, ripple_db=0, link_error_db=0, noise=0, noise_floor_w_m2=0, furniture=0
        )
