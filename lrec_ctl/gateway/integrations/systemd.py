"""Tells systemd that the daemon is ready, and that its control loop still turns."""

import contextlib
import math
import os
import socket
from collections.abc import Mapping

from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.daemon.observer import Observer
from lrec_profiles.printing import printable

FEED_EVERY_S = 1.0
MAX_STATUS_CHARS = 300


class Notifier(Observer):
    """It has no thread or timer on purpose: a loop that hangs must starve the watchdog."""

    def __init__(self, environment: Mapping[str, str] = os.environ) -> None:
        address = environment.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._socket = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._sent_s = -math.inf

    def cycled(self, snapshot: Snapshot) -> None:
        if self._address and snapshot.now_s - self._sent_s >= FEED_EVERY_S:
            self._sent_s = snapshot.now_s
            status = printable(f"{snapshot.state}: {snapshot.reason}")[:MAX_STATUS_CHARS]
            # READY goes with each, so that one lost datagram cannot fail the start.
            self._send(f"READY=1\nWATCHDOG=1\nSTATUS={status}")

    def close(self) -> None:
        if self._address:
            self._send("STOPPING=1")
        self._socket.close()

    def _send(self, text: str) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendto(text.encode(), self._address)
