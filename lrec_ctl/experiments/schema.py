"""The schema of experiment files, format version 1."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field

from lrec_ctl.site.schema import MAX_ENTRIES, MAX_NODES, ZoneTable
from lrec_ctl.site.values import Name, Text
from lrec_profiles.schema import NonNegative, Positive, Table

VERSION = 1
MAX_RUNS = 20_000
MAX_SAMPLES = 100_000
# All samples, and the site of each seed and point of a sweep, are in memory together.
MAX_SAMPLES_IN_ALL = 2_500_000
MAX_DEVICES_IN_ALL = 2_500_000

Seed = Annotated[int, Field(ge=0, lt=2**63)]
Side = Annotated[float, Field(ge=0.5, le=10_000)]


class RandomTable(Table):
    """A rectangular floor, with devices scattered afresh for each seed."""

    width_m: Side
    depth_m: Side
    chargers: int = Field(ge=1, le=MAX_ENTRIES["charger"])
    nodes: int = Field(ge=1, le=MAX_NODES)
    probes: int = Field(0, ge=0, le=MAX_ENTRIES["probe"])
    charger_z_m: float = Field(2.6, ge=0, le=1000)
    node_z_m: float = Field(0.8, ge=0, le=1000)
    probe_z_m: float = Field(1.5, ge=0, le=1000)


class EventTable(Table):
    """Further keys are the event's own."""

    model_config = ConfigDict(extra="allow")

    name: Text
    at_s: NonNegative = 0.0
    duration_s: Positive | None = None
    device: Name | None = None


class ExperimentFile(Table):
    version: Literal[1]
    name: Name | None = None
    site: Text | None = None
    random: RandomTable | None = None
    planners: list[Text] = Field(["iterative"], min_length=1)
    seeds: Annotated[int, Field(ge=1, le=MAX_RUNS)] | Annotated[list[Seed], Field(min_length=1)] = 1
    duration_s: float = Field(ge=0.1, le=1e8)
    sample_s: Annotated[float, Field(ge=0.01)] | None = None
    # False takes the presence sensors away, so that every zone's limit holds always.
    sensors: bool = True
    # These are laid over the site, whose loader checks them.
    exposure: dict[str, Any] = Field(default={})
    control: dict[str, Any] = Field(default={})
    charger: dict[str, Any] = Field(default={})
    node: dict[str, Any] = Field(default={})
    zone: list[ZoneTable] = Field(default=[])
    room: dict[str, Any] = Field(default={})
    sweep: dict[str, Any] = Field(default={})
    event: list[EventTable] = Field(default=[])
