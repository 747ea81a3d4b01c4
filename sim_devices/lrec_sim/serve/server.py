"""A thread that runs a simulation on the monotonic clock."""

import contextlib
import selectors
import socket
import tempfile
import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any, Self, TypeVar

from lrec_sim.broker import START_TIMEOUT_S, Broker
from lrec_sim.serve.bridge import RETRY_S, Bridge
from lrec_sim.serve.ports import Port, PtyPort, TcpPort
from lrec_sim.simulation import MQTT, Message, Simulation

BACKLOG_RETRY_S = 0.002

Result = TypeVar("Result")


class Server:
    """A context manager. While it runs, reach the simulation only through `call`.

    The simulation is a new one, made with `real_broker`. `broker` is needed if it has topics.
    """

    # Set on entry: a private folder, and the monotonic time of the simulation's zero.
    folder: Path
    started_s: float

    def __init__(self, simulation: Simulation, broker: Broker | None) -> None:
        self._simulation, self._broker = simulation, broker
        # What the host opens for each of the simulation's ports.
        self.addresses: dict[str, str] = {}
        self._ports: dict[str, Port] = {}
        self._backlog: set[Port] = set()
        self._bridge: Bridge | None = None
        self._calls: deque[tuple[Callable[[Simulation], Any], Future[Any]]] = deque()
        self._lock = threading.Lock()
        self._running = self._stopping = False
        self._failure: Exception | None = None

    def __enter__(self) -> Self:
        with contextlib.ExitStack() as stack:
            self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="lrec-sim-")))
            self._selector = stack.enter_context(selectors.DefaultSelector())
            self._bell, ear = map(stack.enter_context, socket.socketpair())
            self._selector.register(ear, selectors.EVENT_READ, partial(ear.recv, 4096))
            if self._broker is not None:
                self._join_broker(stack.enter_context(self._broker), stack)
            self._make_ports(stack)
            self.started_s = time.monotonic()
            self._catch_up()
            if self._broker and any(f.name == "broker-lost" for f in self._simulation.faults):
                self._broker.stop()
            thread = threading.Thread(target=self._run, name="lrec-sim", daemon=True)
            self._running = True
            thread.start()
            stack.callback(self._stop, thread)
            self._cleanup = stack.pop_all()
        return self

    def __exit__(self, error_type: object, *_: object) -> None:
        self._cleanup.close()
        if error_type is None:
            self.check()

    def check(self) -> None:
        """Raises whatever ended the thread: a dead simulator must not pass for a quiet room."""
        if self._failure is not None:
            raise self._failure

    def call(self, work: Callable[[Simulation], Result]) -> Result:
        """From any thread. Returns when the work is done and ports have followed it."""
        future: Future[Result] = Future()
        with self._lock:
            self.check()
            if not self._running:
                return work(self._simulation)
            self._calls.append((work, future))
            self._bell.send(b"!")
        return future.result()

    def _stop(self, thread: threading.Thread) -> None:
        self._stopping = True
        self._bell.send(b"!")
        thread.join()

    def _join_broker(self, broker: Broker, stack: contextlib.ExitStack) -> None:
        simulation = self._simulation
        on_message = partial(self._send, MQTT)
        topics = simulation.subscriptions()
        self._bridge = Bridge(self._selector, broker, topics, on_message, simulation.retained)
        stack.callback(self._bridge.close)
        deadline_s = time.monotonic() + START_TIMEOUT_S
        while not self._bridge.is_ready:
            if time.monotonic() > deadline_s:
                raise OSError(f"the private broker at {broker.url} does not answer")
            self._bridge.tend()
            self._listen(RETRY_S)

    def _make_ports(self, stack: contextlib.ExitStack) -> None:
        for number, link in enumerate(link for link in self._simulation.links if link != MQTT):
            on_bytes = partial(self._send_bytes, link)
            port: Port
            if link.startswith("socket://"):
                port = TcpPort(self._selector, on_bytes, partial(self._simulation.connect, link))
            else:
                port = PtyPort(self._selector, on_bytes, self.folder / f"tty{number}")
            stack.callback(port.close)
            # Opened once to learn its address. The simulation says when it is really there.
            port.open()
            port.close()
            self._ports[link], self.addresses[link] = port, port.address

    def _run(self) -> None:
        try:
            while not self._stopping:
                wait_s = self.started_s + self._simulation.due_s - time.monotonic()
                self._listen(min(wait_s, BACKLOG_RETRY_S if self._backlog else RETRY_S))
                self._catch_up()
                self._answer_calls()
        except Exception as error:
            self._failure = error
        with self._lock:
            self._running = False
            self._answer_calls()

    def _listen(self, timeout_s: float) -> None:
        for key, _ in self._selector.select(max(timeout_s, 0)):
            key.data()

    def _answer_calls(self) -> None:
        while self._calls:
            work, future = self._calls.popleft()
            try:
                self.check()
                result = work(self._simulation)
            except Exception as error:
                future.set_exception(error)
                continue
            try:
                self._catch_up()
            finally:
                future.set_result(result)

    def _send_bytes(self, link: str, data: bytes) -> None:
        self._send(link, Message(data))

    def _send(self, link: str, message: Message) -> None:
        self._simulation.send(link, message, at_s=time.monotonic() - self.started_s)

    def _catch_up(self) -> None:
        for link, delivery in self._simulation.advance(time.monotonic() - self.started_s):
            if isinstance(delivery, bool):
                self._switch(link, delivery)
            elif link != MQTT:
                self._ports[link].unwritten += delivery.payload
                self._backlog.add(self._ports[link])
            elif self._bridge is not None:
                self._bridge.publish(delivery)
        for port in self._backlog:
            port.flush()
        self._backlog = {port for port in self._backlog if port.unwritten}
        if self._bridge is not None:
            self._bridge.tend()

    def _switch(self, link: str, up: bool) -> None:
        if link != MQTT:
            (self._ports[link].open if up else self._ports[link].close)()
        elif self._broker is not None and up:
            self._broker.start(wait=False)
        elif self._broker is not None:
            self._broker.stop()
