"""What every link has: it opens in the background, never blocks, and reopens when lost."""

import contextlib
import socket
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from lrec_drivers.messages import Packet

# A link that takes no bytes for this long is dropped, with what it had queued.
MAX_BLOCKED_S = 2.0


@dataclass(frozen=True, slots=True)
class LinkState:
    up: bool
    why: str = ""
    # Topics whose subscription the broker refused. The link is up, but hears nothing on them.
    refused: tuple[str, ...] = ()


class Connection(Protocol):
    """One open connection. Only `close` may block; the rest raise `OSError` once it is lost."""

    def fileno(self) -> int: ...

    def read(self) -> tuple[Sequence[Packet | LinkState], bool]:
        """A bounded share of what has come, with any news of the link, and whether that was all."""

    def write(self, packets: list[Packet]) -> None: ...

    def maintain(self) -> bool:
        """Retry what is unwritten, and keep alive. Whether anything is still unwritten."""

    def close(self, discard: bool) -> None:
        """With `discard`, what is unwritten must never arrive."""


class Link(Protocol):
    def connect(self) -> Connection:
        """May block. Raises with a reason that an operator can act on."""


def tune_socket(sock: socket.socket) -> None:
    """Send at once, and notice a dead peer in seconds."""
    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    for name, value in (("TCP_USER_TIMEOUT", 5000), ("TCP_KEEPIDLE", 3), ("TCP_KEEPINTVL", 1)):
        if hasattr(socket, name):
            sock.setsockopt(socket.IPPROTO_TCP, getattr(socket, name), value)


def discard_on_close(sock: socket.socket) -> None:
    with contextlib.suppress(OSError):
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
