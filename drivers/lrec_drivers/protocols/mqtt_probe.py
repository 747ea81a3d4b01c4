"""Any field strength or power density that is published over MQTT."""

import math
import sys
from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import field_validator

from lrec_drivers.messages import Notice, ProbeReport, Report
from lrec_drivers.protocols._mqtt_value import (
    UnreadableError,
    ValueDriver,
    ValueOptions,
    look_up,
    shown,
    value_at,
)
from lrec_profiles.device import Device
from lrec_profiles.units import canonical_unit, to_w_m2


class ProbeOptions(ValueOptions):
    # No default, since a wrong guess reads low. Without it, each value must carry its own.
    unit: str | None = None

    @field_validator("unit")
    @classmethod
    def _spell_unit(cls, unit: str | None) -> str | None:
        return None if unit is None else canonical_unit(unit)


class ProbeDriver(ValueDriver):
    Options = ProbeOptions
    _assumed_unit: str | None = None

    def reading(self, device: Device, options: ProbeOptions, document: Any) -> Report:
        if shown(look_up(document, options.path)).strip("' +").lower() in ("inf", "infinity"):
            return ProbeReport(device.id, sys.float_info.max, at_top=True)
        value, own_unit = value_at(document, options.path)
        unit = own_unit or options.unit or self._assumed_unit
        if unit is None:
            raise UnreadableError(f'{value:g} has no unit; set options.unit, such as "V/m"')
        try:
            w_m2 = to_w_m2(value, unit)
        except ValueError as error:
            raise UnreadableError(str(error)) from None
        if not 0 <= w_m2 < math.inf:
            raise UnreadableError(f"{value:g} {canonical_unit(unit)} is no field")
        return ProbeReport(device.id, w_m2)

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        if not self.devices[0].options.get("unit"):
            self._assumed_unit = "W/m2"
            yield Notice(self.devices[0].id, "no unit option; taking plain numbers as W/m2")
        yield from super().read_capture(chunks)


DRIVER = ProbeDriver
