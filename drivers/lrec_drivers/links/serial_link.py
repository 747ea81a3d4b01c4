"""A serial port or any pyserial URL, `socket://` included."""

import contextlib
import errno
import os
import select
import socket
import termios
import threading
from dataclasses import dataclass, field
from urllib.parse import urlsplit

import serial

from lrec_drivers.links.link import Connection, discard_on_close, tune_socket
from lrec_drivers.messages import Packet
from lrec_profiles.device import SerialSettings

READ_BYTES = 4000  # Under a tty's buffer, so that a full read shows a backlog.
CONNECT_TIMEOUT_S = 3.0
MENDS = {
    errno.ENOENT: "no such port; plug it in, or see `lrec-ctl ports`",
    errno.EACCES: "permission denied; add the user to the port's group (dialout)",
    errno.EAGAIN: "another program holds the port",
    errno.EBUSY: "another program holds the port",
}


class _Stream:
    """A non-blocking descriptor. pyserial's own reads and writes can block, or fail above 1023."""

    def __init__(self, descriptor: int) -> None:
        os.set_blocking(descriptor, False)
        self._descriptor = descriptor
        self._unwritten = b""

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> tuple[list[Packet], bool]:
        try:
            data = os.read(self._descriptor, READ_BYTES)
        except BlockingIOError:
            return [], True
        if not data:
            raise ConnectionError("the other end has gone")
        return [Packet(data)], len(data) < READ_BYTES

    def write(self, packets: list[Packet]) -> None:
        self._unwritten += b"".join(packet.payload for packet in packets)
        self.maintain()

    def maintain(self) -> bool:
        if self._unwritten:
            with contextlib.suppress(BlockingIOError):
                self._unwritten = self._unwritten[os.write(self._descriptor, self._unwritten) :]
        return bool(self._unwritten)

    def close(self, discard: bool) -> None:
        if discard:
            with contextlib.suppress(termios.error):
                termios.tcflush(self._descriptor, termios.TCOFLUSH)
        os.close(self._descriptor)


class _SocketStream(_Stream):
    def __init__(self, sock: socket.socket) -> None:
        super().__init__(sock.fileno())
        self._socket = sock

    def close(self, discard: bool) -> None:
        if discard:
            discard_on_close(self._socket)
        self._socket.close()


def _bridge(port: serial.Serial, sock: socket.socket) -> None:
    """Copy between a socket and a port that has no descriptor, until either ends."""
    poller = select.poll()
    poller.register(sock, select.POLLIN)
    with sock, contextlib.suppress(Exception), port:
        while True:
            if poller.poll(5):
                if not (data := sock.recv(READ_BYTES)):
                    return
                port.write(data)
            sock.sendall(port.read(READ_BYTES))


@dataclass(frozen=True, slots=True)
class SerialLink:
    port: str
    settings: SerialSettings = field(default_factory=SerialSettings)

    def connect(self) -> Connection:
        if self.port.startswith("socket://"):
            url = urlsplit(self.port)
            if not url.hostname or not url.port:
                raise ValueError("write the port as socket://HOST:PORT")
            sock = socket.create_connection((url.hostname, url.port), CONNECT_TIMEOUT_S)
            tune_socket(sock)
            return _SocketStream(sock)
        port = self._open()
        if "://" not in self.port:
            # pyserial holds five descriptors a port; one is enough, and keeps the lock.
            with port:
                return _Stream(os.dup(port.fileno()))
        ours, theirs = socket.socketpair()
        threading.Thread(target=_bridge, args=(port, theirs), daemon=True).start()
        return _SocketStream(ours)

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
                timeout=0,
                exclusive=True,
            )
        except serial.SerialException as error:
            raise ConnectionError(MENDS.get(error.errno or 0, str(error))) from error
