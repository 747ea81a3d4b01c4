"""The contract of a protocol driver."""

from collections.abc import Iterable, Iterator, Sequence
from typing import ClassVar, Literal

from pydantic import BaseModel, ConfigDict

from lrec_drivers.framing import capture_lines
from lrec_drivers.messages import Packet, PowerCommand, Report
from lrec_profiles.device import Device

Output = list[Packet | Report]


class DriverOptions(BaseModel):
    """The `options` that a profile or a site may give a driver."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Driver:
    """The host's side of one protocol, for all the devices on one port or topic.

    A driver is pure: no I/O, thread, clock or randomness. Each method returns the packets to
    send and the reports to hand on. No bytes may make it raise, grow without bound or invent
    a reading.
    """

    Options: ClassVar[type[DriverOptions]] = DriverOptions
    transports: ClassVar[tuple[Literal["port", "topic"], ...]] = ("port",)
    # Whether several devices may share one port or topic.
    shareable: ClassVar[bool] = False
    # Whether a presence sensor reports all the time, so that its death shows as silence.
    shows_life: ClassVar[bool] = False
    # Whether a probe hears one frequency at a time, and so can miss a carrier that hops.
    sweeps: ClassVar[bool] = False

    def __init__(self, devices: Sequence[Device]) -> None:
        self.devices = tuple(devices)

    @classmethod
    def top_w_m2(cls, device: Device) -> float | None:
        """Optional: where a probe's range ends, if its options decide that. `check` warns by it."""
        return None

    @classmethod
    def check(cls, device: Device) -> str | None:
        """Optional: why it cannot work in this site, and the mend. `check` reports it."""
        return None

    @classmethod
    def address(cls, device: Device) -> dict[str, str | int]:
        """Where devices share a link: the options, by name, that pick out this one's messages.

        A site is refused where one device's address is all or part of another's.
        """
        return {"id": device.id}

    @classmethod
    def duty(cls, device: Device, sharing: int, cycle_s: float) -> float:
        """Optional: the share of the time that a charger which is on has its carrier.

        `sharing` chargers are on its port. Only energy is counted by it, never exposure.
        """
        return 1.0

    def subscriptions(self) -> tuple[str, ...]:
        """The MQTT topics, without wildcards, whose messages it wants."""
        return ()

    def connected(self, now_s: float) -> Output:
        """The link has just opened, or opened again: the device may be another, or rebooted."""
        return []

    def receive(self, packet: Packet, now_s: float) -> Output:
        raise NotImplementedError

    def poll(self, now_s: float) -> Output:
        """Called once a control cycle while the link is up, for queries and time-outs.

        It must never renew power: only `command` may.
        """
        return []

    def command(self, command: PowerCommand, now_s: float) -> Output:
        """Send a command, and see that a `ChargerReport` with its ticket follows.

        Every charger gets one each cycle, off or on. Off is written at once in any state.
        Power is written within `MAX_HOLD_S` or never, and never after a later command.
        """
        raise NotImplementedError

    def query(self, device_id: str, now_s: float) -> Output:
        """Optional: ask a charger for a read-back in a way that touches neither power nor timer.

        `doctor` watches a lease run out with it. Without it, only a probe can show that.
        """
        return []

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        """The reports in a capture of what the one device sent; on MQTT, one payload a line.

        A driver that takes only answers to its own queries must override this. Where the capture
        lacks a fact, a `Notice` says what was assumed.
        """
        topic = self.devices[0].topic and next(iter(self.subscriptions()), None)
        for payload in capture_lines(chunks) if topic else chunks:
            for item in self.receive(Packet(payload, topic), 0.0):
                if not isinstance(item, Packet):
                    yield item


# The longest that a driver may keep a power command before writing it.
MAX_HOLD_S = 0.5
