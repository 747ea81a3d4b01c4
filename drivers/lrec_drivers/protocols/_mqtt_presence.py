"""Presence sensors that publish only changes, through something that repeats old states.

Any word that somebody is there counts. "Nobody" counts only as a change that was seen to happen:
after "somebody", with no restart of the sensor, its bridge or our link between.
"""

from collections.abc import Sequence

from lrec_drivers.driver import Driver, Output
from lrec_drivers.framing import parse_json
from lrec_drivers.messages import Identity, Notice, Packet, PresenceReport
from lrec_drivers.protocols._mqtt_value import UnreadableError
from lrec_profiles.device import Device

UNTIL_A_CHANGE = "it counts as occupied until it sees somebody leave"


class ChangeDriver(Driver):
    transports = ("topic",)

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._id, self._topic = self.devices[0].id, self.devices[0].topic or ""
        self.connected(0.0)

    def status_topics(self) -> tuple[str, ...]:
        """Where the sensor, and what it speaks through, say "online" or "offline"."""
        raise NotImplementedError

    def is_occupied(self, payload: bytes) -> bool | None:
        """None for a message about other things. Raises `UnreadableError`."""
        raise NotImplementedError

    def is_copy(self, payload: bytes, last_payload: bytes) -> bool:
        """Whether a second "nobody" is an old message sent again, and not news of other things."""
        return True

    def subscriptions(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self._topic, *self.status_topics())))

    def connected(self, now_s: float) -> Output:
        # The last state that can be believed.
        self._occupied: bool | None = None
        self._last_payload = b""
        self._offline: set[str] = set()
        self._is_identified = False
        return []

    def receive(self, packet: Packet, now_s: float) -> Output:
        try:
            if packet.topic == self._topic:
                return self._state(packet)
            self._status(packet)
        except UnreadableError as error:
            self._occupied = None
            return [Notice(self._id, f"{error}; {UNTIL_A_CHANGE}")]
        return []

    def _state(self, packet: Packet) -> Output:
        occupied = self.is_occupied(packet.payload)
        if occupied is None:
            return []
        before, self._occupied = self._occupied, occupied
        last_payload, self._last_payload = self._last_payload, packet.payload
        if packet.retained and occupied:
            return [Notice(self._id, "a retained message says that somebody is there")]
        if packet.retained:
            raise UnreadableError("a retained message is no report")
        if not occupied and self._offline:
            raise UnreadableError(f"{min(self._offline)} says offline")
        if not (occupied or before):
            if before is None or self.is_copy(packet.payload, last_payload):
                raise UnreadableError('its "empty" may be a cached copy')
            return []  # A cached field in a new message: it neither renews "empty" nor ends it.
        output: Output = [] if self._is_identified else [Identity(self._id, "an MQTT sensor")]
        self._is_identified = True
        return [*output, PresenceReport(self._id, occupied)]

    def _status(self, packet: Packet) -> None:
        topic, document = packet.topic or "", parse_json(packet.payload)
        state = document.get("state") if isinstance(document, dict) else packet.payload.strip()
        if state not in ("online", b"online"):
            # An empty message only clears the broker's copy.
            self._offline |= {topic} if packet.payload else set()
            raise UnreadableError(f"{topic} does not say online")
        self._offline.discard(topic)
        if not packet.retained:
            raise UnreadableError(f"{topic} tells of a new connection")
