"""Carries messages between the host and the twins, on virtual time."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import partial
from heapq import heappop, heappush
from random import Random

from lrec_profiles.device import Device
from lrec_sim.faults import Fault
from lrec_sim.hardware import Hardware
from lrec_sim.room import SimulatedRoom
from lrec_sim.station import MQTT, Station, share_links, twin_class
from lrec_sim.twin import Message

# A message for the host, or whether the link is now up.
Delivery = tuple[str, Message | bool]


class Network:
    """With `real_broker`, retain flags are left for that broker to act on."""

    def __init__(
        self, room: SimulatedRoom, devices: Mapping[str, Device], seed: int, real_broker: bool
    ) -> None:
        self._room, self._real_broker = room, real_broker
        self.hardware = Hardware(room, devices, Random(f"{seed}/noise"))
        self.rng = Random(f"{seed}/faults")
        self.stations: list[Station] = []
        for group in share_links(devices.values()):
            twin = twin_class(group[0])(group, self.hardware, Random(f"{seed}/twin/{group[0].id}"))
            self.stations.append(Station(twin, group[0].port or MQTT, self.rng))
        self.station_of = {d.id: s for s in self.stations for d in s.twin.devices}
        self.links = tuple(dict.fromkeys(station.link for station in self.stations))
        self.listeners: dict[str | None, list[Station]] = {}
        for station in self.stations:
            for topic in station.twin.subscriptions() if station.link == MQTT else ():
                self.listeners.setdefault(topic, []).append(station)
        self._on_port: dict[str, list[Station]] = {}
        self.up: set[str] = set()
        self.retained: dict[str | None, Message] = {}
        self._left_with_broker: set[str | None] = set()
        self.outbox: list[Delivery] = []
        self._instants_s: list[float] = []
        self._agenda: dict[float, list[Station | Callable[[], None]]] = {}

    @property
    def due_s(self) -> float:
        if self.outbox:
            return self._room.now_s
        return self._instants_s[0] if self._instants_s else math.inf

    def at(self, when_s: float, work: Station | Callable[[], None]) -> None:
        """Work for one instant is done in the order of booking."""
        if (booked := self._agenda.get(when_s)) is None:
            self._agenda[when_s] = [work]
            heappush(self._instants_s, when_s)
        else:
            booked.append(work)

    def run(self, to_s: float) -> None:
        instants_s, room, hardware = self._instants_s, self._room, self.hardware
        while instants_s and instants_s[0] <= to_s:
            due_s = heappop(instants_s)
            room.advance(now_s := max(due_s, room.now_s))
            for work in self._agenda.pop(due_s):
                if not isinstance(work, Station):
                    work()
                elif work.booked_s == due_s:
                    hardware.on_timer = work.twin.is_timer_next
                    reports = work.advance(now_s)
                    hardware.on_timer = False
                    work.booked_s = math.inf
                    self.report(work, reports)
        room.advance(to_s)

    def send(self, link: str, message: Message) -> None:
        if link not in self.up:
            return
        if link == MQTT:
            message = message if self._real_broker else self._publish(message)
            stations = self.listeners.get(message.topic, [])
        else:
            stations = self._on_port[link]
        now_s = self._room.now_s
        for station in stations:
            for command in station.twin.split(message):
                station.heard.append(command)
                if now_s > station.commands.clear_from_s:
                    self.report(station, station.receive(command, now_s))
                    continue
                for when_s, copy in station.commands.arrivals(command, now_s):
                    self._soon(when_s, partial(self.hand_over, station, copy))

    def connect(self, link: str) -> None:
        for station in self._on_port.get(link, ()) if link in self.up else ():
            self.report(station, station.twin.connected(station.clock.read(self._room.now_s)))

    def hand_over(self, station: Station, command: Message) -> None:
        if station.link in self.up and "cut" not in station.commands.effects_on(command):
            self.report(station, station.receive(command, self._room.now_s))

    def report(self, station: Station, reports: list[Message]) -> None:
        """Take what a twin has just said, and book its next work."""
        now_s = self._room.now_s
        for message in reports:
            station.last_report = message
            if now_s <= station.reports.clear_from_s:
                for when_s, copy in station.reports.arrivals(message, now_s):
                    self._soon(when_s, partial(self._deliver, station, copy))
            elif message.retained:
                self._deliver(station, message)
            elif station.link in self.up:
                self.outbox.append((station.link, message))
        self._book(station)

    def _book(self, station: Station) -> None:
        if (due_s := station.clock.when(station.twin.due_s)) != station.booked_s:
            station.booked_s = due_s
            if due_s != math.inf:
                self.at(due_s, station)

    def set_faults(self, faults: Collection[Fault]) -> set[str]:
        """Returns the links that have just come up."""
        self.hardware.set_faults(faults)
        struck: dict[Station, list[Fault]] = {station: [] for station in self.stations}
        for station in self.stations:
            station.link = station.twin.devices[0].port or MQTT
        for fault in faults:
            if fault.device is not None:
                struck[station := self.station_of[fault.device]].append(fault)
                if fault.name == "ports-swapped":
                    other = self.station_of[fault.params["other"]]
                    station.link, other.link = other.link, station.link
        up = set() if any(fault.name == "broker-lost" for fault in faults) else {MQTT}
        self._on_port = {}
        for station, own in struck.items():
            station.commands.set_faults(own)
            station.reports.set_faults(own)
            rates = [fault.params["rate"] for fault in own if fault.name == "clock-drift"]
            station.clock.set_rate(rates[-1] if rates else 1.0, self._room.now_s)
            if station.booked_s != math.inf:
                self._book(station)
            if station.link != MQTT:
                self._on_port.setdefault(station.link, []).append(station)
                names = [fault.name for fault in own]
                present = names.count("device-missing") < len(station.twin.devices)
                if present and "cable-pulled" not in names:
                    up.add(station.link)
        changed, self.up = up ^ self.up, up
        self.outbox += [(link, link in up) for link in self.links if link in changed]
        if MQTT in changed & up and not self._real_broker:
            for topic, message in list(self.retained.items()):
                for station in self.listeners.get(topic, ()):
                    self.hand_over(station, message)
        return changed & up

    def _soon(self, when_s: float, work: Callable[[], None]) -> None:
        if when_s <= self._room.now_s and when_s not in self._agenda:
            work()
        else:
            self.at(when_s, work)

    def _deliver(self, station: Station, message: Message) -> None:
        if station.link not in self.up:
            return
        if "retained" in station.reports.effects_on(message):
            # The probe's last word stays with the broker, and only that is heard again.
            message = Message(message.payload, message.topic, retained=True)
            if not self._real_broker:
                message = self.retained.setdefault(message.topic, message)
            elif message.topic in self._left_with_broker:
                return  # A real broker would pass it on as fresh.
            self._left_with_broker.add(message.topic)
        elif station.link == MQTT:
            live = self._publish(message)
            message = message if self._real_broker else live
        self.outbox.append((station.link, message))

    def _publish(self, message: Message) -> Message:
        """A broker keeps a retained message, and gives it to present subscribers unflagged."""
        if not message.retained:
            return message
        self.retained[message.topic] = message
        if not message.payload:
            del self.retained[message.topic]
        return Message(message.payload, message.topic)
