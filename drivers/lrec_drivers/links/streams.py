"""Open byte streams that never block: a descriptor, a socket, RFC 2217, or a pyserial handler."""

import contextlib
import os
import socket
import threading

import serial

from lrec_drivers.links.link import discard_on_close
from lrec_drivers.links.rfc2217 import Rfc2217, escape
from lrec_drivers.messages import Packet

READ_BYTES = 4000  # Under a tty's buffer, so that a full read shows a backlog.
# How long a pyserial handler's read may wait, and so how soon its thread notices the end.
HANDLER_TIMEOUT_S = 0.05


class Stream:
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
        import termios  # Not on every system, and a simulation opens no port.

        if discard:
            with contextlib.suppress(termios.error):
                termios.tcflush(self._descriptor, termios.TCOFLUSH)
        os.close(self._descriptor)


class SocketStream(Stream):
    def __init__(self, sock: socket.socket) -> None:
        super().__init__(sock.fileno())
        self._socket = sock

    def close(self, discard: bool) -> None:
        if discard:
            discard_on_close(self._socket)
        self._socket.close()


class Rfc2217Stream(SocketStream):
    def __init__(self, sock: socket.socket, telnet: Rfc2217) -> None:
        super().__init__(sock)
        self._telnet = telnet

    def read(self) -> tuple[list[Packet], bool]:
        packets, drained = super().read()
        data = b"".join(self._telnet.feed(packet.payload) for packet in packets)
        if self._telnet.output:
            super().write([Packet(self._telnet.output)])
            self._telnet.output = b""
        return [Packet(data)] if data else [], drained

    def write(self, packets: list[Packet]) -> None:
        super().write([Packet(escape(packet.payload)) for packet in packets])


class HandlerStream(SocketStream):
    """Any other pyserial URL. Each way has a thread, so that an off never waits for a read."""

    def __init__(self, port: serial.Serial) -> None:
        ours, self._theirs = socket.socketpair()
        super().__init__(ours)
        self._port = port
        self._is_open = True
        threading.Thread(target=self._copy_in, daemon=True).start()
        threading.Thread(target=self._copy_out, daemon=True).start()

    def read(self) -> tuple[list[Packet], bool]:
        packets, drained = super().read()
        return packets, drained and not self._port.in_waiting

    def close(self, discard: bool) -> None:
        self._is_open = not discard
        super().close(discard)

    def _copy_in(self) -> None:
        with contextlib.suppress(Exception):  # Handlers raise what they like.
            while self._port.is_open:
                self._theirs.sendall(self._port.read(min(self._port.in_waiting, READ_BYTES) or 1))
        with contextlib.suppress(OSError):
            self._theirs.shutdown(socket.SHUT_RDWR)

    def _copy_out(self) -> None:
        with contextlib.suppress(Exception), self._theirs, self._port:
            while (data := self._theirs.recv(READ_BYTES)) and self._is_open:
                self._port.write(data)
