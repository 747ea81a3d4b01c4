"""What passes between links, drivers and the controller."""

from dataclasses import dataclass

# No device needs a longer line or MQTT payload; anything longer is dropped unread.
MAX_MESSAGE_BYTES = 65536


@dataclass(slots=True)
class Packet:
    """Any run of bytes on a port, or one MQTT message."""

    payload: bytes
    topic: str | None = None
    retained: bool = False


@dataclass(slots=True)
class PowerCommand:
    """Off, or one of the charger's levels for its `lease_s`. Tickets rise with every command."""

    device_id: str
    eirp_dbm: float | None
    ticket: int


@dataclass(slots=True)
class ChargerReport:
    """A read-back: what the device itself says that it emits. None is off."""

    device_id: str
    eirp_dbm: float | None
    # The newest command that the device had surely dealt with when it said this, so that neither
    # it nor an earlier one can take effect later. The controller frees headroom on this alone.
    # None where the read-back cannot be tied to a command.
    ticket: int | None
    # Whether the device's own timer is known to end what it emits, and what it is given next.
    leased: bool
    # Why it must not be given power now, and the mend.
    blocker: str | None = None
    energy_j: float | None = None
    # The blocker must outlive a reload and a restart, until an operator resumes.
    barred: bool = False


@dataclass(slots=True)
class NodeReport:
    device_id: str
    energy_j: float | None = None
    input_dbm: float | None = None


@dataclass(slots=True)
class ProbeReport:
    """A fresh, finite reading that is not negative. `at_top` means "at least this much"."""

    device_id: str
    w_m2: float
    at_top: bool = False


@dataclass(slots=True)
class PresenceReport:
    """What a sensor says now. A retained, cached or unreadable message is no report of "empty"."""

    device_id: str
    occupied: bool


@dataclass(slots=True)
class Notice:
    """Something for the operator: an unreadable reply, a wrong identity, a reboot.

    It is neither a reading nor a sign of life, and explains the silence if one follows.
    """

    device_id: str
    text: str


@dataclass(slots=True)
class Identity:
    """What the device says it is, once that has been checked."""

    device_id: str
    text: str


Report = ChargerReport | NodeReport | ProbeReport | PresenceReport | Notice | Identity
