"""A twin on its link, and what faults do to the messages that pass."""

import math
from collections import deque
from collections.abc import Collection, Iterable, Sequence
from importlib import import_module
from importlib.metadata import entry_points
from random import Random

from lrec_profiles.device import Device
from lrec_profiles.errors import InputError
from lrec_profiles.files import quoted
from lrec_sim.faults import Fault
from lrec_sim.twin import Message, Twin

MQTT = "mqtt"
ENTRY_POINT_GROUP = "lrec_sim.twins"
REMEMBERED_COMMANDS = 64
ROUNDING_S = 1e-6

_CUT = {"charger-deaf": "cut", "cable-pulled": "cut", "device-missing": "cut"}
_EFFECTS = ("delayed", "dropped", "duplicated", "reordered")
_BOTH_WAYS = _CUT | {"link-slow": "slowed", "link-lossy": "dropped"}
COMMAND_EFFECTS = _BOTH_WAYS | {"charger-late": "delayed"} | {f"commands-{e}": e for e in _EFFECTS}
REPORT_EFFECTS = (
    _BOTH_WAYS
    | dict.fromkeys(("charger-mute", "probe-silent", "node-silent", "presence-silent"), "cut")
    | dict.fromkeys(("probe-garbage", "presence-garbage"), "garbled")
    | dict.fromkeys(("probe-retained", "presence-retained"), "retained")
    | {"probe-slow": "thinned"}
    | {f"reports-{e}": e for e in _EFFECTS}
)


class LinkDirection:
    """One direction of a station's traffic."""

    def __init__(self, twin: Twin, effects: dict[str, str], rng: Random) -> None:
        self._twin, self._effects, self._rng = twin, effects, rng
        self._faults: list[Fault] = []
        self._last_arrival_s: dict[str | None, float] = {}
        self._last_passed_s: dict[str | None, float] = {}
        # After this instant messages pass untouched.
        self.clear_from_s = -math.inf

    def set_faults(self, faults: Iterable[Fault]) -> None:
        self._faults = [fault for fault in faults if fault.name in self._effects]
        backlog_s = max(self._last_arrival_s.values(), default=-math.inf)
        self.clear_from_s = math.inf if self._faults else backlog_s

    def effects_on(self, message: Message) -> Collection[str]:
        return self._striking(message)[1] if self._faults else ()

    def arrivals(self, message: Message, now_s: float) -> list[tuple[float, Message]]:
        """When each copy of a message comes out, if any does."""
        owner, effects = self._striking(message)
        rng, at_s = self._rng, now_s
        for fault in effects.get("thinned", ()):
            # What a device says in one instant is one report.
            since_s = now_s - self._last_passed_s.get(owner, -math.inf)
            if 0 < since_s < fault.params["period_s"] - ROUNDING_S:
                return []
            self._last_passed_s[owner] = now_s
        if "cut" in effects or any(
            rng.random() < f.params["share"] for f in effects.get("dropped", ())
        ):
            return []
        if "garbled" in effects:
            noise = bytes(rng.choices(range(0x80, 0xFF), k=len(message.payload)))
            message = Message(noise + b"\r\n", message.topic)
        # A delay keeps the order, also for what is sent just after its repair.
        at_s += sum(fault.params["delay_s"] for fault in effects.get("delayed", ()))
        for fault in effects.get("slowed", ()):
            at_s += rng.uniform(fault.params["min_s"], fault.params["max_s"]) / 2
        at_s = self._last_arrival_s[owner] = max(at_s, self._last_arrival_s.get(owner, at_s))
        at_s += sum(rng.uniform(0, f.params["delay_s"]) for f in effects.get("reordered", ()))
        echoes_s = [at_s + fault.params["delay_s"] for fault in effects.get("duplicated", ())[:1]]
        return [(when_s, message) for when_s in (at_s, *echoes_s)]

    def _striking(self, message: Message) -> tuple[str | None, dict[str, list[Fault]]]:
        owner = self._twin.owner(message) if len(self._twin.devices) > 1 else None
        by_name = {f.name: f for f in self._faults if owner in (None, f.device)}
        effects: dict[str, list[Fault]] = {}
        for name, fault in by_name.items():
            effects.setdefault(self._effects[name], []).append(fault)
        return owner, effects


class Clock:
    """A device's own time. It does not jump when its rate changes."""

    def __init__(self) -> None:
        self._rate, self._offset_s = 1.0, 0.0

    def set_rate(self, rate: float, now_s: float) -> None:
        if rate != self._rate:
            self._rate, self._offset_s = rate, self.read(now_s) - rate * now_s

    def read(self, now_s: float) -> float:
        return self._offset_s + self._rate * now_s

    def when(self, reading_s: float) -> float:
        """The true time at which it reads that."""
        return (reading_s - self._offset_s) / self._rate


class Station:
    def __init__(self, twin: Twin, link: str, rng: Random) -> None:
        self.twin, self.link = twin, link
        self.clock = Clock()
        self.commands = LinkDirection(twin, COMMAND_EFFECTS, rng)
        self.reports = LinkDirection(twin, REPORT_EFFECTS, rng)
        self.heard: deque[Message] = deque(maxlen=REMEMBERED_COMMANDS * len(twin.devices))
        self.last_report: Message | None = None
        # The twin's `due_s` as the agenda has it, in true time.
        self.booked_s = math.inf

    def receive(self, command: Message, now_s: float) -> list[Message]:
        return self.twin.receive(command, self.clock.read(now_s))

    def advance(self, now_s: float) -> list[Message]:
        # Rounding must not leave the clock just short of what is due.
        return self.twin.advance(max(self.clock.read(now_s), self.twin.due_s))


def share_links(devices: Iterable[Device]) -> list[Sequence[Device]]:
    """The devices of each twin: those on one port, or of one protocol on one topic."""
    groups: dict[tuple[str | None, str | None, str], list[Device]] = {}
    for device in devices:
        groups.setdefault((device.port, device.topic, device.protocol), []).append(device)
    return list(groups.values())


def twin_class(device: Device) -> type[Twin]:
    module = f"lrec_sim.twins.{device.protocol.replace('-', '_')}"
    try:
        found: type[Twin] = import_module(module).TWIN
    except ModuleNotFoundError as error:
        if not module.startswith(error.name or "?"):
            raise
        offered = entry_points(group=ENTRY_POINT_GROUP)
        if device.protocol not in offered.names:
            raise InputError(
                f"{device.role} {quoted(device.id)}: the protocol {quoted(device.protocol)} has no "
                "simulated twin; give the device a reference profile, or install a package that "
                f'offers one under the entry point "{ENTRY_POINT_GROUP}"'
            ) from None
        found = offered[device.protocol].load()
    return found
