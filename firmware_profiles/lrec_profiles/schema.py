"""The schema of profile files, format version 1."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Wire(Table):
    """How a device is spoken to. `options` go to the protocol's driver, which checks them."""

    protocol: str
    baud: int = Field(115200, gt=0)
    data_bits: Literal[5, 6, 7, 8] = 8
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    options: dict[str, Any] = {}


class Steps(Table):
    """From `min` to `max` in steps of `step`."""

    min: float
    max: float
    step: Positive


class Control(Wire):
    """What sets a transmitter's power."""

    # direct: takes EIRP. switch: on or off. generator: sets dBm. attenuator: sets dB, has no off.
    type: Literal["direct", "switch", "generator", "attenuator"] = "direct"
    # A generator's outputs in dBm, or an attenuator's attenuations in dB.
    settings: Steps | None = None
    # Whether the device turns itself off when it is not renewed.
    lease: bool = False
    # How late a command may arrive and still start the timer; 0 where it carries its deadline.
    late_s: NonNegative = 0.0
    min_dwell_s: NonNegative = 0.0


class Transmitter(Table):
    frequency_mhz: Positive
    # EIRP. Behind a generator or attenuator, only its lowest and highest values count.
    levels_dbm: Steps | list[float]
    # Counted only behind a generator or attenuator; `levels_dbm` include it already.
    antenna_gain_dbi: float = 0.0
    beam_width_deg: Positive | None = None
    vertical_beam_width_deg: Positive | None = None
    front_to_back_db: NonNegative = 20.0
    pattern: str | None = None
    keep_out_m: Positive = 0.3
    # While on, the charger draws supply_w + supply_w_per_eirp_w * EIRP.
    supply_w: NonNegative = 0.0
    supply_w_per_eirp_w: NonNegative = 1.0


class Radius(Table):
    """The reference receiver; with `table`, measured pairs of [EIRP in dBm, radius in m]."""

    gain_dbi: float = 6.0
    sensitivity_dbm: float = -20.0
    beta_m: NonNegative = 0.0
    table: list[tuple[float, Positive]] | None = None


class Harvester(Table):
    gain_dbi: float
    sensitivity_dbm: float
    # One share from 0 to 1, or pairs of [input in dBm, share], joined by straight lines.
    efficiency: float | list[tuple[float, float]]


class Profile(Table):
    version: Literal[1]
    description: str = ""
    # What the facts rest on, and which of them are unconfirmed.
    evidence: str = ""
    unconfirmed: list[str] = []


class ChargerProfile(Profile):
    """A transmitter. Without a `control` of its own, the site names a control profile."""

    kind: Literal["charger"]
    transmitter: Transmitter
    radius: Radius = Radius()
    control: Control | None = None


class ControlProfile(Profile):
    kind: Literal["control"]
    control: Control


class NodeProfile(Profile):
    """A harvester and its telemetry. A site may take the harvester from another profile."""

    kind: Literal["node"]
    harvester: Harvester | None = None
    wire: Wire | None = None


class ProbeProfile(Profile):
    kind: Literal["probe"]
    wire: Wire
    # The least that it can see, and the top of its range where that is known.
    floor_w_m2: NonNegative = 0.0
    top_w_m2: Positive | None = None
    # How far a reading may lag behind the field.
    lag_s: NonNegative = 0.1


AnyProfile = ChargerProfile | ControlProfile | NodeProfile | ProbeProfile
