"""Any node that publishes its charge over MQTT, as energy, percent or volts."""

from collections.abc import Sequence
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from lrec_drivers.framing import finite
from lrec_drivers.messages import NodeReport, Notice, Report
from lrec_drivers.protocols._mqtt_value import (
    JsonPath,
    UnreadableError,
    ValueDriver,
    ValueOptions,
    look_up,
    shown,
    value_at,
)
from lrec_profiles.device import Device

# %EL is SenML's percent of a battery.
UNIT_SPELLINGS = {"joules": "J", "percent": "%", "%EL": "%", "volts": "V"}
# A cell has under 5 V. A pack has up to 15, and its voltage is seldom a whole number.
CELL_V, PACK_V = 5.0, 15.0


def _unit(spelling: object) -> object:
    return UNIT_SPELLINGS.get(spelling, spelling) if isinstance(spelling, str) else spelling


class SensorOptions(ValueOptions):
    # With "senml", `path` is the record's name, with or without its base name.
    format: Literal["json", "senml"] = "json"
    unit: Literal["J", "mJ", "%", "V", "mV"] = "J"
    # For volts. A capacitor's energy goes with their square; a battery's is taken as linear.
    storage: Literal["battery", "capacitor"] | None = None
    empty_v: float = Field(0.0, ge=0, le=1000)
    full_v: float | None = Field(None, gt=0, le=1000)
    # For senders that leave out a field that is 0 from the object that holds it.
    omitted_is_zero: bool = False
    # A field that is surely percent, for where the one at `path` may be in any unit.
    percent_path: JsonPath = ""

    _spell_unit = field_validator("unit", mode="before")(_unit)

    @model_validator(mode="after")
    def _check_volts(self) -> Self:
        if self.unit not in ("V", "mV"):
            if self.storage or self.full_v:
                raise ValueError('storage and full_v are for volts; set unit to "V" or "mV"')
        elif self.storage is None or self.full_v is None:
            raise ValueError('volts need storage ("battery" or "capacitor") and full_v')
        elif self.full_v < self.empty_v + 0.001:
            raise ValueError("full_v must be above empty_v")
        elif self.storage == "battery" and self.empty_v == 0:
            raise ValueError("a battery needs empty_v, the voltage at which it is flat")
        return self


def _senml_value(pack: Any, name: str, unit: str) -> tuple[float, object]:
    """The newest record of that name or, without a name, of that unit."""
    if not isinstance(pack, list) or not all(isinstance(record, dict) for record in pack):
        raise UnreadableError("the message is no SenML pack, which is a JSON list of records")
    base: dict[str, Any] = {}
    found: dict[str, tuple[float, float, object]] = {}
    for record in pack:
        if any(label.endswith("_") for label in record):
            raise UnreadableError("the SenML pack has a mandatory label that is not known")
        base |= {label: record[label] for label in ("bn", "bt", "bu", "bv") if label in record}
        parts, own_unit = (base.get("bn", ""), record.get("n", "")), record.get("u", base.get("bu"))
        full_name = "".join(part for part in parts if isinstance(part, str))
        wanted = name in (full_name, parts[1]) if name else _unit(own_unit) == unit
        # A bare % may be anything, such as humidity.
        if not wanted or (not name and own_unit == "%"):
            continue
        value, base_value = finite(record.get("v")), finite(base.get("bv", 0))
        time_s = (finite(base.get("bt")) or 0.0) + (finite(record.get("t")) or 0.0)
        newest = full_name not in found or time_s >= found[full_name][0]
        if value is not None and base_value is not None and newest:
            found[full_name] = (time_s, base_value + value, own_unit)
    if len(found) != 1:
        count = "several records" if found else "no number"
        raise UnreadableError(f'the SenML pack has {count} for "{name or unit}"; set options.path')
    return next(iter(found.values()))[1:]


def _is_omitted(document: Any, path: str) -> bool:
    parent, _, key = path.rpartition(".")
    holder = look_up(document, parent)
    return bool(key) and isinstance(holder, dict) and key not in holder


def _energy_j(value: float, options: SensorOptions, capacity_j: float) -> float:
    if options.unit in ("J", "mJ"):
        return value / 1000 if options.unit == "mJ" else value
    if options.full_v is None:
        if value > 100:
            raise UnreadableError(f"{value:g} is over 100 %; check options.unit")
        return capacity_j * value / 100
    volts = value / 1000 if options.unit == "mV" else value
    if volts > 2 * options.full_v:
        raise UnreadableError(f"{volts:g} V is far over full_v; check options.unit")
    power = 2 if options.storage == "capacitor" else 1
    empty, full = options.empty_v**power, options.full_v**power
    return capacity_j * min(max((volts**power - empty) / (full - empty), 0.0), 1.0)


def _sure_percent(device: Device, options: SensorOptions, document: Any) -> NodeReport | None:
    """It may be hours old, so it serves only where the value at `path` does not."""
    percent = finite(look_up(document, options.percent_path)) if options.percent_path else None
    if options.unit != "%" or percent is None or not 0 <= percent <= 100:
        return None
    return NodeReport(device.id, device.capacity_j * percent / 100)


class SensorDriver(ValueDriver):
    Options = SensorOptions

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._surely_percent: set[str] = set()
        self._warned: set[str] = set()

    def reading(self, device: Device, options: SensorOptions, document: Any) -> list[Report]:
        fallback = _sure_percent(device, options, document)
        try:
            value, may_be_volts = self._value(device, options, document)
            report = NodeReport(device.id, _energy_j(value, options, device.capacity_j))
        except UnreadableError:
            if fallback:
                return [fallback]
            raise
        if not may_be_volts:
            return [report]
        if fallback:
            return [fallback]
        reports: list[Report] = [NodeReport(device.id) if options.percent_path else report]
        if device.id not in self._warned:
            self._warned.add(device.id)
            mend = 'if so, set options.unit = "V", with storage, empty_v and full_v'
            reports.append(Notice(device.id, f"{value:g} may be volts, not percent; {mend}"))
        return reports

    def _value(self, device: Device, options: SensorOptions, document: Any) -> tuple[float, bool]:
        """The number, and whether it looks like volts where percent is expected."""
        if options.format == "senml":
            value, unit = _senml_value(document, options.path, options.unit)
        elif options.omitted_is_zero and _is_omitted(document, options.path):
            value, unit = 0.0, None
        else:
            value, unit = value_at(document, options.path)
        if unit is not None and _unit(unit) != options.unit:
            raise UnreadableError(f'the unit is {shown(unit)}, but options.unit "{options.unit}"')
        if not 0 <= value < 1e12:
            raise UnreadableError(f"{value:g} {options.unit} is no charge")
        if PACK_V < value <= 100:
            self._surely_percent.add(device.id)
        is_unstated = options.unit == "%" and unit is None and device.id not in self._surely_percent
        return value, is_unstated and (0 < value <= CELL_V or (value <= PACK_V and value % 1 != 0))


DRIVER = SensorDriver
