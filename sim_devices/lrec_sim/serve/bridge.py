"""One MQTT client that speaks for every simulated device on a topic."""

import math
import socket
import time
from collections.abc import Callable
from selectors import EVENT_READ, BaseSelector
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from lrec_sim.broker import Broker
from lrec_sim.twin import Message

RETRY_S = 0.05


class Bridge:
    """Driven by its owner's selector, with no thread of its own."""

    def __init__(
        self,
        selector: BaseSelector,
        broker: Broker,
        topics: list[str],
        on_message: Callable[[Message], None],
        retained: Callable[[], list[Message]],
    ) -> None:
        self._selector, self._broker, self._topics = selector, broker, topics
        self._on_message, self._retained = on_message, retained
        self.is_ready = False
        self._retry_s = -math.inf
        self._client = client = Client(CallbackAPIVersion.VERSION2)
        client.on_socket_open, client.on_socket_close = self._opened, self._closed
        client.on_connect, client.on_subscribe = self._connected, self._subscribed
        client.on_message = self._received

    def publish(self, message: Message) -> None:
        """Lost while the broker is away or takes no more."""
        if self.is_ready and message.topic and not self._client.want_write():
            self._client.publish(message.topic, message.payload, retain=message.retained)

    def tend(self) -> None:
        if self._client.socket() is not None:
            if self._client.want_write():
                self._client.loop_write()
        elif time.monotonic() >= self._retry_s:
            self._retry_s = time.monotonic() + RETRY_S
            try:
                self._client.connect(self._broker.host, self._broker.port, keepalive=0)
            except OSError:
                return

    def close(self) -> None:
        self._client.disconnect()
        self._client.on_socket_close = None

    def _opened(self, client: Client, _: Any, opened: Any) -> None:
        opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._selector.register(opened, EVENT_READ, client.loop_read)

    def _closed(self, _client: Client, _: Any, closed: Any) -> None:
        self.is_ready = False
        self._selector.unregister(closed)

    def _connected(self, client: Client, *_: Any) -> None:
        if self._topics:
            client.subscribe([(topic, 0) for topic in self._topics])
        else:
            self._subscribed(client)

    def _subscribed(self, client: Client, *_: Any) -> None:
        self.is_ready = True
        for message in self._retained():
            client.publish(str(message.topic), message.payload, retain=True)

    def _received(self, _client: Client, _: Any, message: MQTTMessage) -> None:
        self._on_message(Message(bytes(message.payload), message.topic, message.retain))
