"""All that goes into the engine and comes out of it. The same inputs give the same outputs."""

from dataclasses import dataclass
from typing import Literal

from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.states import Latch, State
from lrec_drivers.messages import Packet

# The link of every device that has a topic. Any other link is named by its port.
MQTT = "mqtt"


@dataclass(slots=True)
class Received:
    link: str
    packet: Packet
    # How long it may have lain unread.
    waited_s: float = 0.0


@dataclass(frozen=True, slots=True)
class LinkChanged:
    link: str
    up: bool
    why: str = ""
    # Topics that the broker will not deliver, on a link that is up and stays so.
    refused: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Tick:
    """The engine's `due_s` has come."""


@dataclass(frozen=True, slots=True)
class Planned:
    """The answer to a `PlanJob`, certified apart from its planner; or else an `error`."""

    job: int
    levels: tuple[int, ...] = ()
    certificate: Certificate | None = None
    error: str = ""


@dataclass(frozen=True, slots=True)
class Request:
    """`wind-down` turns all off without a latch, for an exit or a reload. `carry-on`, which
    undoes it, is found only in recordings.

    `lapse` lets the lease of `charger` run out, to prove it. `take-out` takes it out of service,
    and `put-back` ends that.
    """

    action: Literal[
        "stop", "resume", "replan", "wind-down", "carry-on", "lapse", "take-out", "put-back"
    ]
    who: str = "the operator"
    charger: str = ""


Input = Received | LinkChanged | Tick | Planned | Request


@dataclass(slots=True)
class Send:
    link: str
    packet: Packet


@dataclass(frozen=True, slots=True)
class PlanJob:
    """A new job voids the one before, which has then taken too long."""

    job: int
    request: PlanRequest


@dataclass(frozen=True, slots=True)
class PlanAdopted:
    eirp_dbm: tuple[float | None, ...]
    certificate: Certificate
    budget: float
    why: str
    # The zones that it takes to be empty.
    vacant: frozenset[str] = frozenset()


@dataclass(frozen=True, slots=True)
class LatchChanged:
    latch: Latch | None


@dataclass(frozen=True, slots=True)
class MemoryChanged:
    """To be stored, and given to the next run."""

    memory: Memory


@dataclass(frozen=True, slots=True)
class Event:
    """What changed and why, for the log and the history."""

    kind: Literal["state", "power", "plan", "budget", "device", "link", "refused", "zone"]
    text: str
    severity: Literal["info", "warning", "error"] = "info"
    device_id: str | None = None
    # For the kind "state": the new state and its reason.
    state: State | None = None
    reason: str = ""


@dataclass(frozen=True, slots=True)
class PowerChanged:
    """A charger was told another level. Renewals are not announced."""

    device_id: str
    eirp_dbm: float | None
    why: str


Output = Send | PlanJob | PlanAdopted | LatchChanged | MemoryChanged | Event | PowerChanged
