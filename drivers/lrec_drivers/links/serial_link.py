"""A serial port or any pyserial URL. `socket://` and `rfc2217://` are spoken here."""

import errno
import os
import socket
from contextlib import ExitStack
from dataclasses import dataclass, field
from urllib.parse import parse_qs, urlsplit

import serial

from lrec_drivers.links import clock
from lrec_drivers.links.link import Connection, tune_socket
from lrec_drivers.links.rfc2217 import Rfc2217
from lrec_drivers.links.streams import (
    HANDLER_TIMEOUT_S,
    READ_BYTES,
    HandlerStream,
    Rfc2217Stream,
    SocketStream,
    Stream,
)
from lrec_profiles.device import SerialSettings

CONNECT_TIMEOUT_S = 3.0
# The kernel would else take megabytes for a server that has stopped reading, and hide the stall.
MAX_UNSENT_BYTES = 4096
MENDS = {
    errno.ENOENT: "no such port; plug it in, or see `lrec-ctl ports`",
    errno.EACCES: "permission denied; add the user to the port's group (dialout)",
    errno.EAGAIN: "another program holds the port",
    errno.EBUSY: "another program holds the port",
}


@dataclass(frozen=True, slots=True)
class SerialLink:
    port: str
    settings: SerialSettings = field(default_factory=SerialSettings)

    def connect(self) -> Connection:
        scheme, is_url, _ = self.port.lower().partition("://")
        if not is_url:
            # pyserial holds five descriptors a port; one is enough, and keeps the lock.
            with self._open() as port:
                return Stream(os.dup(port.fileno()))
        if scheme not in ("socket", "rfc2217"):
            return HandlerStream(self._open())
        url = urlsplit(self.port)
        if not url.hostname or not url.port:
            raise ValueError(f"write the port as {scheme}://HOST:PORT")
        with ExitStack() as on_failure:
            sock = socket.create_connection((url.hostname, url.port), CONNECT_TIMEOUT_S)
            on_failure.enter_context(sock)
            tune_socket(sock)
            if hasattr(socket, "TCP_NOTSENT_LOWAT"):
                sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NOTSENT_LOWAT, MAX_UNSENT_BYTES)
            stream = SocketStream(sock) if scheme == "socket" else self._negotiate(sock, url.query)
            on_failure.pop_all()
        return stream

    def _negotiate(self, sock: socket.socket, options: str) -> Rfc2217Stream:
        """What the device sent before the port was set up is of unknown age, and is dropped."""
        telnet = Rfc2217(self.settings)
        deadline_s = clock.now_s() + float(parse_qs(options).get("timeout", [CONNECT_TIMEOUT_S])[0])
        try:
            while not telnet.is_ready:
                sock.settimeout(max(deadline_s - clock.now_s(), 1e-3))
                sock.sendall(telnet.output)
                telnet.output = b""
                if not (received := sock.recv(READ_BYTES)):
                    raise ConnectionError("the server hung up; its port may be missing or in use")
                telnet.feed(received)
                if not telnet.is_ready and clock.now_s() > deadline_s:
                    raise TimeoutError
        except TimeoutError:
            raise ConnectionError("no RFC 2217 answer; for a raw port, write socket://") from None
        return Rfc2217Stream(sock, telnet)

    def _open(self) -> serial.Serial:
        settings = self.settings
        if os.path.realpath(self.port).startswith("/dev/pts/"):
            settings = SerialSettings(settings.baud)  # A pty refuses parity and 7 bits.
        try:
            return serial.serial_for_url(
                self.port,
                baudrate=settings.baud,
                bytesize=settings.data_bits,
                parity=settings.parity,
                stopbits=settings.stop_bits,
                timeout=HANDLER_TIMEOUT_S,
                exclusive=True,
            )
        except serial.SerialException as error:
            raise ConnectionError(MENDS.get(error.errno or 0, str(error))) from error
