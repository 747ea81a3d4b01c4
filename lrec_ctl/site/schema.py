"""The schema of site files, format version 1. Editors show the descriptions."""

from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from lrec_ctl.physics.scene import Furniture, Material
from lrec_ctl.site import values
from lrec_ctl.site.design_tables import FloorPlanTable, MountTable
from lrec_ctl.site.device_tables import (
    ChargerTable,
    NodeFileTable,
    NodeTable,
    PresenceTable,
    ProbeTable,
)
from lrec_ctl.site.model import ControlSettings, HistorySettings
from lrec_ctl.site.push import PushTable
from lrec_ctl.site.values import Name, TableWithUnits, Text
from lrec_profiles.schema import NonNegative

MAX_NODES = 100_000
MAX_ENTRIES = {
    "charger": 5000,
    "node": MAX_NODES,
    "node_table": 1000,
    "probe": 1000,
    "zone": 1000,
    "room": 1000,
    "presence": 1000,
}
MIN_CYCLES_PER_LEASE = 3

Seconds = Annotated[float, Field(gt=0, le=1e8)]
_CONTROL, _HISTORY = ControlSettings(), HistorySettings()


class SiteTable(TableWithUnits):
    name: Name | None = None
    """Default: the file's name."""
    area: values.Area
    """The floor's corners in order, as [x, y] in metres."""
    height_m: float = Field(2.0, gt=0, le=1000)
    """People are between the floor and this height."""
    calibration: Text | None = None
    """A file that `lrec-ctl calibrate` wrote."""
    simulated: bool = False
    """Set by `lrec-ctl sim`: status, dashboard and reports then say that nothing is real."""


class ExposureTable(TableWithUnits):
    limit: values.LimitText
    """Such as "0.4 W/m2", "6 V/m" or "fcc-public"."""
    margin_db: float = Field(1.0, ge=0, le=60)
    """How far below the limit plans stay."""
    reflection: float | None = Field(None, ge=1, le=1000)
    """Only for open ground: free space times this, often 2.56. It does not hold indoors."""


class SurfacesTable(TableWithUnits):
    ceiling_m: float | None = Field(None, gt=0, le=1000)
    """The height of the ceiling. Default: as low as the chargers allow."""
    walls: Material | None = None
    """Default, as for floor and ceiling: the worst of concrete, brick and plasterboard."""
    floor: Material | None = None
    ceiling: Material | None = None


class BuildingTable(SurfacesTable):
    furniture: Furniture = "ordinary"
    """With "sparse" plans are higher, and safe only where the floor is nearly empty."""


class RoomTable(SurfacesTable):
    """Part of the floor with walls round it. What it leaves out is as in [building]."""

    name: Name
    area: values.Area


class ControlTable(TableWithUnits):
    horizon_s: Seconds = _CONTROL.horizon_s
    objective: Literal["energy", "lifetime"] = _CONTROL.objective
    cycle_s: float = Field(_CONTROL.cycle_s, ge=0.01)
    lease_s: float = Field(_CONTROL.lease_s, gt=0, le=60)
    """A charger turns itself off this long after its last renewal."""
    silent_s: Seconds = _CONTROL.silent_s
    wake_every_s: Seconds = _CONTROL.wake_every_s
    wake_s: NonNegative = _CONTROL.wake_s
    turn_s: Seconds = _CONTROL.turn_s
    planner: str = _CONTROL.planner
    """One of "iterative", "from-zero", "equal-power", or your own as "module:Class"."""
    retries_per_hour: int = Field(_CONTROL.retries_per_hour, ge=0, le=60)
    """How often a trip may end by itself, at a lower budget, once its cause has gone."""

    @model_validator(mode="after")
    def _timings_agree(self) -> Self:
        if self.lease_s < MIN_CYCLES_PER_LEASE * self.cycle_s - 1e-9:
            raise ValueError(
                f"lease_s ({self.lease_s:g}) should be at least {MIN_CYCLES_PER_LEASE} times "
                f"cycle_s ({self.cycle_s:g}), or one late cycle turns the chargers off"
            )
        if self.wake_s > self.wake_every_s:
            raise ValueError(f"wake_s should be at most wake_every_s ({self.wake_every_s:g})")
        return self


class MqttTable(TableWithUnits):
    url: values.BrokerUrl
    """mqtt://host:port, or mqtts://host:port for TLS."""
    username: Text | None = None
    password_file: Text | None = None
    password_env: Text | None = None
    """The name of the environment variable that holds the password."""
    ca_file: Text | None = None
    cert_file: Text | None = None
    key_file: Text | None = None
    status_topic: values.TopicOrEmpty | None = None
    """Default: lrec-ctl/<the site's name>. "" publishes nothing."""
    allow_resume: bool = False
    discovery_prefix: values.TopicOrEmpty = "homeassistant"
    """An empty text turns Home Assistant discovery off."""

    @model_validator(mode="after")
    def _credentials_agree(self) -> Self:
        if self.password_file and self.password_env:
            raise ValueError('give "password_file" or "password_env", not both')
        if (self.password_file or self.password_env) and not self.username:
            raise ValueError('a password needs a "username"')
        if self.key_file and not self.cert_file:
            raise ValueError('"key_file" needs a "cert_file"')
        if (self.ca_file or self.cert_file) and not values.parse_broker(self.url)[2]:
            raise ValueError("certificates need TLS; start the url with mqtts://")
        return self


class HttpTable(TableWithUnits):
    listen: values.ListenAddress = "127.0.0.1:8080"
    allowed_hosts: tuple[Text, ...] = ()
    """Names besides its own addresses by which the gateway may be reached."""
    token_for_reads: bool = False
    """Demand the token for reading on loopback too. Set it behind a proxy."""


class HistoryTable(TableWithUnits):
    max_mb: float = Field(_HISTORY.max_mb, ge=1, le=1e6)
    batch_s: float = Field(_HISTORY.batch_s, gt=0, le=3600)


class ZoneTable(TableWithUnits):
    name: Name
    area: values.Area
    limit: values.LimitText
    sensors: tuple[Name, ...] = ()
    """Presence sensors' ids. The limit lapses while all of them have said "empty"."""
    vacant_after_s: float = Field(600.0, ge=1, le=604_800)
    """How long they must have said so."""


class SiteFile(TableWithUnits):
    """An lrec-ctl site: metres, seconds, joules and watts, with z up."""

    version: Literal[1]
    site: SiteTable
    exposure: ExposureTable
    control: ControlTable = ControlTable()
    mqtt: MqttTable | None = None
    http: HttpTable | None = None
    push: PushTable | None = None
    history: HistoryTable = HistoryTable()
    building: BuildingTable | None = None
    room: list[RoomTable] = Field(default=[])
    zone: list[ZoneTable] = Field(default=[])
    charger: list[ChargerTable] = Field(default=[], validate_default=True)
    node: list[NodeTable] = Field(default=[])
    node_table: list[NodeFileTable] = Field(default=[])
    probe: list[ProbeTable] = Field(default=[])
    presence: list[PresenceTable] = Field(default=[])
    floor_plan: FloorPlanTable | None = None
    mount: list[MountTable] = Field(default=[], max_length=5000)

    @field_validator("charger")
    @classmethod
    def _has_one(cls, chargers: list[ChargerTable]) -> list[ChargerTable]:
        if not chargers:
            raise ValueError(
                "there is no [[charger]]; add one, or let `lrec-ctl place` choose them"
            )
        return chargers
