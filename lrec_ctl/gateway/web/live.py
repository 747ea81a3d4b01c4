"""Live updates as server-sent events. They look at the snapshot, so the loop does no work."""

import asyncio
import time
from collections.abc import AsyncIterator

from lrec_ctl.daemon.daemon import Daemon
from lrec_ctl.gateway.web.views import Views

MAX_STREAMS = 32
LOOK_EVERY_S = 0.1
# A change of state goes out at once. Else a new snapshot waits this long after the last.
SHORTEST_GAP_S = 0.45
# Also from a stalled loop, so that a client can tell it from a lost link.
LONGEST_GAP_S = 1.0


class Live:
    def __init__(self, daemon: Daemon, views: Views) -> None:
        self._daemon, self._views = daemon, views
        self._streams = 0
        self.is_ending = False

    def is_full(self) -> bool:
        return self._streams >= MAX_STREAMS

    async def events(self, with_floor: bool) -> AsyncIterator[bytes]:
        self._streams += 1
        sent: dict[bytes, bytes] = {}
        try:
            while not self.is_ending:
                snapshot = self._daemon.snapshot
                events = {}
                if with_floor:
                    events[b"floor"] = await self._views.floor(snapshot.site)
                    events[b"map"] = await self._views.map(snapshot)
                events[b"status"] = await self._views.status()
                sent_s = time.monotonic()
                yield b"".join(
                    b"event: %s\nid: %.3f\ndata: %s\n\n" % (name, sent_s, data)
                    for name, data in events.items()
                    if data is not sent.get(name)
                )
                sent = events
                while not self.is_ending and (gap_s := time.monotonic() - sent_s) < LONGEST_GAP_S:
                    latest = self._daemon.snapshot
                    is_due = latest is not snapshot and gap_s >= SHORTEST_GAP_S
                    if is_due or latest.state != snapshot.state:
                        break
                    await asyncio.sleep(LOOK_EVERY_S)
        finally:
            self._streams -= 1
