"""Motion, presence and door sensors behind Zigbee2MQTT."""

from typing import Any

from lrec_drivers.driver import DriverOptions
from lrec_drivers.framing import parse_json
from lrec_drivers.protocols._mqtt_presence import ChangeDriver
from lrec_drivers.protocols._mqtt_value import PlainTopic, UnreadableError, shown

# Each field, and its value while somebody may be there. A contact is false while its door is open.
FIELDS = {"occupancy": True, "presence": True, "contact": False}


class ZigbeeOptions(DriverOptions):
    # The bridge's own setting of that name. Default: the first level of the topic.
    base_topic: PlainTopic | None = None


def _fields(payload: bytes) -> dict[str, Any]:
    if not isinstance(document := parse_json(payload), dict):
        raise UnreadableError('its message is no JSON object; set the bridge\'s output to "json"')
    return document


class ZigbeeDriver(ChangeDriver):
    Options = ZigbeeOptions
    _has_spoken = False

    def status_topics(self) -> tuple[str, ...]:
        topic = self.devices[0].topic or ""
        base = self.devices[0].options.get("base_topic") or topic.partition("/")[0]
        return f"{topic}/availability", f"{base}/bridge/state"

    def is_occupied(self, payload: bytes) -> bool | None:
        said = {name: value for name, value in _fields(payload).items() if name in FIELDS}
        if not said and not self._has_spoken:
            raise UnreadableError(f"its message has none of {', '.join(FIELDS)}")
        self._has_spoken = True
        if any(value is FIELDS[name] for name, value in said.items()):
            return True
        for name, value in said.items():
            if type(value) is not bool:
                raise UnreadableError(f'"{name}" is {shown(value)}, neither true nor false')
        # With the bridge's cache off, a report of light or battery has none of the fields.
        return False if said else None

    def is_copy(self, payload: bytes, last_payload: bytes) -> bool:
        new, old = _fields(payload), _fields(last_payload)
        return new["last_seen"] == old.get("last_seen") if "last_seen" in new else new == old


DRIVER = ZigbeeDriver
