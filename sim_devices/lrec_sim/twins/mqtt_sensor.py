"""A node that publishes its charge in whatever shape and unit its options name."""

import json
import math

from lrec_profiles.device import Device
from lrec_sim.twin import Message
from lrec_sim.twins._payload import payload
from lrec_sim.twins._reporting import ReportingTwin


def _measured(device: Device, energy_j: float) -> float:
    options = device.options
    unit = options.get("unit", "J")
    share = energy_j / device.capacity_j if device.capacity_j else 0.0
    if unit == "%":
        return round(100 * share, 2)
    if unit in ("J", "mJ"):
        value = energy_j
    elif options["storage"] == "capacitor":
        empty_v = options.get("empty_v", 0)
        farads = 2 * device.capacity_j / (options["full_v"] ** 2 - empty_v**2)
        value = math.sqrt(empty_v**2 + (2 * max(energy_j, 0) / farads if farads else 0))
    else:
        value = options["empty_v"] * (1 - share) + options["full_v"] * share
    return value * 1000 if unit.startswith("m") else value


class SensorTwin(ReportingTwin):
    def report(self, device: Device, now_s: float) -> Message:
        options = device.options
        value = _measured(device, self.world.node_energy_j(device.id))
        if options.get("format") != "senml":
            return Message(payload(options, value, now_s), device.topic)
        unit = options.get("unit", "J").replace("%", "%EL")
        pack = [
            {"n": options.get("path") or "charge", "u": unit, "v": value},
            {"bn": "room:", "n": "humidity", "u": "%RH", "v": 41},
        ]
        return Message(json.dumps(pack).encode(), device.topic)


TWIN = SensorTwin
