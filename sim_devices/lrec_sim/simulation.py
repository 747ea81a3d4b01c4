"""A room with its devices, on virtual time. Pure: the same seed and inputs give the same run."""

import itertools
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

from lrec_profiles.device import Device
from lrec_sim.faults import KINDS, Fault, Targets
from lrec_sim.network import Delivery, Network
from lrec_sim.room import SimulatedRoom
from lrec_sim.spec import RoomSettings, RoomSpec
from lrec_sim.station import MQTT
from lrec_sim.truth import Truth
from lrec_sim.twin import Message

__all__ = ["MQTT", "Delivery", "Message", "Simulation"]

FLOOD_TICK_S = 0.01


class Simulation:
    """A link is named by its devices' port, or is `MQTT` for all topics.

    Links start down. The first `advance` brings up those that no fault holds down, and boots the
    devices. Messages take no time unless a fault delays them.
    """

    def __init__(
        self,
        spec: RoomSpec,
        devices: Iterable[Device],
        seed: int = 0,
        settings: RoomSettings | None = None,
        *,
        real_broker: bool = False,
    ) -> None:
        wired = {device.id: device for device in devices if device.port or device.topic}
        self.room = SimulatedRoom(spec, settings or RoomSettings(), seed)
        self.targets = Targets(spec, wired)
        self._network = Network(self.room, wired, seed, real_broker)
        self.links = self._network.links
        self._active: dict[tuple[str, str | None], Fault] = {}
        self._started = False

    @property
    def now_s(self) -> float:
        return self.room.now_s

    @property
    def due_s(self) -> float:
        """When `advance` next has work. It is `now_s` while deliveries wait."""
        return min(self._network.due_s, self.room.due_s) if self._started else self.now_s

    @property
    def faults(self) -> tuple[Fault, ...]:
        return tuple(self._active.values())

    def send(self, link: str, message: Message, at_s: float | None = None) -> None:
        """From the host, now or after running on to `at_s`. Lost if the link is down."""
        if not self._started:
            self._start()
        if at_s is not None:
            self._network.run(max(at_s, self.now_s))
        self._network.send(link, message)

    def connect(self, link: str) -> None:
        """The host has opened a port that was there all along."""
        self._network.connect(link)

    def advance(self, to_s: float) -> list[Delivery]:
        """All that reaches the host up to and at `to_s`, in order."""
        if not self._started:
            self._start()
        network = self._network
        network.run(max(to_s, self.room.now_s))
        deliveries, network.outbox = network.outbox, []
        return deliveries

    def retained(self) -> list[Message]:
        """What a new subscriber to every topic gets."""
        return list(self._network.retained.values())

    def subscriptions(self) -> list[str]:
        """The topics that devices listen to."""
        return [topic for topic in self._network.listeners if topic]

    def truth(self) -> Truth:
        return self.room.truth()

    def inject(self, name: str, device: str | None = None, **params: Any) -> None:
        """Start a fault, on every device that it suits if none is named. Raises `InputError`."""
        self._begin(self.targets.faults(name, device, params))

    def repair(self, name: str | None = None, device: str | None = None) -> None:
        """End the faults that match: with no arguments, all."""
        self.targets.check_names(name, device)
        self._end(
            fault
            for fault in self.faults
            if name in (None, fault.name)
            and (device is None or device in (fault.device, fault.params.get("other")))
        )

    def schedule(self, faults: list[Fault], at_s: float, duration_s: float | None = None) -> None:
        """`faults` come from `targets.faults`. Those due at the start precede the first boot."""
        if at_s <= self.now_s:
            self._begin(faults)
        else:
            self._network.at(at_s, partial(self._begin, faults))
        if duration_s is not None:
            self._network.at(at_s + duration_s, partial(self._end, faults))

    def _start(self) -> None:
        self._started = True
        self._apply()
        for station in self._network.stations:
            self._network.report(station, station.twin.boot(station.clock.read(self.now_s)))

    def _begin(self, faults: list[Fault]) -> None:
        for fault in faults:
            if not KINDS[fault.name].lasts:
                self._happen(fault)
                continue
            self._active[fault.name, fault.device] = fault
            if fault.name == "flood":
                self._network.at(self.now_s, partial(self._flood, fault, itertools.count(), 0.0))
            elif fault.name == "commands-replayed":
                self._network.at(self.now_s, partial(self._keep_replaying, fault))
        self._apply()

    def _end(self, faults: Iterable[Fault]) -> None:
        ended = [fault for fault in faults if self._is_active(fault)]
        for fault in ended:
            if fault.name == "device-missing":
                # While it still counts as missing, so that no old setting comes back with it.
                self._reboot(fault.device)
            del self._active[fault.name, fault.device]
        self._apply()
        for fault in ended:
            if fault.name == "device-missing":
                self._reboot(fault.device)

    def _is_active(self, fault: Fault) -> bool:
        return self._active.get((fault.name, fault.device)) is fault

    def _apply(self) -> None:
        faults, network = self.faults, self._network
        self.room.disturb(
            {f.device: f.params["extra_db"] for f in faults if f.name == "reflection"},
            {f.device: f.params["w_m2"] for f in faults if f.name == "background"},
            [(str(f.device), f.params["other"]) for f in faults if f.name == "chargers-coherent"],
        )
        if not self._started:
            network.hardware.set_faults(faults)
            return
        reconnected = network.set_faults(faults)
        for link in sorted(reconnected):
            network.connect(link)
        for fault in faults:
            replays = fault.name == "commands-replayed"
            if replays and network.station_of[str(fault.device)].link in reconnected:
                self._replay(fault, everything=True)

    def _happen(self, fault: Fault) -> None:
        nodes, node_id, params = self.room.nodes, str(fault.device), fault.params
        people = self.room.people
        match fault.name:
            case "reboot":
                self._reboot(fault.device)
            case "node-energy":
                nodes.set_energy(node_id, params["energy_j"], self.now_s)
            case "node-drain":
                nodes.set_drain(node_id, params["drain_w"], self.now_s)
            case "node-moved":
                nodes.move(node_id, params["position"], self.now_s)
            case "node-boot":
                nodes.set_boot(node_id, params["boot_j"], self.now_s)
            case "person-enters":
                people.enter(params["person"], params["zone"], params["position"])
                self.room.note_people()
            case "person-sits":
                people.sit(params["person"], self.now_s)
            case "person-moves":
                people.move(params["person"])
            case "person-leaves":
                people.leave(params["person"])
                self.room.note_people()
            case "site-limit":
                self.room.set_site_limit(params["w_m2"])
            case "zone-limit":
                self.room.set_zone_limit(params["zone"], params["w_m2"])

    def _reboot(self, device_id: str | None) -> None:
        if self._started and device_id is not None:
            station = self._network.station_of[device_id]
            reports = station.twin.reboot(device_id, station.clock.read(self.now_s))
            self._network.report(station, reports)

    def _keep_replaying(self, fault: Fault) -> None:
        if self._is_active(fault):
            self._replay(fault, everything=False)
            again = partial(self._keep_replaying, fault)
            self._network.at(self.now_s + fault.params["every_s"], again)

    def _replay(self, fault: Fault, everything: bool) -> None:
        station = self._network.station_of[str(fault.device)]
        old = [m for m in station.heard if station.twin.owner(m) in (None, fault.device)]
        for command in old if everything or not old else [self._network.rng.choice(old)]:
            self._network.hand_over(station, command)

    def _flood(self, fault: Fault, serials: Iterator[int], owed: float) -> None:
        """Well-formed reports from ever new strangers, where the host is listening."""
        network = self._network
        if not (self._is_active(fault) and network.stations):
            return
        on_mqtt = (s for s in reversed(network.stations) if s.link == MQTT and s.last_report)
        station = network.station_of.get(fault.device or "") or next(on_mqtt, network.stations[0])
        count, owed = divmod(owed + fault.params["per_s"] * FLOOD_TICK_S, 1)
        topic = station.twin.devices[0].topic
        if topic is not None:
            topic = station.last_report.topic if station.last_report else f"{topic}/state"
        if station.link in network.up:
            line = b'{"type": "node", "id": "stranger-%d", "energy_j": 0.1}\n'
            numbers = itertools.islice(serials, int(count))
            network.outbox += [(station.link, Message(line % n, topic)) for n in numbers]
        network.at(round(self.now_s + FLOOD_TICK_S, 9), partial(self._flood, fault, serials, owed))
