"""The control loop for one site: it alone touches the engine and the links."""

import logging
from collections import deque
from collections.abc import Callable

from lrec_ctl.control.engine import Engine
from lrec_ctl.control.signals import (
    MQTT,
    Event,
    Input,
    LatchChanged,
    LinkChanged,
    MemoryChanged,
    Output,
    PlanJob,
    PowerChanged,
    Received,
    Send,
    Tick,
)
from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.daemon.latch_store import LatchStore
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.daemon.planning import Planning
from lrec_ctl.daemon.wiring import MQTT_NODES, links_of
from lrec_ctl.planning.request import Planner
from lrec_drivers.links import clock
from lrec_drivers.links.pool import LinkPool
from lrec_drivers.messages import Packet

log = logging.getLogger(__name__)

Reply = Callable[[list[Output]], None]


class ControlLoop:
    def __init__(
        self, engine: Engine, planner: Planner, latches: LatchStore, observers: list[Observer]
    ) -> None:
        self.engine, site = engine, engine.site
        self.snapshot: Snapshot = engine.snapshot(engine.due_s)
        # A warning for each observer that raised, and was left out.
        self.failures: list[str] = []
        self._has_news = False
        self._latches = latches
        self._observers = observers
        self._posted: deque[tuple[Input, Reply | None]] = deque()
        self._links = LinkPool(links_of(site, self.engine.router))
        self._planning = Planning(site.scene, planner, self.post)

    def post(self, given: Input, reply: Reply | None = None) -> None:
        """From any thread. `reply` gets the outputs, once `snapshot` shows them."""
        self._posted.append((given, reply))
        self.wake()

    def wake(self) -> None:
        self._links.wake()

    def announce(self) -> None:
        self._tell(lambda observer: observer.site_loaded(self.snapshot))

    def turn(self) -> None:
        """Wait for something to happen, or for the engine's next tick, and deal with it."""
        engine = self.engine
        cycle_s = engine.next_cycle_s
        for arrival in self._links.wait(engine.due_s - clock.now_s()):
            item, link = arrival.item, MQTT if arrival.link == MQTT_NODES else arrival.link
            if isinstance(item, Packet):
                now_s = clock.now_s()
                self._step(Received(link, item, arrival.waited_s(now_s)), now_s)
            elif arrival.link != MQTT_NODES or item.refused:
                self.step(LinkChanged(link, item.up, item.why, item.refused))
        while self._posted:
            given, reply = self._posted.popleft()
            outputs = self.step(given)
            if reply is not None:
                self._publish()
                reply(outputs)
        if is_due := clock.now_s() >= engine.due_s:
            self.step(Tick())
        # Under a latch, someone may be waiting to see the last charger go off.
        is_news = self._has_news or (is_due and engine.latch)
        if is_news or engine.next_cycle_s != cycle_s:
            self._publish()

    def step(self, given: Input) -> list[Output]:
        return self._step(given, clock.now_s())

    def _step(self, given: Input, now_s: float) -> list[Output]:
        outputs = self.engine.step(given, now_s)
        packets: dict[str, list[Packet]] = {}
        for output in outputs:
            if isinstance(output, Send):
                packets.setdefault(output.link, []).append(output.packet)
            elif isinstance(output, LatchChanged):
                self._latches.save(output.latch)
            elif isinstance(output, MemoryChanged):
                self._latches.remember(output.memory)
            elif isinstance(output, PlanJob):
                self._planning.submit(output)
            elif isinstance(output, PowerChanged) or (
                isinstance(output, Event) and output.kind in ("state", "zone")
            ):
                self._has_news = True
        for link, batch in packets.items():
            self._links.send(link, *batch)
        self._tell(lambda observer: observer.stepped(given, now_s, outputs))
        return outputs

    def close(self) -> None:
        self._links.close()
        self._planning.close()

    def _publish(self) -> None:
        self.snapshot, self._has_news = self.engine.snapshot(clock.now_s()), False
        self._tell(lambda observer: observer.cycled(self.snapshot))

    def _tell(self, call: Callable[[Observer], None]) -> None:
        for observer in tuple(self._observers):
            try:
                call(observer)
            except Exception as error:
                self._observers.remove(observer)
                text = f"{type(observer).__name__} failed, and is left out until a restart"
                self.failures.append(f"{text}: {error!r}")
                log.exception("%s", text)
