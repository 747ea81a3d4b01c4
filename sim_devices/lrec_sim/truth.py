"""What really happened in the room. Exposure is a share of the local limit."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from lrec_sim.spec import Point


@dataclass(frozen=True, slots=True)
class ChargerTruth:
    eirp_dbm: float | None
    changed_s: float
    # Changes of output of any kind, and those from off to on.
    switchings: int
    switch_ons: int
    spent_j: float
    # None on mains.
    energy_j: float | None


@dataclass(frozen=True, slots=True)
class NodeTruth:
    energy_j: float
    input_w: float
    # Harvested and not spilt by a full battery.
    delivered_j: float
    outage_s: float


@dataclass(frozen=True, slots=True)
class ProbeTruth:
    w_m2: float
    exposure: float


@dataclass(frozen=True, slots=True)
class LimitTruth:
    """Against the site's limit alone, or in one zone. Peak and times count while it binds."""

    binds: bool = True
    exposure: float = 0.0
    peak_exposure: float = 0.0
    over_limit_s: float = 0.0
    longest_over_s: float = 0.0


@dataclass(frozen=True, slots=True)
class Truth:
    """Exposure is against the limits that bind: a zone with sensors counts while occupied."""

    now_s: float
    exposure: float
    peak_exposure: float
    peak_at: Point | None
    peak_s: float
    over_limit_s: float
    delivered_j: float
    spent_j: float
    switchings: int
    chargers: Mapping[str, ChargerTruth]
    nodes: Mapping[str, NodeTruth]
    probes: Mapping[str, ProbeTruth]
    site: LimitTruth = LimitTruth()
    zones: Mapping[str, LimitTruth] = field(default_factory=dict)
    # How often each interlock has closed.
    interlock_switch_ons: Mapping[str, int] = field(default_factory=dict)
