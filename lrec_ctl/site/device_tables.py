"""The site file's tables of chargers, nodes, probes and presence sensors."""

from typing import Any, Self

from pydantic import Field, field_validator, model_validator

from lrec_ctl.site import values
from lrec_ctl.site.values import Name, Position, TableWithUnits, Text
from lrec_profiles import schema
from lrec_profiles.schema import BeamWidth, Decibels, Loss, Megahertz, NonNegative, Positive


class LinkKeys(TableWithUnits):
    port: values.Port | None = None
    """A serial device or a pyserial URL."""
    topic: values.Topic | None = None
    """An MQTT topic; {id} stands for the device's id."""
    baud: schema.Baud | None = None
    options: dict[str, Any] = Field(default={})
    """For the protocol's driver, on top of the profile's."""

    @model_validator(mode="after")
    def _one_link(self) -> Self:
        if self.port and self.topic:
            raise ValueError('give "port" or "topic", not both')
        return self


class InterlockTable(LinkKeys):
    control: Text
    """The profile of a leased switch on the charger's supply."""


class ChargerTable(LinkKeys):
    id: Name
    profile: Text
    """A built-in name, or the path of a profile file."""
    position: Position
    aim: Position = (0.0, 0.0, -1.0)
    """The direction of the beam; straight down by default."""
    keep_out_m: schema.Distance | None = None
    """Nobody comes nearer than this: the limit is not kept inside."""
    frequency_mhz: Megahertz | None = None
    beam_width_deg: BeamWidth | None = None
    vertical_beam_width_deg: BeamWidth | None = None
    front_to_back_db: Loss | None = None
    pattern: Text | None = None
    """An MSI/Planet antenna file."""
    coherent_group: values.GroupName | None = None
    """Chargers fed by one oscillator share a group, and add as amplitudes."""
    energy_j: NonNegative | None = None
    """Its battery; absent on mains."""
    max_eirp_dbm: Decibels | None = None
    min_dwell_s: NonNegative | None = None
    control: Text | None = None
    """The profile of the plug, generator or attenuator that sets its power."""
    source_dbm: Decibels | None = None
    """The power into an attenuator."""
    amplifier_gain_db: Decibels | None = None
    cable_loss_db: Loss | None = None
    antenna_gain_dbi: Decibels | None = None
    interlock: InterlockTable | None = None
    unleased: bool = False
    """Accept that it stays on when the gateway dies."""

    @field_validator("aim")
    @classmethod
    def _has_direction(cls, aim: Position) -> Position:
        if max(map(abs, aim)) < 1e-9:
            raise ValueError("it points nowhere; straight down is [0, 0, -1]")
        return aim


class NodeKeys(LinkKeys):
    """What a node has besides its id and position."""

    profile: Text | None = None
    harvester: Text | None = None
    """Another node profile, whose harvester this node has."""
    gain_dbi: Decibels | None = None
    capacity_j: Positive | None = None
    initial_j: NonNegative = 0.0
    drain_w: NonNegative = 0.0

    @model_validator(mode="after")
    def _charge_fits(self) -> Self:
        if self.capacity_j is not None and self.initial_j > self.capacity_j:
            raise ValueError(f"initial_j should be at most capacity_j ({self.capacity_j:g})")
        return self


class RequiredNodeKeys(NodeKeys):
    profile: Text
    capacity_j: Positive


class NodeTable(RequiredNodeKeys):
    id: Name
    position: Position


class Columns(schema.Table):
    """The header of the column that holds each key, where it is not found unaided."""

    id: Text = "id"
    x: Text = "x"
    y: Text = "y"
    z: Text = "z"
    profile: Text | None = None
    harvester: Text | None = None
    gain_dbi: Text | None = None
    capacity_j: Text | None = None
    initial_j: Text | None = None
    drain_w: Text | None = None
    port: Text | None = None
    topic: Text | None = None
    baud: Text | None = None
    options: dict[str, Text] = Field(default={})

    @model_validator(mode="after")
    def _axes_differ(self) -> Self:
        if self.x.casefold() == self.y.casefold():
            raise ValueError("x and y name the same column; give each its own")
        return self


class NodeFileTable(NodeKeys):
    file: Text
    """A table with a header: .xlsx, CSV, or columns between spaces."""
    sheet: Name | None = None
    """The workbook's sheet. Default: the one that has the columns."""
    columns: Columns = Columns()
    ignore_columns: tuple[Name, ...] = ()
    """The headers of columns that are left unread on purpose."""
    z_m: values.Coordinate | None = None
    """The height where the table has none."""


class ProbeTable(LinkKeys):
    id: Name
    profile: Text
    position: Position
    stale_s: float = Field(3.0, gt=0, le=600)
    """A reading older than this holds the guarded chargers off."""
    guards: tuple[Name, ...] | None = None
    """Charger ids; default: every charger."""
    top: values.DensityText | None = None
    """The top of its range, such as "20 V/m"."""
    period_s: float | None = Field(None, gt=0, le=600)
    """How often it reports, for `check` to hold against `stale_s`."""
    average_s: float = Field(0.0, ge=0, le=1800)
    """Trip on the mean over this long, where the limit is an average. 0 trips on one reading."""


class PresenceTable(LinkKeys):
    id: Name
    profile: Text
    stale_s: float | None = Field(None, gt=0, le=604_800)
    """A report older than this counts as occupied. Default: the profile's, mostly 3."""
