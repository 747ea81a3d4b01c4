"""Mini-Circuits attenuators. Off is their highest attenuation, so they need an interlock."""

import math
import re
from collections.abc import Mapping
from functools import cached_property
from typing import ClassVar

from pydantic import Field

from lrec_drivers.driver import DriverOptions
from lrec_drivers.protocols._dialogue import Query
from lrec_drivers.protocols._instrument import Instrument
from lrec_drivers.protocols._instrument_model import InstrumentOptions, InstrumentState
from lrec_profiles.device import Device

ATTENUATION = r"[0-9]{1,3}(?:\.[0-9]{1,6})?"
RANGE_IN_MODEL = re.compile(r"DAT-\w+-([0-9]{2,3})(?![0-9])")


class AttenuatorOptions(InstrumentOptions):
    max_db: float = Field(90.0, gt=0, le=200)
    step_db: float = Field(0.25, ge=0.01)


class Attenuator(Instrument):
    Options: ClassVar[type[DriverOptions]] = AttenuatorOptions
    read_attenuation: ClassVar[Query]

    @cached_property
    def options(self) -> AttenuatorOptions:
        return AttenuatorOptions(**self.devices[0].options)

    def off(self, device: Device) -> Query:
        return self.set_level(device, -self.options.max_db)

    def queries(self, device: Device, now_s: float) -> list[Query]:
        return [self.read_attenuation]

    def round_down(self, device: Device, setting: float) -> float | None:
        step_db = self.options.step_db
        attenuation_db = max(0, math.ceil(-setting / step_db - 1e-6)) * step_db
        return -attenuation_db if attenuation_db < self.options.max_db else None

    def interpret(self, device: Device, answers: Mapping[str, str]) -> InstrumentState:
        attenuation_db, max_db = float(answers[self.read_attenuation.text]), self.options.max_db
        named = RANGE_IN_MODEL.search(self.identity)
        blocker = None
        if named and float(named[1]) != max_db:
            blocker = f"has a range of {named[1]} dB; set options = {{ max_db = {named[1]} }}"
        return InstrumentState(-attenuation_db, attenuation_db < max_db, blocker)
