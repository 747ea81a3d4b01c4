"""The room as twins touch it, through their devices' noise and faults."""

from collections.abc import Iterable, Mapping
from random import Random
from typing import Any

from lrec_profiles.device import Device
from lrec_sim.faults import Fault
from lrec_sim.room import SimulatedRoom
from lrec_sim.sensing import Sensing


class Hardware:
    """A `World`."""

    def __init__(self, room: SimulatedRoom, devices: Mapping[str, Device], rng: Random) -> None:
        self._room, self._devices, self._rng = room, devices, rng
        self._nodes = room.nodes
        self._sensing = Sensing(room, rng)
        self._faults: dict[str | None, dict[str, Mapping[str, Any]]] = {}
        self._asked_dbm: dict[str, float | None] = {
            name: None for name, d in devices.items() if d.role in ("charger", "interlock")
        }
        self._settings_dbm = dict(self._asked_dbm)
        self._overstayed_dbm: dict[str, float | None] = {}
        self._periods_s: dict[str, float] = {}
        # While true, a twin acts on its own timer and not on a command.
        self.on_timer = False

    def set_faults(self, faults: Iterable[Fault]) -> None:
        self._faults = {}
        for fault in faults:
            self._faults.setdefault(fault.device, {})[fault.name] = fault.params
        for device_id in self._asked_dbm:
            self._drive(device_id)

    def emit(self, device_id: str, eirp_dbm: float | None) -> None:
        if not (self.on_timer and eirp_dbm is None):
            self._overstayed_dbm.pop(device_id, None)
        elif "charger-ignores-lease" in self._faults.get(device_id, ()):
            self._overstayed_dbm.setdefault(device_id, self._asked_dbm[device_id])
        self._asked_dbm[device_id] = eirp_dbm
        self._drive(device_id)

    def setting_dbm(self, device_id: str) -> float | None:
        return self._settings_dbm[device_id]

    def charger_energy_j(self, device_id: str) -> float | None:
        return self._room.charger_energy_j(device_id)

    def probe_w_m2(self, device_id: str) -> float:
        return self._sensing.probe_w_m2(device_id, self._faults.get(device_id, {}))

    def sees_somebody(self, device_id: str) -> bool:
        return self._sensing.sees_somebody(device_id, self._faults.get(device_id, {}))

    def node_is_awake(self, device_id: str) -> bool:
        return self.node_energy_j(device_id) > 0

    def node_energy_j(self, device_id: str) -> float:
        return self._nodes.usable_j(device_id, self._room.now_s)

    def node_input_w(self, device_id: str) -> float:
        return self._nodes.input_w(device_id)

    def node_period_s(self, device_id: str) -> float:
        if device_id not in self._periods_s:
            settings = self._room.settings
            spread_s = max(settings.node_period_max_s - settings.node_period_s, 0)
            extra_s = self._rng.uniform(0, spread_s) if spread_s else 0.0
            self._periods_s[device_id] = settings.node_period_s + extra_s
        return self._periods_s[device_id]

    def _drive(self, device_id: str) -> None:
        faults = self._faults.get(device_id, {})
        if "charger-ignores-lease" not in faults:
            self._overstayed_dbm.pop(device_id, None)
        eirp_dbm = self._overstayed_dbm.get(device_id, self._asked_dbm[device_id])
        if "device-missing" in faults:
            eirp_dbm = None
        elif "charger-stuck" in faults:
            eirp_dbm = faults["charger-stuck"]["eirp_dbm"]
            eirp_dbm = self._devices[device_id].levels_dbm[-1] if eirp_dbm is None else eirp_dbm
        elif "charger-wrong-level" in faults and eirp_dbm is not None:
            eirp_dbm += faults["charger-wrong-level"]["offset_db"]
        if eirp_dbm != self._settings_dbm[device_id]:
            self._settings_dbm[device_id] = eirp_dbm
            self._room.emit(device_id, eirp_dbm)
