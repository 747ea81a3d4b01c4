"""One device as the wire sees it: what a driver, and its simulated twin, are told."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Role = Literal["charger", "interlock", "node", "probe", "presence"]


@dataclass(frozen=True, slots=True)
class SerialSettings:
    baud: int = 115200
    data_bits: int = 8
    parity: Literal["N", "E", "O"] = "N"
    stop_bits: int = 1


@dataclass(frozen=True, slots=True)
class Device:
    """A profile's wire facts joined with the site's. It has a `port` or a `topic`, never both.

    An interlock is driven like a charger with one level.
    """

    id: str
    role: Role
    protocol: str
    port: str | None = None
    topic: str | None = None
    serial: SerialSettings = SerialSettings()
    # The profile's options with the site's on top, as the driver's `Options` model dumps them.
    options: Mapping[str, Any] = field(default_factory=dict)
    # A charger's own frequency, or the edges of its band; for a probe or a node, those of all.
    frequencies_hz: tuple[float, ...] = ()
    # A charger's levels as EIRP, rising.
    levels_dbm: tuple[float, ...] = ()
    # EIRP less the control's own setting. A generator's setting is its output in dBm; an
    # attenuator's is minus its attenuation, so the source's power is part of this gain.
    chain_gain_db: float = 0.0
    lease_s: float = 3.0
    capacity_j: float = 0.0
    # A charger with neither a timer nor an interlock.
    unleased: bool = False
