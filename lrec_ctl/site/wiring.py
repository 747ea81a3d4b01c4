"""Joins a profile's wire facts with the site's, and checks who shares a port or a topic."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any, get_args

from lrec_ctl.site.device_tables import LinkKeys
from lrec_ctl.site.reading import Reading
from lrec_ctl.site.shared_links import SharedLinks
from lrec_drivers.driver import Driver, DriverOptions
from lrec_drivers.registry import driver_class, protocol_names
from lrec_profiles.device import Device, Role, SerialSettings
from lrec_profiles.errors import Problem
from lrec_profiles.files import KeyPath, did_you_mean, quoted
from lrec_profiles.quantities import in_unit, unit_of_key
from lrec_profiles.schema import Wire


def with_id(value: Any, device_id: str) -> Any:
    if isinstance(value, dict):
        return {key: with_id(item, device_id) for key, item in value.items()}
    return value.replace("{id}", device_id) if isinstance(value, str) else value


def serial_settings(wire: Wire, baud: int | None = None) -> SerialSettings:
    return SerialSettings(baud or wire.baud, wire.data_bits, wire.parity, wire.stop_bits)


class Wiring:
    """Gathers a site's devices."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._placed: list[tuple[KeyPath, Device]] = []
        self._first_on_link: dict[tuple[str, str], Device] = {}
        self._shared = SharedLinks()

    def add(
        self, at: KeyPath, device_id: str, role: Role, wire: Wire, link: LinkKeys, **facts: Any
    ) -> None:
        """`facts` are further fields of the `Device`."""
        if (driver := self._driver(at, wire.protocol)) is None:
            return
        given = {key: with_id(v, device_id) for key, v in (wire.options | link.options).items()}
        options = self._options((*at, "options"), driver, given)
        if "{id}" in (link.topic or "") and (device_id[0] == "$" or set(device_id) & set("/#+")):
            self._reading.error(
                (*at, "topic"),
                f"the id {quoted(device_id)} cannot go into a topic, where / # + and $ have a "
                "meaning; rename the device",
            )
        device = Device(
            device_id,
            role,
            wire.protocol,
            port=with_id(link.port, device_id),
            topic=with_id(link.topic, device_id),
            serial=serial_settings(wire, link.baud),
            options=options.model_dump() if options else {},
            **facts,
        )
        if options is not None and (problem := driver.check(device)):
            self._report_unfit(at, device, problem)
        if address := device.port or device.topic:
            self._check_link(at, device, driver, address)
            if options is not None and (clash := self._shared.add(device, driver)):
                self._reading.error(at, clash)
        self._placed.append((at, device))

    def devices(self, lease_s: float) -> tuple[Device, ...]:
        return tuple(replace(device, lease_s=lease_s) for _, device in self._placed)

    def unwired(self) -> Iterator[Problem]:
        """What keeps the daemon from reaching the devices."""
        document = self._reading.document
        for at, device in self._placed:
            if device.role != "node" and not (device.port or device.topic):
                keys = " or ".join(map(quoted, driver_class(device.protocol).transports))
                what = "its interlock" if device.role == "interlock" else "it"
                yield document.problem(at, f"to run, {what} needs a {keys}")
        on_mqtt = next((at for at, device in self._placed if device.topic), None)
        if on_mqtt and "mqtt" not in document.data:
            message = 'to run, a topic needs a broker; add [mqtt] with url = "mqtt://host:1883"'
            yield document.problem((*on_mqtt, "topic"), message)

    def _options(
        self, at: KeyPath, driver: type[Driver], given: dict[str, Any]
    ) -> DriverOptions | None:
        for key, field in driver.Options.model_fields.items():
            if key in given and float in (field.annotation, *get_args(field.annotation)):
                try:
                    given[key] = in_unit(given[key], unit_of_key(key))
                except ValueError as error:
                    self._reading.error((*at, key), f"{quoted(key)}: {error}")
                    return None
        return self._reading.document.validate(driver.Options, given, at)

    def _driver(self, at: KeyPath, protocol: str) -> type[Driver] | None:
        try:
            return driver_class(protocol)
        except LookupError as error:
            known = protocol_names()
            hint = "" if protocol in known else did_you_mean(protocol, known)
            self._reading.error((*at, "profile"), f"in its profile: {error}{hint}")
            return None

    def _report_unfit(self, at: KeyPath, device: Device, problem: str) -> None:
        """A probe that misses a fixed frequency gives no readings, so its chargers stay off.

        Such a site may still be planned. One with a band that a charger hops over is refused.
        """
        fixed = {d.frequencies_hz for _, d in self._placed if d.role == "charger"}
        if device.role == "probe" and all((hz,) in fixed for hz in device.frequencies_hz):
            self._reading.warn((*at, "profile"), f"it will give no readings: {problem}")
        else:
            self._reading.error((*at, "profile"), problem)

    def _check_link(self, at: KeyPath, device: Device, driver: type[Driver], address: str) -> None:
        key = "port" if device.port else "topic"
        first = self._first_on_link.setdefault((key, address), device)
        protocol = quoted(device.protocol)
        taken = f"{key} {quoted(address)} is also that of {quoted(first.id)}"
        if key not in driver.transports:
            message = f'the protocol {protocol} needs a "{driver.transports[0]}", not a "{key}"'
        elif first is device:
            return
        elif first.protocol != device.protocol:
            message = f"{taken}, which speaks {quoted(first.protocol)}; give each its own"
        elif not driver.shareable:
            message = f"{taken}, and {protocol} devices cannot share; give each its own"
        elif key == "port" and first.serial != device.serial:
            message = f"{taken}, which has other serial settings; give both the same baud"
        else:
            return
        self._reading.error((*at, key), message)
