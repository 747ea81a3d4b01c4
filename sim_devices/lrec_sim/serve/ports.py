"""The device's end of a serial link. Nothing here ever blocks."""

import contextlib
import fcntl
import math
import os
import socket
import time
import tty
from collections.abc import Callable
from pathlib import Path
from selectors import EVENT_READ, BaseSelector

from lrec_sim.broker import HOST

# Output that nobody takes is dropped, as a UART would, so that it cannot pass as fresh later.
MAX_UNREAD_S = 0.25
# pyserial and paho in this process can use only descriptors below this.
SELECT_LIMIT = 1024


class Port:
    """`address` is what the host opens. It stays the same when the port goes and comes back."""

    address: str

    def __init__(self, selector: BaseSelector, on_bytes: Callable[[bytes], None]) -> None:
        self._selector, self._on_bytes = selector, on_bytes
        self._fd: int | None = None
        self.unwritten = bytearray()
        self._blocked_since_s = math.inf

    def open(self) -> None:
        raise NotImplementedError

    def close(self) -> None:
        self._hang_up()

    def flush(self) -> None:
        if self._fd is not None:
            with contextlib.suppress(OSError):
                del self.unwritten[: os.write(self._fd, self.unwritten)]
        now_s = time.monotonic()
        if self._fd is None or now_s - self._blocked_since_s > MAX_UNREAD_S:
            self.unwritten.clear()
        self._blocked_since_s = min(self._blocked_since_s, now_s) if self.unwritten else math.inf

    def _attach(self, fd: int) -> None:
        self._hang_up()
        self._fd = fd
        os.set_blocking(fd, False)
        self._selector.register(fd, EVENT_READ, self._read)

    def _hang_up(self) -> None:
        if self._fd is not None:
            self._selector.unregister(self._fd)
            os.close(self._fd)
            self._fd = None

    def _read(self) -> None:
        try:
            data = b"" if self._fd is None else os.read(self._fd, 65536)
        except BlockingIOError:
            return
        except OSError:
            data = b""
        if data:
            self._on_bytes(data)
        else:
            self._hang_up()


class PtyPort(Port):
    """A new pty at each opening, behind one symlink."""

    def __init__(
        self, selector: BaseSelector, on_bytes: Callable[[bytes], None], path: Path
    ) -> None:
        super().__init__(selector, on_bytes)
        self._path, self.address = path, str(path)
        # Held open, or our end would signal a hang-up for as long as the host is away.
        self._host_end: int | None = None

    def open(self) -> None:
        if self._host_end is None:
            own_end, self._host_end = map(_out_of_the_way, os.openpty())
            tty.setraw(self._host_end)
            self._attach(own_end)
            self._path.symlink_to(os.ttyname(self._host_end))

    def close(self) -> None:
        self._path.unlink(missing_ok=True)
        super().close()
        if self._host_end is not None:
            os.close(self._host_end)
            self._host_end = None


class TcpPort(Port):
    """A loopback listener. A new client replaces the last."""

    _listener: socket.socket | None = None
    _number = 0

    def __init__(
        self,
        selector: BaseSelector,
        on_bytes: Callable[[bytes], None],
        on_client: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(selector, on_bytes)
        self._on_client = on_client

    def open(self) -> None:
        if self._listener is None:
            self._listener = socket.create_server((HOST, self._number))
            self._listener.setblocking(False)
            self._number = self._listener.getsockname()[1]
            self.address = f"socket://{HOST}:{self._number}"
            self._selector.register(self._listener, EVENT_READ, self._accept)

    def close(self) -> None:
        super().close()
        if self._listener is not None:
            self._selector.unregister(self._listener)
            self._listener.close()
            self._listener = None

    def _accept(self) -> None:
        if self._listener is not None:
            with contextlib.suppress(OSError):
                client, _ = self._listener.accept()
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._attach(client.detach())
                self._on_client()


def _out_of_the_way(fd: int) -> int:
    try:
        moved = fcntl.fcntl(fd, fcntl.F_DUPFD_CLOEXEC, SELECT_LIMIT)
    except OSError:
        return fd
    os.close(fd)
    return moved
