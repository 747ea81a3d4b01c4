"""One value out of an MQTT message: the whole payload, or a field of its JSON."""

import re
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

from pydantic import Field

from lrec_drivers.driver import Driver, DriverOptions, Output
from lrec_drivers.framing import finite, parse_json
from lrec_drivers.messages import MAX_MESSAGE_BYTES, Identity, Notice, Packet, Report
from lrec_profiles.device import Device

NUMBER_AND_UNIT = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?) *([^\d\s,.].*)?"
)
MAX_VALUE_CHARACTERS = 80

JsonPath = Annotated[str, Field(max_length=200)]
PlainTopic = Annotated[str, Field(pattern=r"^[^#+\x00]+$", max_length=200)]


class ValueOptions(DriverOptions):
    # Keys and list indexes, as in "sensors.0.level" or "$.sensors[0].level". Empty: a bare value.
    path: JsonPath = ""
    # Paths and the values that they must have, where several devices share a topic.
    match: dict[JsonPath, str | int | bool] = Field(default_factory=dict)
    # Paths of flags; the value is void while one of them is true.
    unless: list[JsonPath] = Field(default_factory=list)
    # The path of a time stamp or counter. A message that repeats it is a cached copy.
    stamp: JsonPath = ""


class UnreadableError(Exception):
    """A message that is no reading. The text becomes a notice."""


def _steps(path: str) -> list[str]:
    return re.findall(r"[^.\[\]]+", path.removeprefix("$"))


def look_up(document: Any, path: str) -> Any:
    """The value at a path, or None."""
    for key in _steps(path):
        if isinstance(document, dict):
            document = document.get(key)
        elif isinstance(document, list) and key.isdecimal() and int(key) < len(document):
            document = document[int(key)]
        else:
            return None
    return document


def shown(value: object) -> str:
    return "a list or object" if isinstance(value, list | dict) else ascii(value)[:40]


def quantity(value: object) -> tuple[float, str | None]:
    """A finite number, and the unit that a string may carry after it."""
    number, unit = finite(value), None
    short = isinstance(value, str) and len(value) <= MAX_VALUE_CHARACTERS
    if short and (parts := NUMBER_AND_UNIT.fullmatch(str(value).strip())):
        number, unit = finite(float(parts[1])), parts[2]
    if number is None:
        hint = "; point options.path at one" if isinstance(value, list | dict) else ""
        raise UnreadableError(f"{shown(value)} is not a number{hint}")
    return number, unit


class ValueDriver(Driver):
    """Devices that publish on their topic unasked."""

    Options: ClassVar[type[ValueOptions]] = ValueOptions
    transports = ("topic",)
    shareable = True

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._options = {device.id: self.Options(**device.options) for device in self.devices}
        # Kept over a reconnection, which is when a bridge sends its cache again.
        self._stamps: dict[str, object] = {}
        self._heard: set[str] = set()

    @classmethod
    def address(cls, device: Device) -> dict[str, str | int]:
        match = {f"match.{'.'.join(_steps(k))}": v for k, v in device.options["match"].items()}
        return {"path": ".".join(_steps(device.options["path"]))} | match

    def reading(self, device: Device, options: Any, document: Any) -> list[Report]:
        """A reading, and any doubt about it. Raises `UnreadableError`."""
        raise NotImplementedError

    def subscriptions(self) -> tuple[str, ...]:
        return tuple({device.topic for device in self.devices if device.topic})

    def connected(self, now_s: float) -> Output:
        self._heard.clear()
        return []

    def receive(self, packet: Packet, now_s: float) -> Output:
        if len(packet.payload) > MAX_MESSAGE_BYTES:
            return []
        document = parse_json(packet.payload)
        if document is None:
            document = packet.payload.decode(errors="replace")
        output: Output = []
        for device in self.devices:
            options = self._options[device.id]
            if packet.topic != device.topic or not _matches(document, options):
                continue
            try:
                self._check_fresh(device.id, options, document, packet.retained)
                reports = self.reading(device, options, document)
            except UnreadableError as error:
                output.append(Notice(device.id, str(error)))
                continue
            if device.id not in self._heard:
                self._heard.add(device.id)
                output.append(Identity(device.id, "an MQTT sender whose values fit the options"))
            output += reports
        return output

    def _check_fresh(self, name: str, options: ValueOptions, document: Any, retained: bool) -> None:
        stamp = look_up(document, options.stamp) if options.stamp else None
        repeated = False
        if isinstance(stamp, str | int | float):
            repeated, self._stamps[name] = self._stamps.get(name) == stamp, stamp
        if retained:
            raise UnreadableError("a retained message is no reading; waiting for a new one")
        if repeated:
            raise UnreadableError(f'"{options.stamp}" has not changed, so this is a cached reading')
        for flag in options.unless:
            if look_up(document, flag):
                raise UnreadableError(f'"{flag}" is set, so the message holds no reading')


def _matches(document: Any, options: ValueOptions) -> bool:
    return all(look_up(document, path) == value for path, value in options.match.items())


def value_at(document: Any, path: str) -> tuple[float, str | None]:
    value = look_up(document, path)
    if value is None:
        raise UnreadableError(f'the message has no "{path}"; check options.path')
    return quantity(value)
