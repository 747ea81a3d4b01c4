"""A probe's or node's driver on virtual time, by itself or wired to its twin."""

from dataclasses import replace
from importlib import import_module
from random import Random

from lrec_ctl.site.devices import sample_device
from lrec_drivers.messages import NodeReport, Notice, Packet, ProbeReport
from lrec_drivers.registry import driver_class
from lrec_sim.twin import Message

Z0_OHM = 376.730
TICKS_PER_S = 80


def device(profile, name="d", frequencies_mhz=(915,), capacity_j=2.0, **options):
    sample = sample_device(profile, device_id=name, options=options, capacity_j=capacity_j)
    return replace(sample, frequencies_hz=tuple(f * 1e6 for f in frequencies_mhz))


def attenuated(profile, **keywords):
    """The basic tinySA overloads in the weakest field that these tests use."""
    return device(profile, **keywords, **({"cable_loss_db": 20} if profile == "tinysa" else {}))


def readings(reports):
    return [report for report in reports if isinstance(report, ProbeReport | NodeReport)]


def densities(reports):
    return [report.w_m2 for report in readings(reports)]


def notices(reports):
    return " | ".join(report.text for report in reports if isinstance(report, Notice))


def decoded(found, data, chunk_bytes=1 << 16):
    chunks = (data[i : i + chunk_bytes] for i in range(0, len(data), chunk_bytes))
    return list(driver_class(found.protocol)([found]).read_capture(chunks))


class Transcript:
    """Each step says what the driver must send in return, and gives the reports."""

    def __init__(self, *devices):
        self.driver = driver_class(devices[0].protocol)(devices)
        self.topic = devices[0].topic
        self.now_s = 100.0

    def _check(self, output, sends):
        assert b"".join(item.payload for item in output if isinstance(item, Packet)) == sends
        return [item for item in output if not isinstance(item, Packet)]

    def connect(self, sends=b""):
        return self._check(self.driver.connected(self.now_s), sends)

    def hear(self, payload, sends=b"", after_s=0.0, retained=False):
        self.now_s += after_s
        packet = Packet(payload, self.topic, retained)
        return self._check(self.driver.receive(packet, self.now_s), sends)

    def poll(self, sends=b"", after_s=0.5):
        self.now_s += after_s
        return self._check(self.driver.poll(self.now_s), sends)


class Rig:
    """Also the twin's world. `spoil` may change the device's bytes, and `delay_s` holds them."""

    def __init__(self, *devices, w_m2=0.002, seed=1, unit=()):
        self.w_m2, self.energy_j, self.input_w = w_m2, 0.5, 1.27e-3
        self.delay_s, self.spoil = 0.0, lambda payload: payload
        self.driver = driver_class(devices[0].protocol)(devices)
        module = import_module(f"lrec_sim.twins.{devices[0].protocol.replace('-', '_')}")
        self.twin = module.TWIN(devices, self, Random(seed))
        vars(self.twin).update(unit)
        self._tick, self._in_flight, self._reports = 0, [], []
        self.reboot()
        self._from_driver(self.driver.connected(0.0))

    @property
    def now_s(self):
        return self._tick / TICKS_PER_S

    def reboot(self):
        self._from_twin(self.twin.boot(self.now_s))

    def reconnect(self):
        self._from_driver(self.driver.connected(self.now_s))

    def run(self, seconds):
        for _ in range(round(seconds * TICKS_PER_S)):
            self._tick += 1
            while self._in_flight and self._in_flight[0][0] <= self.now_s:
                self._from_driver(self.driver.receive(self._in_flight.pop(0)[1], self.now_s))
            if self.twin.due_s <= self.now_s:
                self._from_twin(self.twin.advance(self.now_s))
            if self._tick % (TICKS_PER_S // 2) == 0:
                self._from_driver(self.driver.poll(self.now_s))
        reports, self._reports = self._reports, []
        return reports

    def _from_twin(self, messages):
        for message in messages:
            packet = Packet(self.spoil(message.payload), message.topic, message.retained)
            self._in_flight.append((self.now_s + self.delay_s + 0.001, packet))

    def _from_driver(self, output):
        for item in output:
            if isinstance(item, Packet):
                self._from_twin(self.twin.receive(Message(item.payload), self.now_s))
            else:
                self._reports.append(item)

    def probe_w_m2(self, device_id):
        return self.w_m2

    def node_is_awake(self, device_id):
        return True

    def node_energy_j(self, device_id):
        return self.energy_j

    def node_input_w(self, device_id):
        return self.input_w

    def node_period_s(self, device_id):
        return 1.0
