"""paho with fewer system calls.

paho makes three for each message that it reads and one for each that it writes. Each gives the
interpreter to any busy thread, which in a flood or under HTTP load added tenths of a second to a
trip. It has no public hook for this. Should it stop calling these two methods, the buffers stay
empty and only the speed is lost.
"""

import contextlib

from paho.mqtt.client import Client

READ_BYTES = 16384


class BufferedClient(Client):
    # While set, what is published waits for `flush`.
    corked = False
    _inbox = _outbox = b""
    _taken = 0

    @property
    def has_unread(self) -> bool:
        return self._taken < len(self._inbox)

    def flush(self) -> bool:
        """Whether anything is still unwritten."""
        if self._outbox:
            with contextlib.suppress(BlockingIOError):
                self._outbox = self._outbox[super()._sock_send(self._outbox) :]
        return bool(self._outbox)

    def _sock_recv(self, bufsize: int) -> bytes:
        if self._taken >= len(self._inbox):
            self._inbox, self._taken = super()._sock_recv(READ_BYTES), 0
        data = self._inbox[self._taken : self._taken + bufsize]
        self._taken += len(data)
        return data

    def _sock_send(self, buf: bytes | bytearray) -> int:
        self._outbox += buf
        if not self.corked:
            self.flush()
        return len(buf)
