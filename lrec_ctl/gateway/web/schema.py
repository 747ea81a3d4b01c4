"""The API's answers, as OpenAPI describes them."""

from dataclasses import dataclass

from lrec_ctl.control.snapshot import ChargerView, ProbeView
from lrec_ctl.physics.scene import Outline, Point
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.safety.states import State, Trip


@dataclass(frozen=True)
class NodeStatus:
    id: str
    energy_j: float
    capacity_j: float
    age_s: float | None
    input_dbm: float | None
    estimated: bool
    silent: bool


@dataclass(frozen=True)
class Status:
    """`budget` and `exposure_bound` are shares of the limit. The bound is null while no
    certificate covers what may be on the air. `age_s` is the time since the control loop made this.
    """

    site: str
    state: State
    reason: str
    age_s: float
    dry_run: bool
    simulated: bool
    warnings: list[str]
    budget: float
    exposure_bound: float | None
    certificate: Certificate | None
    trip: Trip | None
    chargers: list[ChargerView]
    probes: list[ProbeView]
    nodes: list[NodeStatus]


@dataclass(frozen=True)
class Placed:
    id: str
    position: Point


@dataclass(frozen=True)
class FloorCharger(Placed):
    aim: Point
    beam_width_deg: float | None
    keep_out_m: float


@dataclass(frozen=True)
class FloorZone:
    name: str
    area: Outline
    limit: str


@dataclass(frozen=True)
class Floor:
    """What changes only at a reload. Positions are in metres, and z is up."""

    name: str
    area: Outline
    height_m: float
    limit: str
    lease_s: float
    warnings: list[str]
    zones: list[FloorZone]
    chargers: list[FloorCharger]
    nodes: list[Placed]
    probes: list[Placed]


@dataclass(frozen=True)
class FloorMap:
    """`exposure[row][column]` is the modelled share of the limit at (`x_m[column]`, `y_m[row]`),
    at the worst sampled height, from all that may be on the air. It is null where nobody can be.
    It is a sampling for the eye: the proof is the status's `exposure_bound`.
    """

    x_m: list[float]
    y_m: list[float]
    exposure: list[list[float | None]]


@dataclass(frozen=True)
class ProbeSeries:
    id: str
    measured_w_m2: list[float | None]
    predicted_w_m2: list[float | None]
    limit_w_m2: list[float | None]


@dataclass(frozen=True)
class Series:
    """Equal buckets that begin at `unix_s`, each with its worst value, or null in a gap."""

    step_s: float
    unix_s: list[float]
    probes: list[ProbeSeries]
    exposure_bound: list[float | None]
    uncertified: list[bool]
    eirp_w: list[float | None]
    node_charge: list[float | None]
    lowest_node_charge: list[float | None]


@dataclass(frozen=True)
class StoredEvent:
    id: int
    unix_s: float
    kind: str
    severity: str
    device: str | None
    text: str


@dataclass(frozen=True)
class Health:
    cycling: bool


@dataclass(frozen=True)
class Refusal:
    error: str
