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
class FaultKind:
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
    "probe-reads": FaultKind(_PROBE, takes.Density),
    "probe-silent": FaultKind(_PROBE),
    "probe-frozen": FaultKind(_PROBE),
    "probe-nan": FaultKind(_PROBE),
    "probe-negative": FaultKind(_PROBE),
    "probe-garbage": FaultKind(_PROBE),
    "probe-retained": FaultKind(_PROBE),
    "probe-at-top": FaultKind(_PROBE),
    "probe-noisy": FaultKind(_PROBE, takes.LogNormalNoise),
    "probe-deaf": FaultKind(_PROBE, takes.OwnNoise),
    "probe-stuck-low": FaultKind(_PROBE, takes.Ceiling),
    "probe-shadow": FaultKind(_PROBE, takes.Shadow),
    "probe-fades": FaultKind(_PROBE, takes.Fades),
    "probe-slow": FaultKind(_PROBE, takes.ReportPeriod),
    "presence-loses-still": FaultKind(_PRESENCE, takes.StillTime),
    "presence-frozen": FaultKind(_PRESENCE),
    "presence-blind": FaultKind(_PRESENCE),
    "presence-ghost": FaultKind(_PRESENCE),
    "presence-silent": FaultKind(_PRESENCE),
    "presence-garbage": FaultKind(_PRESENCE),
    "presence-retained": FaultKind(_PRESENCE),
    "background": FaultKind(_PROBE, takes.Density, site_wide=True),
    "reflection": FaultKind(_PROBE, takes.Reflection, site_wide=True),
    "charger-mute": FaultKind(_SWITCHED),
    "charger-deaf": FaultKind(_SWITCHED),
    "charger-late": FaultKind(_SWITCHED, takes.Late),
    "charger-stuck": FaultKind(_SWITCHED, takes.Stuck),
    "charger-wrong-level": FaultKind(("charger",), takes.Offset),
    "charger-ignores-lease": FaultKind(_SWITCHED),
    "chargers-coherent": FaultKind(("charger",), takes.OtherDevice, needs_device=True),
    "clock-drift": FaultKind(_ANY, takes.Rate),
    "link-slow": FaultKind(_ANY, takes.RoundTrip),
    "link-lossy": FaultKind(_ANY, takes.Loss),
    "reboot": FaultKind(_ANY, lasts=False),
    "ports-swapped": FaultKind(_ANY, takes.OtherDevice, needs_device=True),
    "cable-pulled": FaultKind(_ANY),
    "device-missing": FaultKind(_ANY),
    "broker-lost": FaultKind((), site_wide=True),
    "commands-delayed": FaultKind(_ANY, takes.Delay),
    "commands-dropped": FaultKind(_ANY, takes.Chance),
    "commands-duplicated": FaultKind(_ANY, takes.Echo),
    "commands-reordered": FaultKind(_ANY, takes.Delay),
    "commands-replayed": FaultKind(_SWITCHED, takes.Replay),
    "reports-delayed": FaultKind(_ANY, takes.Delay),
    "reports-dropped": FaultKind(_ANY, takes.Chance),
    "reports-duplicated": FaultKind(_ANY, takes.Echo),
    "reports-reordered": FaultKind(_ANY, takes.Delay),
    "flood": FaultKind(_ANY, takes.Flood, site_wide=True),
    "node-silent": FaultKind(_NODE),
    "node-energy": FaultKind(_NODE, takes.Energy, lasts=False),
    "node-drain": FaultKind(_NODE, takes.Drain, lasts=False),
    "node-moved": FaultKind(_NODE, takes.Position, needs_device=True, lasts=False),
    "node-boot": FaultKind(_NODE, takes.Boot, lasts=False),
    "person-enters": FaultKind((), takes.PersonEntry, site_wide=True, lasts=False),
    "person-sits": FaultKind((), takes.PersonName, site_wide=True, lasts=False),
    "person-moves": FaultKind((), takes.PersonName, site_wide=True, lasts=False),
    "person-leaves": FaultKind((), takes.PersonName, site_wide=True, lasts=False),
    "site-limit": FaultKind((), takes.SiteLimit, site_wide=True, lasts=False),
    "zone-limit": FaultKind((), takes.ZoneLimit, site_wide=True, lasts=False),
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
        """A mistake would leave a zone empty in the truth, and pass a test that should fail."""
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
