"""A charger's driver by itself: each step names all that it must send, and gives its reports."""

from lrec_drivers.messages import Packet, PowerCommand
from lrec_drivers.registry import driver_class
from tests.drivers.bench import device


class Transcript:
    """On MQTT, a message is written as its topic, a space and its payload."""

    def __init__(self, profile, *sends, **options):
        self.device = device(profile, **options)
        self.driver = driver_class(self.device.protocol)([self.device])
        self.now_s = 1.0
        self._check(self.driver.connected(self.now_s), sends)

    def _check(self, output, sends):
        packets = [item for item in output if isinstance(item, Packet)]
        texts = [
            f"{p.topic} {p.payload.decode()}" if p.topic else p.payload.decode() for p in packets
        ]
        assert texts == list(sends)
        return [item for item in output if not isinstance(item, Packet)]

    def command(self, eirp_dbm, ticket, *sends):
        command = PowerCommand(self.device.id, eirp_dbm, ticket)
        return self._check(self.driver.command(command, self.now_s), sends)

    def hear(self, text, *sends):
        topic, payload = text.split(" ", 1) if self.device.topic else (None, text)
        return self._check(self.driver.receive(Packet(payload.encode(), topic), self.now_s), sends)

    def poll(self, after_s, *sends):
        self.now_s += after_s
        return self._check(self.driver.poll(self.now_s), sends)
