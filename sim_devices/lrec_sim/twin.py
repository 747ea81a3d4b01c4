"""The contract of a twin: the device's side of one protocol, on one port or topic."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import Protocol

from lrec_profiles.device import Device


@dataclass(slots=True)
class Message:
    """Any run of bytes on a port, or one MQTT message."""

    payload: bytes
    topic: str | None = None
    retained: bool = False


class World(Protocol):
    """The room as a device touches it, at the present instant."""

    def emit(self, device_id: str, eirp_dbm: float | None) -> None:
        """Set a charger's output; None is off. For an interlock, any level closes the switch."""

    def setting_dbm(self, device_id: str) -> float | None:
        """What the output is really set to: the last `emit`, unless a fault overrides it."""

    def charger_energy_j(self, device_id: str) -> float | None:
        """None on mains."""

    def probe_w_m2(self, device_id: str) -> float:
        """What the probe senses, with its noise and faults."""

    def sees_somebody(self, device_id: str) -> bool:
        """What a presence sensor detects, with its faults, before any hold time of its firmware."""

    def node_is_awake(self, device_id: str) -> bool:
        """A node cannot report from when it runs flat until it has the energy to boot."""

    def node_energy_j(self, device_id: str) -> float:
        """0 unless it is awake."""

    def node_input_w(self, device_id: str) -> float: ...

    def node_period_s(self, device_id: str) -> float:
        """How often the node reports."""


class Twin:
    """Pure, like a driver: time is an argument, and all chance comes from `rng`."""

    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        self.devices = tuple(devices)
        self.world = world
        self.rng = rng
        # When `advance` next has work to do: a report, or the end of a timer.
        self.due_s = math.inf
        # False while that work is only a command that has been waiting its turn.
        self.is_timer_next = True

    def subscriptions(self) -> tuple[str, ...]:
        """The MQTT topics, without wildcards, that the device listens to."""
        return ()

    def boot(self, now_s: float) -> list[Message]:
        """Power comes on: at the start, and at each reboot."""
        return []

    def connected(self, now_s: float) -> list[Message]:
        """The host has opened its port anew. Only a device that speaks first needs this."""
        return []

    def reboot(self, device_id: str, now_s: float) -> list[Message]:
        """One device restarts. Only a twin of several devices needs more than `boot`."""
        return self.boot(now_s)

    def split(self, message: Message) -> list[Message]:
        """Cut the host's bytes into whole commands, so that a fault can strike each alone."""
        return [message]

    def owner(self, message: Message) -> str | None:
        """Which of several devices a command or a report belongs to; None for all."""
        return None

    def receive(self, message: Message, now_s: float) -> list[Message]:
        return []

    def advance(self, now_s: float) -> list[Message]:
        """Called once `due_s` has come. It must move `due_s` on."""
        return []
