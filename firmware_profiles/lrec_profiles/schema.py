"""The schema of profile files, format version 1."""

from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

MAX_LEVELS = 1000
MAX_SETTINGS = 100_000
# A relay rated for 100,000 operations then lasts over a year.
SWITCH_ONS_PER_DAY = 250

# The bounds are far from real use; they keep a typing error from overflowing the arithmetic.
Positive = Annotated[float, Field(gt=0, le=1e12)]
NonNegative = Annotated[float, Field(ge=0, le=1e12)]
Decibels = Annotated[float, Field(ge=-200, le=200)]
Loss = Annotated[float, Field(ge=0, le=200)]
Share = Annotated[float, Field(ge=0, le=1)]
Distance = Annotated[float, Field(ge=0.001, le=1e6)]
Megahertz = Annotated[float, Field(ge=1, le=300_000)]
BeamWidth = Annotated[float, Field(ge=1, le=360)]
Baud = Annotated[int, Field(gt=0, le=100_000_000)]


def _rises(values: list[float]) -> bool:
    return all(a < b for a, b in pairwise(values))


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Wire(Table):
    """How a device is spoken to. `options` go to the protocol's driver, which checks them."""

    protocol: str
    baud: Baud = 115200
    data_bits: Literal[5, 6, 7, 8] = 8
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: Literal[1, 2] = 1
    options: dict[str, Any] = {}


class Steps(Table):
    """From `min` to `max` in steps of `step`."""

    min: Decibels
    max: Decibels
    step: Positive

    @model_validator(mode="after")
    def _can_be_listed(self) -> Self:
        if not 0 <= (self.max - self.min) / self.step < MAX_SETTINGS:
            raise ValueError(f"max should be from min to {MAX_SETTINGS:,} steps above it")
        return self

    def values(self) -> list[float]:
        count = int((self.max - self.min) / self.step + 1e-6) + 1
        return [round(self.min + index * self.step, 6) for index in range(count)]


class Control(Wire):
    """What sets a transmitter's power."""

    # direct: takes EIRP. switch: on or off. generator: sets dBm. attenuator: sets dB, has no off.
    # reader: an RFID reader's port, which sets dBm.
    type: Literal["direct", "switch", "generator", "attenuator", "reader"] = "direct"
    # A generator's or a reader's outputs in dBm, or an attenuator's attenuations in dB.
    settings: Steps | None = None
    # Whether the device turns itself off when it is not renewed.
    lease: bool = False
    # How late a command may arrive and still start the timer; 0 where it carries its deadline.
    late_s: NonNegative = 0.0
    min_dwell_s: NonNegative = 0.0
    # How often a relay may close. The default is 250 for a switch, and no limit for other types.
    switch_ons_per_day: Annotated[int, Field(ge=10, le=1_000_000)] | None = None

    @model_validator(mode="after")
    def _settings_suit_the_type(self) -> Self:
        if (self.settings is None) == (self.type in ("generator", "attenuator", "reader")):
            raise ValueError(
                'a generator, attenuator or reader needs "settings", and no other type has any'
            )
        return self

    def relay_allowance(self) -> int | None:
        return self.switch_ons_per_day or (SWITCH_ONS_PER_DAY if self.type == "switch" else None)


class Transmitter(Table):
    frequency_mhz: Megahertz
    # EIRP. Behind a generator or attenuator, only its lowest and highest values count.
    levels_dbm: Steps | list[Decibels]
    # Counted only behind a generator or attenuator; `levels_dbm` include it already.
    antenna_gain_dbi: Decibels = 0.0
    beam_width_deg: BeamWidth | None = None
    vertical_beam_width_deg: BeamWidth | None = None
    front_to_back_db: Loss = 20.0
    # Indoors, exposure by the direct path is taken as at most this far below the peak.
    side_lobe_db: Loss | None = None
    pattern: str | None = None
    keep_out_m: Distance = 0.3
    # While on, the charger draws supply_w + supply_w_per_eirp_w * EIRP.
    supply_w: NonNegative = 0.0
    supply_w_per_eirp_w: NonNegative = 1.0
    # The edges of the band in which it hops, or picks its own channel.
    band_mhz: tuple[Megahertz, Megahertz] | None = None

    @model_validator(mode="after")
    def _band_holds_the_frequency(self) -> Self:
        band = self.band_mhz
        if band and not (band[0] < band[1] and band[0] <= self.frequency_mhz <= band[1]):
            raise ValueError('"band_mhz" should be [lowest, highest], around "frequency_mhz"')
        return self

    def frequencies_hz(self, fixed_hz: float | None = None) -> tuple[float, ...]:
        """The edges of its band, or else its one frequency, which a site may set."""
        if self.band_mhz:
            return tuple(mhz * 1e6 for mhz in self.band_mhz)
        return (fixed_hz or self.frequency_mhz * 1e6,)

    @model_validator(mode="after")
    def _has_levels(self) -> Self:
        if not 1 <= len(self.levels()) <= MAX_LEVELS:
            raise ValueError(f'"levels_dbm" should give 1 to {MAX_LEVELS:,} levels')
        return self

    def levels(self) -> list[float]:
        """Rising."""
        given = self.levels_dbm
        return given.values() if isinstance(given, Steps) else sorted(set(given))


class Radius(Table):
    """The reference receiver; with `table`, measured pairs of [EIRP in dBm, radius in m]."""

    gain_dbi: Decibels = 6.0
    sensitivity_dbm: Decibels = -20.0
    beta_m: NonNegative = 0.0
    table: list[tuple[Decibels, Distance]] | None = None

    @field_validator("table")
    @classmethod
    def _is_monotone(cls, table: list[tuple[float, float]] | None) -> Any:
        if table is not None and not (
            table and all(map(_rises, map(list, zip(*table, strict=True))))
        ):
            raise ValueError("give [EIRP in dBm, radius in m] pairs in which both rise")
        return table


class HarvesterTable(Table):
    gain_dbi: Decibels
    sensitivity_dbm: Decibels
    # One share from 0 to 1, or pairs of [input in dBm, share], joined by straight lines.
    efficiency: Share | list[tuple[Decibels, Share]]

    @model_validator(mode="after")
    def _inputs_rise(self) -> Self:
        if not (self.curve() and _rises([dbm for dbm, _ in self.curve()])):
            raise ValueError('"efficiency" should be [input in dBm, share] pairs, by rising input')
        return self

    def curve(self) -> tuple[tuple[float, float], ...]:
        given = self.efficiency
        return tuple(given) if isinstance(given, list) else ((self.sensitivity_dbm, given),)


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
    harvester: HarvesterTable | None = None
    wire: Wire | None = None
    # The energy that a flat node must gather before it can report.
    boot_j: NonNegative = 0.0

    @model_validator(mode="after")
    def _is_something(self) -> Self:
        if self.harvester is None and self.wire is None:
            raise ValueError("a node profile needs a [harvester], a [wire] or both")
        return self


class ProbeProfile(Profile):
    kind: Literal["probe"]
    wire: Wire
    # The least that it can see, and the top of its range where that is known.
    floor_w_m2: NonNegative = 0.0
    top_w_m2: Positive | None = None
    # How far a reading may lag behind the field.
    lag_s: NonNegative = 0.1


class PresenceProfile(Profile):
    kind: Literal["presence"]
    wire: Wire
    # A report older than this counts as occupied, unless the site says otherwise.
    stale_s: Annotated[float, Field(gt=0, le=604_800)] = 3.0


AnyProfile = ChargerProfile | ControlProfile | NodeProfile | ProbeProfile | PresenceProfile
