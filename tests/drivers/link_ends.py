"""Each kind of link with a device's end that a test or a benchmark can read and write."""

import os
import subprocess
import tty
from contextlib import ExitStack, closing, suppress

from lrec_drivers.links.mqtt_link import MqttLink
from lrec_drivers.links.serial_link import SerialLink
from lrec_drivers.messages import Packet
from lrec_sim.broker import Broker, free_port
from tests.programs import needs

KINDS = ("pty", "socket", "rfc2217", "mqtt")
ACCEPTERS = {"socket": "tcp(nodelay)", "rfc2217": "telnet(rfc2217),tcp(nodelay)"}


class SerialEnd:
    """A pty, reached directly or through a real ser2net."""

    def __init__(self, kind, folder):
        self.kind, self.folder, self.path = kind, folder, folder / "tty"
        self.tcp_port = free_port()
        self.port = str(self.path) if kind == "pty" else f"{kind}://127.0.0.1:{self.tcp_port}"
        self.link, self.topic = SerialLink(self.port), None
        self.start()

    def start(self):
        self.stack = ExitStack()
        self.device, self.terminal = os.openpty()
        self.stack.callback(os.close, self.device)
        self.stack.callback(os.close, self.terminal)
        tty.setraw(self.terminal)
        os.set_blocking(self.device, False)
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(os.ttyname(self.terminal))
        if self.kind != "pty":
            (self.folder / "ser2net.yaml").write_text(
                f"connection: &port\n  accepter: {ACCEPTERS[self.kind]},127.0.0.1,{self.tcp_port}\n"
                f"  connector: serialdev,{os.ttyname(self.terminal)},115200n81,local\n"
                "  options:\n    kickolduser: true\n    chardelay: false\n"
            )
            command = [needs("ser2net"), "-n", "-u", "-c", self.folder / "ser2net.yaml"]
            self.stack.callback(self.stack.enter_context(subprocess.Popen(command)).kill)

    def stop(self):
        self.stack.close()

    close = stop

    def write(self, data):
        """How many bytes it took."""
        with suppress(BlockingIOError):
            return os.write(self.device, data)
        return 0

    def read(self):
        with suppress(BlockingIOError):
            return os.read(self.device, 65536)
        return b""

    def packet(self, payload):
        return Packet(payload)


class MqttEnd:
    """A client of a real Mosquitto, which says each run of bytes as one message."""

    def __init__(self, topic="lab/d"):
        needs("mosquitto")
        self.broker, self.topic = Broker().__enter__(), topic
        self.link = MqttLink(self.broker.host, self.broker.port, (f"{topic}/state",))
        self._connect()

    def _connect(self):
        self.client = MqttLink(self.broker.host, self.broker.port, (f"{self.topic}/cmd",)).connect()

    def start(self):
        self.broker.start()
        self._connect()

    def stop(self):
        self.client.close(discard=True)
        self.broker.stop()

    def close(self):
        self.client.close(discard=True)
        self.broker.__exit__(None, None, None)

    def write(self, data):
        if self.client.maintain():
            return 0
        self.client.write([Packet(data[:4000], f"{self.topic}/state")])
        return len(data[:4000])

    def read(self):
        self.client.maintain()
        return b"".join(packet.payload for packet in self.client.read()[0])

    def packet(self, payload):
        return Packet(payload, f"{self.topic}/cmd")


def device_end(kind, folder):
    return closing(MqttEnd() if kind == "mqtt" else SerialEnd(kind, folder))
