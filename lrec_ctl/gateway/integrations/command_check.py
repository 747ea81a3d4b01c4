"""Finds out whether a stop sent over MQTT would arrive.

Mosquitto grants a subscription that its ACL forbids, and then delivers nothing. So the daemon sends
an empty message to its own command topic, and must hear it come back.
"""

import math
import time
from contextlib import closing

from lrec_ctl.daemon.wiring import broker_link
from lrec_ctl.gateway.integrations.topics import Topics
from lrec_ctl.site.model import MqttSettings
from lrec_drivers.links.link import LinkState
from lrec_drivers.links.pool import LinkPool
from lrec_drivers.messages import Packet

ASK_EVERY_S = 10.0
ECHO_WITHIN_S = 3.0


class CommandCheck:
    """Pure: tell it what the link brings, and send what `due` returns."""

    def __init__(self, topic: str) -> None:
        self._topic = topic
        self._next_s = self._deadline_s = math.inf
        self.has_verdict = False
        self.trouble: str | None = None

    def hear(self, item: Packet | LinkState, now_s: float) -> None:
        if isinstance(item, Packet):
            if item.topic == self._topic:
                self._decide(None)
        elif not item.up or self._topic in item.refused:
            self._next_s = math.inf
            self._decide(f"a stop over MQTT cannot arrive: {item.why}")
        else:
            self._next_s = now_s

    def due(self, now_s: float) -> Packet | None:
        if now_s >= self._deadline_s:
            self._decide(
                f"a stop over MQTT may not arrive: the daemon's own test on {self._topic} did not "
                "come back; in the broker's ACL, let its user read and write that topic"
            )
        if now_s < self._next_s:
            return None
        self._next_s, self._deadline_s = now_s + ASK_EVERY_S, now_s + ECHO_WITHIN_S
        return Packet(b"", self._topic)

    def _decide(self, trouble: str | None) -> None:
        self.has_verdict, self.trouble, self._deadline_s = True, trouble, math.inf


def check_once(mqtt: MqttSettings, topics: Topics, within_s: float = 15.0) -> str | None:
    """What is wrong, by a connection of its own."""
    check, deadline_s = CommandCheck(topics.command), time.monotonic() + within_s
    with closing(LinkPool({"check": broker_link(mqtt, (topics.command,))})) as pool:
        while not check.has_verdict and time.monotonic() < deadline_s:
            if packet := check.due(time.monotonic()):
                pool.send("check", packet)
            for arrival in pool.wait(0.1):
                check.hear(arrival.item, time.monotonic())
    return check.trouble if check.has_verdict else "the broker does not answer"
