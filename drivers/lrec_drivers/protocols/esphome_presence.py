"""A binary sensor of ESPHome, over MQTT: ON while somebody is there, or a door is open."""

from lrec_drivers.driver import DriverOptions
from lrec_drivers.protocols._mqtt_presence import ChangeDriver
from lrec_drivers.protocols._mqtt_value import PlainTopic, UnreadableError, shown


class EsphomeOptions(DriverOptions):
    # Where its last will goes. Default: PREFIX/status, for PREFIX/binary_sensor/ID/state.
    status_topic: PlainTopic | None = None


class EsphomeDriver(ChangeDriver):
    Options = EsphomeOptions

    def status_topics(self) -> tuple[str, ...]:
        prefix = (self.devices[0].topic or "").partition("/binary_sensor/")[0]
        return (self.devices[0].options.get("status_topic") or f"{prefix}/status",)

    def is_occupied(self, payload: bytes) -> bool:
        if (state := payload.strip()) not in (b"ON", b"OFF"):
            raise UnreadableError(f"{shown(state[:40].decode('latin-1'))} is neither ON nor OFF")
        return state == b"ON"


DRIVER = EsphomeDriver
