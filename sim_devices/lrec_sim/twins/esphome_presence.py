"""A binary sensor of ESPHome: retained, only on change, and once more at each connection."""

from lrec_sim.twin import Message, Twin

LOOK_S = 0.1


class EsphomeTwin(Twin):
    _state: bool | None = None

    def boot(self, now_s: float) -> list[Message]:
        self._state, self.due_s = None, now_s + LOOK_S
        device = self.devices[0]
        prefix = (device.topic or "").split("/binary_sensor/")[0]
        return [Message(b"online", device.options.get("status_topic") or f"{prefix}/status", True)]

    def advance(self, now_s: float) -> list[Message]:
        self.due_s = now_s + LOOK_S
        before, self._state = self._state, self.world.sees_somebody(self.devices[0].id)
        if before == self._state:
            return []
        return [Message(b"ON" if self._state else b"OFF", self.devices[0].topic, True)]


TWIN = EsphomeTwin
