"""Status and commands over MQTT, on a thread and a connection of their own.

The thread looks at the daemon's latest snapshot, so the control loop does nothing for it.
"""

import json
import logging
import math
import threading
import time
from itertools import groupby

from lrec_ctl.control.snapshot import Snapshot
from lrec_ctl.daemon.daemon import Daemon
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.daemon.wiring import broker_link
from lrec_ctl.errors import CommandError
from lrec_ctl.gateway.integrations import home_assistant
from lrec_ctl.gateway.integrations.command_check import CommandCheck
from lrec_ctl.gateway.integrations.commands import Command, parse_command, refusal_of
from lrec_ctl.gateway.integrations.topics import Topics
from lrec_ctl.site.model import Site
from lrec_drivers.links.mqtt_link import MqttLink
from lrec_drivers.links.pool import LinkPool
from lrec_drivers.messages import Packet

log = logging.getLogger(__name__)

LINK = "status"
OFFLINE = b'{"state": "offline", "reason": "the daemon is not connected to the broker"}'
LOOK_EVERY_S = 0.2
HEARTBEAT_S = 10.0
# Changes other than of the state are gathered for this long.
GATHER_S = 1.0
# Home Assistant subscribes only once it has read the discovery, so states are then sent again.
AFTER_DISCOVERY_S = 2.0
GOODBYE_S = 0.3
MAX_RESUME_AGE_S = 2.0


class MqttStatus(Observer):
    """As an observer it only lends its warning to the status."""

    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt status", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(2.0)

    def _run(self) -> None:
        while not self._closing.is_set():
            if (link := _link(self._daemon.snapshot.site)) is None:
                self._closing.wait(LOOK_EVERY_S)
                continue
            try:
                self._serve(link)
            except Exception:  # A stop must still be heard afterwards.
                log.exception("the MQTT status failed, and starts again")
                self._closing.wait(GATHER_S)

    def _serve(self, link: MqttLink) -> None:
        """Until the end, or a reload that changes the broker or the topics."""
        session = _StatusSession(self._daemon, link)
        try:
            while not self._closing.is_set():
                snapshot = self._daemon.snapshot
                if snapshot.site is not session.site and (new := _link(snapshot.site)) != link:
                    if new is None or new.topics != link.topics:
                        session.announce({})
                    return
                session.turn(snapshot)
                if session.check.trouble not in (None, self.warning):
                    log.warning("%s", session.check.trouble)
                self.warning = session.check.trouble
        finally:
            self.warning = None
            session.close()


def _link(site: Site) -> MqttLink | None:
    if (mqtt := site.mqtt) is None or mqtt.status_topic is None:
        return None
    topics = Topics(mqtt.status_topic)
    heard = [topics.command, topics.status]
    if prefix := mqtt.discovery_prefix:
        heard += [home_assistant.birth_topic(prefix), home_assistant.config_topic(prefix, topics)]
    return broker_link(mqtt, tuple(heard), will=Packet(OFFLINE, topics.status, retained=True))


class _StatusSession:
    def __init__(self, daemon: Daemon, link: MqttLink) -> None:
        assert link.will and link.will.topic
        self._daemon = daemon
        self._topics = Topics(link.will.topic.removesuffix("/status"))
        self._pool = LinkPool({LINK: link})
        self.check = CommandCheck(self._topics.command)
        self.site: Site | None = None
        self._configs: dict[str, bytes] = {}
        self._shown = daemon.snapshot
        self._is_up = self._must_announce = False
        self._shown_s = self._due_s = self._warned_s = -math.inf

    def turn(self, snapshot: Snapshot) -> None:
        now_s, site = time.monotonic(), snapshot.site
        assert site.mqtt is not None
        prefix = site.mqtt.discovery_prefix
        is_gathered = now_s - self._shown_s >= GATHER_S
        if site is not self.site or (self._must_announce and is_gathered):
            self.site, self._must_announce = site, False
            self.announce(home_assistant.discovery(site, prefix, self._topics) if prefix else {})
            self._show(snapshot, now_s, AFTER_DISCOVERY_S)
        elif (
            now_s >= self._due_s
            or snapshot.state is not self._shown.state
            or (is_gathered and _news(snapshot) != _news(self._shown))
        ):
            self._show(snapshot, now_s, HEARTBEAT_S)
        self._listen(prefix, site.mqtt.allow_resume)
        if test := self.check.due(time.monotonic()):
            self._pool.send(LINK, test)

    def announce(self, configs: dict[str, bytes]) -> None:
        """An empty payload removes an entity."""
        for topic, payload in (dict.fromkeys(self._configs, b"") | configs).items():
            self._send(topic, payload, retained=True)
        self._configs = configs

    def close(self) -> None:
        self._send(self._topics.status, OFFLINE, retained=True)  # A clean goodbye voids the will.
        # A broker that finds the socket closed drops what it has not read, so wait for the echo.
        deadline_s = time.monotonic() + GOODBYE_S
        while self._is_up and (left_s := deadline_s - time.monotonic()) > 0:
            items = [arrival.item for arrival in self._pool.wait(left_s)]
            if any(not isinstance(item, Packet) or item.payload == OFFLINE for item in items):
                break
        self._pool.close()

    def _listen(self, prefix: str | None, may_resume: bool) -> None:
        commands = []
        for arrival in self._pool.wait(LOOK_EVERY_S):
            item = arrival.item
            self.check.hear(item, time.monotonic())
            if not isinstance(item, Packet):
                self._is_up = self._must_announce = item.up
                self._shown_s = -math.inf
                if item.up:
                    # Only "offline" is ever stored, so a broker that comes back alone says that.
                    self._send(self._topics.alive, b"offline", retained=True)
            elif not item.payload:
                continue  # Our own test, or a retained message was cleared.
            elif item.topic == self._topics.command:
                is_late = arrival.waited_s(time.monotonic()) > MAX_RESUME_AGE_S
                commands.append((parse_command(item.payload), item.retained, is_late))
            else:
                self._hear(item, prefix)
        for (command, retained, is_late), _ in groupby(commands):
            error = refusal_of(command, retained, is_late, may_resume) or self._obey(command)
            result = {"command": command.action, "error": error}
            result |= {"charger": command.charger} if command.charger else {}
            self._send(self._topics.result, json.dumps(result).encode())
            if error and time.monotonic() - self._warned_s > HEARTBEAT_S:
                self._warned_s = time.monotonic()
                log.warning("%s: %s", self._topics.command, error)

    def _hear(self, packet: Packet, prefix: str | None) -> None:
        if packet.topic == self._topics.status:
            # The will of a lost connection may come after the next connection's status.
            if packet.payload == OFFLINE:
                self._due_s = min(self._due_s, self._shown_s + GATHER_S)
        elif prefix and packet.topic == home_assistant.birth_topic(prefix):
            self._must_announce |= packet.payload == b"online"
        elif packet.retained and packet.topic and packet.topic not in self._configs:
            self._send(packet.topic, b"", retained=True)  # Left from an earlier site file.

    def _obey(self, command: Command) -> str | None:
        """Returns why not."""
        assert command.action is not None
        try:
            return self._daemon.ask(command.action, "an MQTT command", command.charger)
        except CommandError as error:
            return str(error)

    def _show(self, snapshot: Snapshot, now_s: float, again_in_s: float) -> None:
        earlier = self._shown if self._shown.site is snapshot.site else snapshot
        self._shown, self._shown_s, self._due_s = snapshot, now_s, now_s + again_in_s
        if not self._is_up:
            return
        status = self._daemon.status(with_nodes=False) | {"unix_s": round(time.time(), 3)}
        self._send(self._topics.status, json.dumps(status).encode(), retained=True)
        self._send(self._topics.alive, b"online")
        if status["age_s"] <= snapshot.site.control.lease_s:
            for topic, state in home_assistant.states(snapshot, earlier, self._topics).items():
                self._send(topic, json.dumps(state).encode())

    def _send(self, topic: str, payload: bytes, retained: bool = False) -> None:
        self._pool.send(LINK, Packet(payload, topic, retained))


def _news(snapshot: Snapshot) -> object:
    """All that is worth a message before the next heartbeat."""
    return (
        snapshot.reason,
        snapshot.planner_trouble,
        [(c.eirp_dbm, c.may_emit_dbm, c.trouble, c.in_service) for c in snapshot.chargers],
        [(probe.trouble, probe.limit_w_m2) for probe in snapshot.probes],
        [zone.occupied for zone in snapshot.zones],
        [(sensor.occupied, sensor.trouble) for sensor in snapshot.sensors],
    )
