"""Every fault by name: what it may strike, and what it takes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from lrec_profiles.device import Device, Role
from lrec_profiles.errors import InputError
from lrec_profiles.files import Document, did_you_mean, quoted
from lrec_profiles.schema import Table
from lrec_sim import fault_parameters as takes
from lrec_sim.spec import RoomSpec
from lrec_sim.survey import Area


@dataclass(frozen=True, slots=True)
class Kind:
    # With no device named, it strikes every device of these roles...
    roles: tuple[Role, ...]
    params: type[Table] = Table
    # ...unless it then strikes the site as a whole, or needs a name.
    site_wide: bool = False
    needs_device: bool = False
    # False for what happens once, and leaves nothing to repair.
    lasts: bool = True


_PROBE: tuple[Role, ...] = ("probe",)
_NODE: tuple[Role, ...] = ("node",)
_SWITCHED: tuple[Role, ...] = ("charger", "interlock")
_PRESENCE: tuple[Role, ...] = ("presence",)
_ANY = _SWITCHED + _NODE + _PROBE + _PRESENCE

KINDS = {
    "probe-reads": Kind(_PROBE, takes.Density),
    "probe-silent": Kind(_PROBE),
    "probe-frozen": Kind(_PROBE),
    "probe-nan": Kind(_PROBE),
    "probe-negative": Kind(_PROBE),
    "probe-garbage": Kind(_PROBE),
    "probe-retained": Kind(_PROBE),
    "probe-at-top": Kind(_PROBE),
    "probe-noisy": Kind(_PROBE, takes.Noise),
    "probe-deaf": Kind(_PROBE, takes.OwnNoise),
    "probe-stuck-low": Kind(_PROBE, takes.Ceiling),
    "probe-shadow": Kind(_PROBE, takes.Shadow),
    "probe-fades": Kind(_PROBE, takes.Fades),
    "probe-slow": Kind(_PROBE, takes.Period),
    "presence-loses-still": Kind(_PRESENCE, takes.Patience),
    "presence-frozen": Kind(_PRESENCE),
    "presence-blind": Kind(_PRESENCE),
    "presence-ghost": Kind(_PRESENCE),
    "presence-silent": Kind(_PRESENCE),
    "presence-garbage": Kind(_PRESENCE),
    "presence-retained": Kind(_PRESENCE),
    "background": Kind(_PROBE, takes.Density, site_wide=True),
    "reflection": Kind(_PROBE, takes.Reflection, site_wide=True),
    "charger-mute": Kind(_SWITCHED),
    "charger-deaf": Kind(_SWITCHED),
    "charger-late": Kind(_SWITCHED, takes.Late),
    "charger-stuck": Kind(_SWITCHED, takes.Stuck),
    "charger-wrong-level": Kind(("charger",), takes.Offset),
    "charger-ignores-lease": Kind(_SWITCHED),
    "chargers-coherent": Kind(("charger",), takes.Other, needs_device=True),
    "clock-drift": Kind(_ANY, takes.Rate),
    "link-slow": Kind(_ANY, takes.RoundTrip),
    "link-lossy": Kind(_ANY, takes.Loss),
    "reboot": Kind(_ANY, lasts=False),
    "ports-swapped": Kind(_ANY, takes.Other, needs_device=True),
    "cable-pulled": Kind(_ANY),
    "device-missing": Kind(_ANY),
    "broker-lost": Kind((), site_wide=True),
    "commands-delayed": Kind(_ANY, takes.Delay),
    "commands-dropped": Kind(_ANY, takes.Chance),
    "commands-duplicated": Kind(_ANY, takes.Echo),
    "commands-reordered": Kind(_ANY, takes.Delay),
    "commands-replayed": Kind(_SWITCHED, takes.Replay),
    "reports-delayed": Kind(_ANY, takes.Delay),
    "reports-dropped": Kind(_ANY, takes.Chance),
    "reports-duplicated": Kind(_ANY, takes.Echo),
    "reports-reordered": Kind(_ANY, takes.Delay),
    "flood": Kind(_ANY, takes.Flood, site_wide=True),
    "node-silent": Kind(_NODE),
    "node-energy": Kind(_NODE, takes.Energy, lasts=False),
    "node-drain": Kind(_NODE, takes.Drain, lasts=False),
    "node-moved": Kind(_NODE, takes.Position, needs_device=True, lasts=False),
    "node-boot": Kind(_NODE, takes.Boot, lasts=False),
    "person-enters": Kind((), takes.Arrival, site_wide=True, lasts=False),
    "person-sits": Kind((), takes.Who, site_wide=True, lasts=False),
    "person-moves": Kind((), takes.Who, site_wide=True, lasts=False),
    "person-leaves": Kind((), takes.Who, site_wide=True, lasts=False),
    "site-limit": Kind((), takes.SiteLimit, site_wide=True, lasts=False),
    "zone-limit": Kind((), takes.ZoneLimit, site_wide=True, lasts=False),
}


@dataclass(frozen=True, slots=True, eq=False)
class Fault:
    """On one device, or with None on the whole site."""

    name: str
    device: str | None
    params: Mapping[str, Any]


class Targets:
    """Checks faults against one site. Its methods raise `InputError`."""

    def __init__(self, spec: RoomSpec, devices: Mapping[str, Device]) -> None:
        self._devices = devices
        self._floor = Area(spec.floor.area)
        self._people: set[str] = set()
        self._zones = [zone.name for zone in spec.zones]
        # A node with no telemetry is in the room, though it is no device.
        self._roles: dict[str, Role] = {node.id: "node" for node in spec.nodes}
        self._roles |= {name: device.role for name, device in devices.items()}

    def check_names(self, name: str | None, device: str | None) -> None:
        if name is not None and name not in KINDS:
            raise InputError(f"unknown fault {quoted(name)}{did_you_mean(name, KINDS)}")
        if device is not None and device not in self._roles:
            hint = did_you_mean(str(device), self._roles)
            raise InputError(f"unknown device {quoted(device)}{hint}")

    def faults(self, name: str, device: str | None, given: Mapping[str, Any]) -> list[Fault]:
        """One for each device that is struck."""
        self.check_names(name, device)
        kind = KINDS[name]
        try:
            params = Document(dict(given)).parse(kind.params).model_dump()
        except InputError as error:
            raise InputError(*(f"{name}: {p.message}" for p in error.problems)) from None
        if (zone := params.get("zone")) is not None and zone not in self._zones:
            raise InputError(f"unknown zone {quoted(zone)}{did_you_mean(zone, self._zones)}")
        if "person" in params:
            self._check_person(name, params)
        if device is not None:
            for named in (device, params.get("other", device)):
                self.check_names(name, named)
                if reason := self._why_not(name, named):
                    raise InputError(f"{name} cannot strike {quoted(named)}: {reason}")
            return [Fault(name, device, params)]
        if kind.needs_device:
            raise InputError(f"{name} needs a device; name one")
        if kind.site_wide:
            return [Fault(name, None, params)]
        if struck := [other for other in self._roles if not self._why_not(name, other)]:
            return [Fault(name, other, params) for other in struck]
        raise InputError(f"this site has no device that {name} can strike")

    def _check_person(self, name: str, params: Mapping[str, Any]) -> None:
        """A slip would leave a zone empty in the truth, and pass a test that should fail."""
        person, position = params["person"], params.get("position")
        if position is not None and not self._floor.holds(np.array([position]))[0]:
            raise InputError(f"{list(position)} is off the floor; give [x, y] within it")
        if name == "person-enters":
            self._people.add(person)
        elif person is not None and person not in self._people:
            hint = "; give their person-enters first"
            hint = did_you_mean(person, self._people) if self._people else hint
            raise InputError(f"nobody called {quoted(person)} has entered{hint}")

    def _why_not(self, name: str, device_id: str) -> str | None:
        roles, role, device = (
            KINDS[name].roles,
            self._roles[device_id],
            self._devices.get(device_id),
        )
        if not roles:
            return "it strikes the whole site; name no device"
        if role not in roles:
            return f"it is for a {' or '.join(roles)}, not for this {role}"
        if device is None:
            return None if roles == _NODE and not KINDS[name].lasts else "it has no port or topic"
        if name.endswith("-retained") and device.topic is None:
            return "only a broker retains messages; give it a topic"
        if name == "ports-swapped" and device.port is None:
            return "it is on a topic, not a port"
        return None
