"""Any driver wired to its twin on virtual time, with a referee for what the driver reports."""

import math
from collections import deque
from dataclasses import replace
from importlib import import_module
from random import Random

from lrec_ctl.site.devices import sample_device
from lrec_drivers.messages import (
    ChargerReport,
    NodeReport,
    Notice,
    Packet,
    PowerCommand,
    PresenceReport,
    ProbeReport,
)
from lrec_drivers.registry import driver_class
from lrec_sim.twin import Message

TICKS_PER_S = 50
TICKS_PER_CYCLE = 25
# Below this an attenuator is parked, and its interlock does the rest.
PARKED_DBM = -50.0
W_M2, ENERGY_J, INPUT_W = 0.004, 0.5, 1.27e-3


def device(profile, name="d", **options):
    return sample_device(profile, device_id=name, options=options)


def on_topic(found):
    return replace(found, port=None, topic="lab/d")


def _dbm(level):
    return -math.inf if level is None else level


class Pipe:
    """Keeps order. `spoil` turns each packet into any number; `stalled` holds them all back."""

    def __init__(self):
        self.queue, self.log = deque(), []
        self.stalled = False
        self.delay_ticks = 0
        self.spoil = lambda packet: [packet]

    def put(self, packet, tick):
        self.log.append(packet)
        self.queue.extend((tick + self.delay_ticks, each) for each in self.spoil(packet))

    def take(self, tick):
        while self.queue and not self.stalled and self.queue[0][0] <= tick:
            yield self.queue.popleft()[1]


class Bench:
    """Also the twin's world. Each cycle it polls, and commands each charger to `wanted`."""

    def __init__(self, *devices, twin=None, seed=1):
        self.devices, self.device = devices, devices[0]
        self.driver = driver_class(self.device.protocol)(devices)
        if twin is None:
            twin = import_module(f"lrec_sim.twins.{self.device.protocol.replace('-', '_')}").TWIN
        self.down, self.up = Pipe(), Pipe()
        self.wanted = {d.id: None for d in devices if d.role == "charger"}
        self.emitting = dict.fromkeys(self.wanted)
        self.commands, self.reports, self.retained = [], [], {}
        self.echo = self.device.topic is not None
        # Turn the referee off where the test itself makes the device misbehave.
        self.refereed = True
        # None: people come and go, as a sensor that reports only changes needs.
        self.somebody = None
        self.is_up, self.has_controller, self.tick = False, True, 0
        self._since_command = {name: [] for name in self.wanted}
        self._confirmed, self._emitted = {}, {name: {None} for name in self.wanted}
        self.twin = twin(devices, self, Random(seed))
        if self.device.protocol == "zigbee2mqtt-presence":
            self.twin.hold_s = 0
        self.reboot()
        self.plug()

    @property
    def now_s(self):
        return self.tick / TICKS_PER_S

    @property
    def level(self):
        return self.emitting[self.device.id]

    @property
    def last(self):
        return self.readings()[-1]

    def readings(self, start=0):
        kinds = ChargerReport | NodeReport | ProbeReport | PresenceReport
        return [report for report in self.reports[start:] if isinstance(report, kinds)]

    def notices(self):
        return " | ".join(report.text for report in self.reports if isinstance(report, Notice))

    def reboot(self):
        self.from_twin(self.twin.boot(self.now_s))

    def unplug(self):
        self.is_up = False
        self.up.queue.clear()
        self.down.queue.clear()

    def plug(self):
        self.up.queue.clear()
        self.is_up = True
        self._from_driver(self.driver.connected(self.now_s))
        self.from_twin(self.twin.connected(self.now_s))
        for topic, payload in list(self.retained.items()):
            self._to_driver(Packet(payload, topic, True))

    def run(self, seconds, level="as it is"):
        """The readings of this stretch."""
        if level != "as it is":
            self.wanted = dict.fromkeys(self.wanted, level)
        start = len(self.reports)
        for _ in range(round(seconds * TICKS_PER_S)):
            self.tick += 1
            if self.twin.due_s <= self.now_s:
                self.from_twin(self.twin.advance(self.now_s))
            if self.tick % TICKS_PER_CYCLE == 1 and self.is_up and self.has_controller:
                self._from_driver(self.driver.poll(self.now_s))
                for name, wanted in self.wanted.items():
                    self.command(wanted, name)
            self.deliver()
        return self.readings(start)

    def command(self, level, name=None):
        command = PowerCommand(name or self.device.id, level, len(self.commands))
        self.commands.append(command)
        self._since_command[command.device_id].append(command)
        self._from_driver(self.driver.command(command, self.now_s))

    def deliver(self):
        for packet in self.down.take(self.tick):
            self.tell_twin(packet.payload, packet.topic)
        for packet in self.up.take(self.tick):
            self.hear(packet)

    def tell_twin(self, payload, topic=None):
        if topic is None or topic in self.twin.subscriptions():
            self.from_twin(self.twin.receive(Message(payload, topic), self.now_s))

    def hear(self, packet):
        self._from_driver(self.driver.receive(packet, self.now_s))

    def from_twin(self, messages):
        for message in messages:
            if message.retained:
                self.retained[message.topic] = message.payload
            self._to_driver(Packet(message.payload, message.topic))

    def _to_driver(self, packet):
        if self.is_up and (packet.topic is None or packet.topic in self.driver.subscriptions()):
            self.up.put(packet, self.tick)

    def _from_driver(self, output):
        for item in output:
            if not isinstance(item, Packet):
                self.reports.append(item)
                if self.refereed:
                    self._judge(item)
                continue
            if item.retained:
                assert not item.payload, "a command must never be retained"
                self.retained.pop(item.topic, None)
            if self.echo:
                self._to_driver(Packet(item.payload, item.topic))
            self.down.put(item, self.tick)

    def _judge(self, report):
        if isinstance(report, ProbeReport):
            error_db = 10 * math.log10(report.w_m2 / W_M2)
            assert error_db < 1 and (report.at_top or error_db > -1), report
        elif isinstance(report, PresenceReport):
            assert report.occupied or not self.somebody, report
        elif isinstance(report, NodeReport):
            assert report.energy_j is None or abs(report.energy_j - ENERGY_J) < 0.02, report
            assert report.input_dbm is None or abs(report.input_dbm - 1.04) < 0.5, report
        elif isinstance(report, ChargerReport):
            name = report.device_id
            assert report.eirp_dbm in self._emitted[name], f"never emitted: {report}"
            if report.ticket is not None:
                assert self.commands[report.ticket].device_id == name
                later = [c for c in self._since_command[name] if c.ticket > report.ticket]
                self._since_command[name], self._confirmed[name] = later, report.eirp_dbm
                self._check_accounts(name)

    def _check_accounts(self, name):
        """What the controller relies on: never above the read-back, save by a later command."""
        if self.refereed and name in self._confirmed:
            allowed = [self._confirmed[name], *(c.eirp_dbm for c in self._since_command[name])]
            assert _dbm(self.emitting[name]) <= max(map(_dbm, allowed)), "above its read-back"

    def emit(self, device_id, eirp_dbm):
        level = None if _dbm(eirp_dbm) < PARKED_DBM else round(eirp_dbm, 6)
        self.emitting[device_id] = level
        self._emitted[device_id].add(level)
        self._check_accounts(device_id)

    def setting_dbm(self, device_id):
        return self.emitting[device_id]

    def charger_energy_j(self, device_id):
        return None

    def probe_w_m2(self, device_id):
        return W_M2

    def sees_somebody(self, device_id):
        return self.tick % 40 < 20 if self.somebody is None else self.somebody

    def node_is_awake(self, device_id):
        return True

    def node_energy_j(self, device_id):
        return ENERGY_J

    def node_input_w(self, device_id):
        return INPUT_W

    def node_period_s(self, device_id):
        return 0.5


def running(profile, **options):
    """A bench whose charger is set up, and on at its highest level."""
    bench = Bench(device(profile, **options))
    bench.run(3)
    bench.run(1, bench.device.levels_dbm[-1])
    assert bench.level == bench.device.levels_dbm[-1]
    return bench
