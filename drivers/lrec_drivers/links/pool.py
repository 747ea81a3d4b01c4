"""Runs any number of links from one thread, with no queue between them and the caller.

A flood therefore stays in the kernel's bounded buffers, and a blocked link delays no other.
"""

import contextlib
import selectors
import socket
import threading
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, field

from lrec_drivers.links import clock
from lrec_drivers.links.backlog import PROMPT_S, Backlog
from lrec_drivers.links.link import MAX_BLOCKED_S, Connection, Link, LinkState
from lrec_drivers.messages import Packet

RETRY_S = 1.0
MAINTAIN_EVERY_S = 0.2
UNWRITTEN_RETRY_S = 0.01


@dataclass(slots=True)
class Arrival:
    link: str
    item: Packet | LinkState
    # The earliest that a packet may have come, on `clock.now_s`.
    since_s: float = 0.0

    def waited_s(self, now_s: float = 0.0) -> float:
        """How long it may have lain unread: after a flood, a freeze or a suspend, it is not fresh.

        A `now_s` from a clock that is behind the links' own cannot make it younger.
        """
        waited_s = max(now_s, clock.now_s()) - self.since_s
        return waited_s if waited_s >= PROMPT_S else 0.0


@dataclass(slots=True)
class _Slot:
    name: str
    link: Link
    connection: Connection | None = None
    state: LinkState | None = None
    blocked_since_s: float | None = None
    backlog: Backlog = field(default_factory=Backlog)


class LinkPool:
    """`wake` may be called from any thread or signal handler; the rest from one thread."""

    def __init__(self, links: Mapping[str, Link]) -> None:
        self._slots = {name: _Slot(name, link) for name, link in links.items()}
        self._selector = selectors.DefaultSelector()
        self._wake_reader, self._wake_writer = socket.socketpair()
        self._wake_writer.setblocking(False)
        self._selector.register(self._wake_reader, selectors.EVENT_READ)
        self._opened: deque[tuple[_Slot, Connection | str]] = deque()
        self._arrivals: list[Arrival] = []
        self._behind: dict[str, None] = {}
        self._polled_s = self._maintain_s = clock.now_s()
        self._closed = threading.Event()
        self._handover = threading.Lock()
        for slot in self._slots.values():
            threading.Thread(target=self._open, args=(slot,), daemon=True).start()

    def wake(self) -> None:
        with contextlib.suppress(OSError):
            self._wake_writer.send(b"!")

    def send(self, name: str, *packets: Packet) -> None:
        """Write now or never: nothing is kept for a link that is down."""
        slot = self._slots[name]
        if slot.connection is not None:
            try:
                slot.connection.write(list(packets))
            except (OSError, ValueError) as error:
                self._drop(slot, str(error))
            self._maintain_s = min(self._maintain_s, clock.now_s() + UNWRITTEN_RETRY_S)

    def wait(self, timeout_s: float) -> list[Arrival]:
        """What arrives within the time, possibly nothing. Read the clock after it, not before."""
        if self._arrivals or self._behind:
            timeout_s = 0
        asked_s = clock.now_s()
        timeout_s = max(0.0, min(timeout_s, self._maintain_s - asked_s))
        ready = self._selector.select(timeout_s)
        # Links that are not ready were empty when the wait ended; a freeze may have come since.
        empty_s, self._polled_s = self._polled_s, min(clock.now_s(), asked_s + timeout_s + 0.002)
        names, self._behind = self._behind, {}
        for key, _ in ready:
            if key.data is None:
                self._wake_reader.recv(4096)
            else:
                names[key.data] = None
        for name in names:
            self._read(self._slots[name], empty_s)
        while self._opened:
            self._adopt(*self._opened.popleft())
        if self._polled_s >= self._maintain_s:
            self._maintain(self._polled_s)
        arrivals, self._arrivals = self._arrivals, []
        return arrivals

    def close(self) -> None:
        with self._handover:
            self._closed.set()
        connections = [slot.connection for slot in self._slots.values()]
        connections += [opened for _, opened in self._opened if not isinstance(opened, str)]
        closers = [
            threading.Thread(target=_close, args=(connection, False), daemon=True)
            for connection in connections
            if connection is not None
        ]
        for closer in closers:
            closer.start()
        deadline_s = clock.now_s() + 0.5
        for closer in closers:
            closer.join(max(0.0, deadline_s - clock.now_s()))
        for resource in (self._selector, self._wake_reader, self._wake_writer):
            resource.close()

    def _read(self, slot: _Slot, empty_s: float) -> None:
        if slot.connection is None:
            return
        try:
            items, drained = slot.connection.read()
        except Exception as error:  # paho raises anything at a broker that is not one.
            self._drop(slot, str(error))
            return
        since_s = slot.backlog.note_read(empty_s, drained, clock.now_s())
        if not drained:
            self._behind[slot.name] = None
        self._arrivals += [Arrival(slot.name, item, since_s) for item in items]

    def _maintain(self, now_s: float) -> None:
        self._maintain_s = now_s + MAINTAIN_EVERY_S
        for slot in self._slots.values():
            try:
                unwritten = slot.connection is not None and slot.connection.maintain()
            except (OSError, ValueError) as error:
                self._drop(slot, str(error))
                continue
            if not unwritten:
                slot.blocked_since_s = None
            elif slot.blocked_since_s is not None and now_s - slot.blocked_since_s > MAX_BLOCKED_S:
                self._drop(slot, f"it has taken no data for {MAX_BLOCKED_S:g} s")
            else:
                slot.blocked_since_s = slot.blocked_since_s or now_s
                self._maintain_s = now_s + UNWRITTEN_RETRY_S

    def _adopt(self, slot: _Slot, opened: Connection | str) -> None:
        if isinstance(opened, str):
            self._announce(slot, LinkState(False, opened))
            return
        slot.connection = opened
        self._selector.register(opened.fileno(), selectors.EVENT_READ, slot.name)
        self._announce(slot, LinkState(True))

    def _drop(self, slot: _Slot, why: str) -> None:
        lost, slot.connection, slot.blocked_since_s = slot.connection, None, None
        assert lost is not None
        self._selector.unregister(lost.fileno())
        self._behind.pop(slot.name, None)
        slot.backlog = Backlog()
        self._announce(slot, LinkState(False, why))
        threading.Thread(target=self._open, args=(slot, lost), daemon=True).start()

    def _announce(self, slot: _Slot, state: LinkState) -> None:
        if state != slot.state:
            slot.state = state
            self._arrivals.append(Arrival(slot.name, state))

    def _open(self, slot: _Slot, lost: Connection | None = None) -> None:
        """In a thread of its own, since opening and closing can block."""
        if lost is not None:
            _close(lost, discard=True)
            self._closed.wait(RETRY_S / 4)
        while not self._closed.is_set():
            try:
                opened: Connection | str = slot.link.connect()
            except Exception as error:  # pyserial, termios and ssl share no base class.
                opened = str(error) or type(error).__name__
            with self._handover:
                wanted = not self._closed.is_set()
                if wanted:
                    self._opened.append((slot, opened))
                    self.wake()
            if not isinstance(opened, str):
                if not wanted:
                    _close(opened, discard=True)
                return
            self._closed.wait(RETRY_S)


def _close(connection: Connection, discard: bool) -> None:
    with contextlib.suppress(OSError):
        connection.close(discard)
