"""All that goes into the engine and comes out of it. The same inputs give the same outputs."""

from dataclasses import dataclass
from typing import Literal

from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.safety.certificate.result import Certificate
from lrec_ctl.safety.states import Latch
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
    """`wind-down` turns all off without a latch, for an exit or a reload; `carry-on` undoes it.

    `lapse` lets the lease of `charger` run out, to prove it.
    """

    action: Literal["stop", "resume", "replan", "wind-down", "carry-on", "lapse"]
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


@dataclass(frozen=True, slots=True)
class LatchChanged:
    latch: Latch | None


@dataclass(frozen=True, slots=True)
class Event:
    """What changed and why, for the log and the history."""

    kind: Literal["state", "power", "plan", "budget", "device", "link", "refused"]
    text: str
    severity: Literal["info", "warning", "error"] = "info"
    device_id: str | None = None


@dataclass(frozen=True, slots=True)
class PowerChanged:
    """A charger was told another level. Renewals are not announced."""

    device_id: str
    eirp_dbm: float | None
    why: str


Output = Send | PlanJob | PlanAdopted | LatchChanged | Event | PowerChanged
