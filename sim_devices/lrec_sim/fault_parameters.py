"""What faults take, with the defaults."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from lrec_profiles.schema import Decibels, NonNegative, Positive, Share, Table

Metres = Annotated[float, Field(ge=-1e7, le=1e7)]
Spread = Annotated[float, Field(ge=0, le=100)]


class Density(Table):
    w_m2: NonNegative


class Reflection(Table):
    extra_db: Decibels = 3.0


class Late(Table):
    delay_s: NonNegative = 0.3


class Stuck(Table):
    eirp_dbm: Decibels | None = None


class Offset(Table):
    offset_db: Decibels = 3.0


class OtherDevice(Table):
    other: str


class Delay(Table):
    delay_s: NonNegative = 1.0


class Chance(Table):
    share: Share = 1.0


class Echo(Table):
    delay_s: NonNegative = 0.0


class Replay(Table):
    every_s: Annotated[float, Field(ge=0.01, le=1e12)] = 1.0


class Flood(Table):
    per_s: Annotated[float, Field(gt=0, le=1e6)] = 10_000.0


class Energy(Table):
    energy_j: NonNegative


class Drain(Table):
    drain_w: NonNegative


class Position(Table):
    position: tuple[Metres, Metres, Metres]


class ZoneLimit(Table):
    zone: str
    w_m2: Positive


class SiteLimit(Table):
    w_m2: Positive


class LogNormalNoise(Table):
    noise_db: Spread = 1.0


class OwnNoise(Table):
    noise_w_m2: NonNegative = 1e-6


class Ceiling(Table):
    w_m2: NonNegative = 0.0


class Shadow(Table):
    loss_db: Spread = 20.0


class TimeRange(Table):
    min_s: NonNegative
    max_s: NonNegative

    @model_validator(mode="after")
    def _is_in_order(self) -> Self:
        if self.min_s > self.max_s:
            raise ValueError(f'"min_s" is above "max_s", which is {self.max_s:g}; give both')
        return self


class Fades(TimeRange):
    min_s: NonNegative = 1.0
    max_s: NonNegative = 2.0
    depth_db: Spread = 6.0
    every_s: Positive = 300.0


class RoundTrip(TimeRange):
    min_s: NonNegative = 0.1
    max_s: NonNegative = 0.5


class ReportPeriod(Table):
    period_s: Positive = 2.0


class Loss(Table):
    share: Share = 0.01


class Rate(Table):
    rate: Annotated[float, Field(ge=0.5, le=2)] = 0.97


class Boot(Table):
    boot_j: NonNegative


class StillTime(Table):
    after_s: NonNegative = 30.0


class PersonName(Table):
    person: str | None = None


class PersonEntry(Table):
    person: str = "somebody"
    zone: str | None = None
    position: tuple[Metres, Metres] | None = None

    @model_validator(mode="after")
    def _has_one_place(self) -> Self:
        if self.zone is not None and self.position is not None:
            raise ValueError('give "zone" or "position", not both')
        return self
