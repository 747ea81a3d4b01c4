"""The controller's states, every transition between them, and the latch."""

from dataclasses import dataclass, field
from enum import StrEnum


class State(StrEnum):
    STARTING = "starting"
    RUNNING = "running"
    HOLDING = "holding"
    TRIPPED = "tripped"
    STOPPED = "stopped"

    @property
    def is_latched(self) -> bool:
        return self in (State.TRIPPED, State.STOPPED)


class Cause(StrEnum):
    PROBES_WELL = "all probes well"
    PROBE_UNWELL = "a probe unwell"
    OVER_LIMIT = "over the limit"
    STOP = "stop"
    RESUME = "resume"
    RETRY = "retry"


# A pair that is not listed changes nothing. So a latch keeps its first cause, and only RESUME
# leaves a stop.
TRANSITIONS: dict[tuple[State, Cause], State] = {
    (State.STARTING, Cause.PROBES_WELL): State.RUNNING,
    (State.STARTING, Cause.PROBE_UNWELL): State.HOLDING,
    (State.STARTING, Cause.OVER_LIMIT): State.TRIPPED,
    (State.STARTING, Cause.STOP): State.STOPPED,
    (State.RUNNING, Cause.PROBE_UNWELL): State.HOLDING,
    (State.RUNNING, Cause.OVER_LIMIT): State.TRIPPED,
    (State.RUNNING, Cause.STOP): State.STOPPED,
    (State.HOLDING, Cause.PROBES_WELL): State.RUNNING,
    (State.HOLDING, Cause.OVER_LIMIT): State.TRIPPED,
    (State.HOLDING, Cause.STOP): State.STOPPED,
    (State.TRIPPED, Cause.RESUME): State.STARTING,
    (State.TRIPPED, Cause.RETRY): State.STARTING,
    (State.STOPPED, Cause.RESUME): State.STARTING,
}


@dataclass(frozen=True, slots=True)
class Trip:
    """What is needed to explain a trip afterwards."""

    probe: str
    w_m2: float
    limit_w_m2: float
    # The most that each charger may have been emitting; None is off.
    eirp_dbm: dict[str, float | None] = field(default_factory=dict)
    # The probe's readings up to the trip, as (seconds before it, W/m2).
    samples: tuple[tuple[float, float], ...] = ()


@dataclass(frozen=True, slots=True)
class Latch:
    state: State
    reason: str
    trip: Trip | None = None
