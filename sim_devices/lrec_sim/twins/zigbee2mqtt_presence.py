"""A motion sensor behind Zigbee2MQTT, with the bridge's cache on and `last_seen` turned on.

Every message repeats the cached fields, and a bridge that starts sends its whole cache again.
"""

import json
import math
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World

LOOK_S = 0.1
LIGHT_REPORT_S = 300.0


class ZigbeeTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        # How long `occupancy` outlasts the last motion.
        self.hold_s = 90.0
        self._cache = {"battery": 100, "illuminance": 35, "last_seen": 0, "occupancy": False}
        self._held_until_s = -math.inf
        self._light_s = LIGHT_REPORT_S

    def boot(self, now_s: float) -> list[Message]:
        self.due_s = now_s + LOOK_S
        topic = self.devices[0].topic or ""
        base = self.devices[0].options.get("base_topic") or topic.split("/")[0]
        return [Message(b'{"state":"online"}', f"{base}/bridge/state", True), self._message()]

    def advance(self, now_s: float) -> list[Message]:
        self.due_s = now_s + LOOK_S
        if self.world.sees_somebody(self.devices[0].id):
            self._held_until_s = now_s + self.hold_s
        occupancy = now_s <= self._held_until_s
        if occupancy != self._cache["occupancy"]:
            self._cache["occupancy"] = occupancy
            if not occupancy:  # The bridge's timer ends it, so the sensor has not been heard.
                return [self._message()]
        elif now_s >= self._light_s:
            self._light_s = now_s + LIGHT_REPORT_S
            self._cache["illuminance"] = self.rng.randrange(500)
        else:
            return []
        self._cache["last_seen"] = round(now_s * 1000)
        return [self._message()]

    def _message(self) -> Message:
        return Message(json.dumps(self._cache).encode(), self.devices[0].topic)


TWIN = ZigbeeTwin
