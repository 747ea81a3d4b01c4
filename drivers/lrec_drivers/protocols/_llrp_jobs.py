"""The commands for a reader's ports that no read-back has answered yet, and what they call for."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from lrec_drivers.driver import MAX_HOLD_S
from lrec_drivers.messages import PowerCommand
from lrec_drivers.protocols._llrp_lease import Lease
from lrec_drivers.protocols._llrp_setup import Setup
from lrec_profiles.device import Device


@dataclass(slots=True)
class Job:
    command: PowerCommand
    given_s: float
    is_started: bool = False


class Jobs:
    """Only an open job may start the reader: once answered, its lease is counted from then."""

    def __init__(
        self,
        devices: Sequence[Device],
        setup: Setup,
        lease: Lease,
        blocker_of: Callable[[str, float], str | None],
    ) -> None:
        self._devices = {device.id: device for device in devices}
        self._setup, self._lease, self._blocker_of = setup, lease, blocker_of
        # The newest for each charger.
        self.open: dict[str, Job] = {}

    def port(self, name: str) -> int:
        return int(self._devices[name].options["antenna"])

    def index(self, name: str) -> int | None:
        """The entry of the power table for a charger's job. None is off."""
        device, reader = self._devices[name], self._setup.capabilities
        level_dbm = self.open[name].command.eirp_dbm
        if level_dbm is None or reader is None or not level_dbm >= device.levels_dbm[0]:
            return None
        return reader.index_for(device, min(level_dbm, device.levels_dbm[-1]))

    def to_start(self, now_s: float) -> dict[int, int]:
        """The power index of each port, if the ROSpec is to be started or restarted now."""
        running = self._lease.running
        wanted = {
            self.port(name): index
            for name, job in self.open.items()
            if not job.is_started
            and now_s <= job.given_s + MAX_HOLD_S
            and not self._blocker_of(name, now_s)
            and (index := self.index(name)) is not None
        }
        # A restart is a new lease for every port, so it waits for a command for each that is on.
        is_complete = running.keys() <= wanted.keys()
        return wanted if is_complete and (wanted != running or self._lease.is_due(now_s)) else {}

    def mark_started(self, ports: dict[int, int]) -> None:
        for name, job in self.open.items():
            job.is_started = job.is_started or self.port(name) in ports

    def is_too_high(self, name: str) -> bool:
        reader, running = self._setup.capabilities, self._lease.running.get(self.port(name))
        if reader is None or running is None:
            return False
        index, powers_dbm = self.index(name), reader.powers_dbm
        return index is None or powers_dbm[index] < powers_dbm.get(running, math.inf)
