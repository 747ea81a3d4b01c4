"""A loaded site: its scene, its wiring and its settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from lrec_ctl.physics.scene import Charger, Scene
from lrec_ctl.site.picture import FloorPlan
from lrec_profiles.device import Device
from lrec_profiles.errors import Problem


@dataclass(frozen=True, slots=True)
class ControlSettings:
    horizon_s: float = 600.0
    objective: Literal["energy", "lifetime"] = "energy"
    cycle_s: float = 0.5
    lease_s: float = 3.0
    # No node counts as silent sooner than this; a slow one has longer.
    silent_s: float = 120.0
    # Silent nodes may be flat, so a wake-up of at least `wake_s` begins every `wake_every_s`.
    wake_every_s: float = 600.0
    wake_s: float = 30.0
    # The shortest turn of an on/off charger. A waiting node's weight grows by one in this time.
    turn_s: float = 60.0
    # Set by the daemon, not the file: the lease that its last run may have left running.
    earlier_lease_s: float = 0.0
    # A certified planner's name, or "module:Class".
    planner: str = "iterative"
    # How often a trip may end by itself.
    retries_per_hour: int = 0

    @property
    def reload_within_s(self) -> float:
        """How long a reload waits for the dark: a lease, and time for the last read-backs."""
        return 1.1 * self.lease_s + 1.5


@dataclass(frozen=True, slots=True)
class Switching:
    """How a charger goes off. With an interlock, `late_s` and the dwell are the interlock's."""

    # False only where the site says `unleased = true` and nothing else gives it a lease.
    leased: bool = True
    late_s: float = 0.0
    min_dwell_s: float = 0.0
    # The id of the leased switch on its supply, among the site's devices.
    interlock: str | None = None
    # The most that the hardware can emit, where `max_eirp_dbm` keeps its levels below that.
    uncapped_dbm: float | None = None
    # The allowance of its relay, or None where nothing wears.
    switch_ons_per_day: int | None = None


@dataclass(frozen=True, slots=True)
class MqttSettings:
    """The password is named here and read only when the link opens."""

    host: str
    port: int
    tls: bool = False
    username: str | None = None
    password_file: Path | None = None
    password_env: str | None = None
    ca_file: Path | None = None
    cert_file: Path | None = None
    key_file: Path | None = None
    # The daemon's own topics are under this one; None publishes nothing.
    status_topic: str | None = None
    allow_resume: bool = False
    # None turns Home Assistant discovery off.
    discovery_prefix: str | None = "homeassistant"


@dataclass(frozen=True, slots=True)
class HttpSettings:
    host: str = "127.0.0.1"
    port: int = 8080
    # Names besides its own addresses by which the gateway may be reached.
    allowed_hosts: tuple[str, ...] = ()
    # Even on loopback, where a proxy cannot always be told from a local program.
    token_for_reads: bool = False


@dataclass(frozen=True, slots=True)
class HistorySettings:
    max_mb: float = 200.0
    batch_s: float = 10.0


@dataclass(frozen=True, slots=True)
class PushSettings:
    """The services' URLs are secrets. They are named here, and read only to send."""

    urls_file: Path | None = None
    urls_env: str | None = None
    hold_s: float = 300.0
    lost_s: float = 120.0
    low_percent: float = 20.0
    max_per_hour: int = 12


@dataclass(frozen=True, slots=True)
class Site:
    name: str
    scene: Scene
    # Every charger, interlock, node and probe that has a protocol, wired or not.
    devices: tuple[Device, ...] = ()
    switching: Mapping[str, Switching] = field(default_factory=dict)
    control: ControlSettings = ControlSettings()
    mqtt: MqttSettings | None = None
    http: HttpSettings | None = None
    history: HistorySettings = HistorySettings()
    path: Path | None = None
    warnings: tuple[Problem, ...] = ()
    # Where a calibration has changed the scene: its chargers as the site file has them.
    rated_chargers: tuple[Charger, ...] | None = None
    # Its devices are the simulator's. This changes what results are called, and nothing else.
    simulated: bool = False
    floor_plan: FloorPlan | None = None
    push: PushSettings | None = None

    @property
    def uncalibrated_scene(self) -> Scene:
        chargers = self.rated_chargers or self.scene.chargers
        return replace(self.scene, chargers=chargers, link_gains={})
