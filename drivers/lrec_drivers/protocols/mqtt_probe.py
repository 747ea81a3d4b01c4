"""Any field strength or power density that is published over MQTT."""

import math
import sys
from contextlib import suppress
from typing import Any

from pydantic import field_validator

from lrec_drivers.messages import ProbeReport, Report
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

UNIT_KEYS = ("unit", "units", "unit_of_measurement")


class ProbeOptions(ValueOptions):
    # No default, since a wrong guess reads low. Without it, each value must carry its own.
    unit: str | None = None

    @field_validator("unit")
    @classmethod
    def _spell_unit(cls, unit: str | None) -> str | None:
        return None if unit is None else canonical_unit(unit)


def _unit_beside(document: Any, path: str) -> str | None:
    """A field's unit that the message gives beside the value. It follows the meter's own menu."""
    holder = look_up(document, path.rpartition(".")[0])
    for key, value in holder.items() if isinstance(holder, dict) else ():
        if key.lower() in UNIT_KEYS and isinstance(value, str) and len(value) <= 20:
            with suppress(ValueError):  # Else it is the unit of some other field.
                return canonical_unit(value)
    return None


class ProbeDriver(ValueDriver):
    Options = ProbeOptions

    def reading(self, device: Device, options: ProbeOptions, document: Any) -> list[Report]:
        if shown(look_up(document, options.path)).strip("' +").lower() in ("inf", "infinity"):
            return [ProbeReport(device.id, sys.float_info.max, at_top=True)]
        value, own_unit = value_at(document, options.path)
        unit = own_unit or _unit_beside(document, options.path) or options.unit
        if unit is None:
            raise UnreadableError(f'{value:g} has no unit; set options.unit, such as "V/m"')
        try:
            w_m2 = to_w_m2(value, unit)
        except ValueError as error:
            raise UnreadableError(str(error)) from None
        if not 0 <= w_m2 < math.inf:
            raise UnreadableError(f"{value:g} {canonical_unit(unit)} is no field")
        return [ProbeReport(device.id, w_m2)]


DRIVER = ProbeDriver
