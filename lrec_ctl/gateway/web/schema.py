"""The API's answers, as OpenAPI describes them."""

from dataclasses import dataclass, field
from typing import Literal

from lrec_ctl.control.snapshot import ChargerView, ProbeView, SensorView, ZoneView
from lrec_ctl.physics.scene import Outline, Point
from lrec_ctl.planning.budgets.causes import Starvation
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.safety.states import State, Trip


@dataclass(frozen=True)
class NodeStatus:
    """`input_dbm` is the node's own report. From `model_input_dbm` on, the fields are the model's,
    for the chargers as they are now, and are null on a site too large for them.
    """

    id: str
    energy_j: float
    capacity_j: float
    age_s: float | None
    input_dbm: float | None
    estimated: bool
    silent: bool
    drain_w: float
    model_input_dbm: float | None
    harvest_w: float | None
    flat_in_s: float | None
    starved: Starvation | None


@dataclass(frozen=True)
class ChargerStatus(ChargerView):
    """Along its aim, the site's nodes store something up to `reach_m`, and live up to `feeds_m`."""

    reach_m: float | None = None
    feeds_m: float | None = None


@dataclass(frozen=True)
class ZoneStatus(ZoneView):
    """A zone with sensors. The limit is the one in force: while it is empty, the site's."""

    limit: str
    limit_w_m2: float
    sensors: list[str]


@dataclass(frozen=True)
class KeepOutStatus:
    """People can reach into this ball, where the limit is not kept."""

    charger: str
    keep_out_m: float
    radius_m: float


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
    # Chargers that no guarding probe can see and has answered for.
    unwatched: list[str]
    budget: float
    exposure_bound: float | None
    certificate: Certificate | None
    trip: Trip | None
    chargers: list[ChargerStatus]
    probes: list[ProbeView]
    nodes: list[NodeStatus]
    reachable_keep_outs: list[KeepOutStatus]
    zones: list[ZoneStatus]
    sensors: list[SensorView]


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
class FloorKeepOut(Placed):
    """A charger's ball that people can reach into, by `radius_m` at its widest."""

    keep_out_m: float
    radius_m: float


@dataclass(frozen=True)
class FloorPicture:
    """A `data:` URL, and its west, south, east and north."""

    url: str
    bounds: tuple[float, float, float, float]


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
    walls: list[Outline] = field(default_factory=list)
    keep_outs: list[FloorKeepOut] = field(default_factory=list)
    picture: FloorPicture | None = None
    # Chargers that no probe is placed to see. The status names those whose probe has not answered.
    unwatched: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class FloorCoverage:
    """`margin_db[row][column]` is how far the input at height `z_m` lies above what the site's
    commonest node needs for `drain_w`: it lives from 0 up. It is null off the floor.
    """

    x_m: list[float]
    y_m: list[float]
    margin_db: list[list[float | None]]
    z_m: float
    drain_w: float


@dataclass(frozen=True)
class FloorMap:
    """`exposure[row][column]` is the modelled share of the limit in force at (`x_m[column]`,
    `y_m[row]`), at the worst sampled height, from all that may be on the air. It is null where
    nobody can be. It is a sampling for the eye: the proof is the status's `exposure_bound`.
    """

    x_m: list[float]
    y_m: list[float]
    exposure: list[list[float | None]]
    coverage: FloorCoverage | None = None


@dataclass(frozen=True)
class ProbeSeries:
    """The limit is that in force for the bucket's worst reading. Where `mean_w_m2` is given, the
    limit applies to that.
    """

    id: str
    measured_w_m2: list[float | None]
    predicted_w_m2: list[float | None]
    limit_w_m2: list[float | None]
    mean_w_m2: list[float | None]


@dataclass(frozen=True)
class ZoneSeries:
    name: str
    occupied: list[bool | None]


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
    zones: list[ZoneSeries]


@dataclass(frozen=True)
class DeviceSeries:
    """A charger has its highest `eirp_w`, and a probe the columns of its series. A node has its
    lowest `energy_j`, `harvest_w` by the model, and `input_dbm` as it reported it.
    """

    id: str
    role: Literal["charger", "probe", "node"]
    step_s: float
    unix_s: list[float]
    uncertified: list[bool]
    eirp_w: list[float | None] = field(default_factory=list)
    measured_w_m2: list[float | None] = field(default_factory=list)
    predicted_w_m2: list[float | None] = field(default_factory=list)
    limit_w_m2: list[float | None] = field(default_factory=list)
    mean_w_m2: list[float | None] = field(default_factory=list)
    energy_j: list[float | None] = field(default_factory=list)
    harvest_w: list[float | None] = field(default_factory=list)
    input_dbm: list[float | None] = field(default_factory=list)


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
