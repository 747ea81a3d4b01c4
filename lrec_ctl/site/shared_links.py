"""Finds devices that cannot be told apart on the port or topic that they share."""

import json
import os
import re

from lrec_drivers.driver import Driver
from lrec_profiles.device import Device
from lrec_profiles.files import quoted
from lrec_profiles.printing import printable

_Address = dict[str, str | int]


class _Link:
    """The addresses on one link, indexed so that each of many devices is checked at once."""

    def __init__(self) -> None:
        self._by_keys: dict[frozenset[str], list[tuple[_Address, str]]] = {}
        # For the devices that have certain keys, the first id with each value of some of those.
        self._indexes: dict[frozenset[str], dict[frozenset[str], dict[object, str]]] = {}

    def add(self, address: _Address, device_id: str) -> tuple[str, _Address] | None:
        """An earlier device that takes the same messages, and what the two have in common."""
        own, clash = frozenset(address), None
        for keys, members in self._by_keys.items():
            if own <= keys or keys <= own:
                common, indexes = own & keys, self._indexes.setdefault(keys, {})
                if common not in indexes:
                    indexes[common] = {_part(a, common): id_ for a, id_ in reversed(members)}
                if other := indexes[common].get(_part(address, common)):
                    clash = other, {key: address[key] for key in sorted(common)}
        self._by_keys.setdefault(own, []).append((address, device_id))
        for common, index in self._indexes.get(own, {}).items():
            index.setdefault(_part(address, common), device_id)
        return clash


def _part(address: _Address, keys: frozenset[str]) -> object:
    return frozenset((key, address[key]) for key in keys)


class SharedLinks:
    def __init__(self) -> None:
        self._links: dict[tuple[str | None, ...], _Link] = {}
        self._ports: set[str] = set()
        self._first_on_port: dict[str, Device] = {}

    def add(self, device: Device, driver: type[Driver]) -> str | None:
        """Why the device cannot be told from an earlier one, with the mend."""
        if device.port and device.port not in self._ports:
            self._ports.add(device.port)
            first = self._first_on_port.setdefault(_real_port(device.port), device)
            if first is not device:
                return (
                    f"port {quoted(device.port)} is {quoted(first.port)}, that of "
                    f"{quoted(first.id)}, under another name; write one name, or the right port"
                )
        # Ids are unique already.
        if not driver.shareable or (address := driver.address(device)) == {"id": device.id}:
            return None
        link = self._links.setdefault((device.protocol, device.port, device.topic), _Link())
        if (clash := link.add(address, device.id)) is None:
            return None
        other, common = clash
        kind, name = "port" if device.port else "topic", quoted(device.port or device.topic)
        facts = ", ".join(f"{key} = {json.dumps(value)}" for key, value in common.items())
        options = {key.partition(".")[0] for key in common}
        options |= {"match"} & driver.Options.model_fields.keys()
        return (
            f"it cannot be told from {quoted(other)} on {kind} {name}: "
            f"both have {printable(facts)}; give each its own {kind}, or its own "
            + " or ".join(f"options.{key}" for key in sorted(options))
        )


def _real_port(port: str) -> str:
    """One name for a port, which may also be reached by a link or in another case."""
    if re.match(r"(?:socket|rfc2217)://|com\d+$", port, re.IGNORECASE):
        return port.lower().rstrip("/")
    return os.path.realpath(port) if port.startswith("/") else port
