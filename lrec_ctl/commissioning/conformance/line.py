"""The charger's real port or topic."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from lrec_ctl.errors import CommandError
from lrec_drivers.links.link import Link, LinkState
from lrec_drivers.links.pool import LinkPool
from lrec_drivers.messages import Packet

OPEN_TIMEOUT_S = 10.0
_NAME = "charger"


class PoolLine:
    def __init__(self, pool: LinkPool, topic: str | None) -> None:
        self.topic = topic
        self._pool = pool

    def now_s(self) -> float:
        return time.monotonic()

    def send(self, packet: Packet) -> None:
        self._pool.send(_NAME, packet)

    def receive(self, timeout_s: float) -> list[Packet]:
        return [a.item for a in self._pool.wait(timeout_s) if isinstance(a.item, Packet)]


@contextmanager
def open_line(link: Link, topic: str | None) -> Iterator[PoolLine]:
    pool = LinkPool({_NAME: link})
    try:
        deadline_s = time.monotonic() + OPEN_TIMEOUT_S
        states: list[LinkState] = []
        while not states and time.monotonic() < deadline_s:
            states = [a.item for a in pool.wait(0.2) if isinstance(a.item, LinkState)]
        if not (states and states[0].up):
            why = states[0].why if states else "no answer"
            raise CommandError(f"cannot reach the charger: {why}")
        yield PoolLine(pool, topic)
    finally:
        pool.close()
