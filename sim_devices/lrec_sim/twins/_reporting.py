"""Devices that report unasked, each on its own schedule."""

from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

PROBE_PERIOD_S = 0.25


class ReportingTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self._next_s: list[float] = []

    def report(self, device: Device, now_s: float) -> Message:
        raise NotImplementedError

    def _period_s(self, device: Device) -> float:
        return PROBE_PERIOD_S if device.role == "probe" else self.world.node_period_s(device.id)

    def boot(self, now_s: float) -> list[Message]:
        self._next_s = [now_s + self.rng.random() * self._period_s(d) for d in self.devices]
        self.due_s = min(self._next_s)
        return []

    def advance(self, now_s: float) -> list[Message]:
        messages = []
        for index, device in enumerate(self.devices):
            if self._next_s[index] <= now_s:
                self._next_s[index] = now_s + self._period_s(device)
                if device.role == "probe" or self.world.node_is_awake(device.id):
                    messages.append(self.report(device, now_s))
        self.due_s = min(self._next_s)
        return messages
