"""A second controller on the same chargers gives no power."""

import json
import subprocess
from dataclasses import replace

import pytest

from lrec_ctl.daemon.control_socket import call
from lrec_ctl.simulation.bench import VirtualBench
from lrec_drivers.messages import ChargerReport, Packet, PowerCommand
from lrec_drivers.registry import driver_class
from lrec_sim.twin import Message
from tests.commissioning.doctor.test_examination import GENERATOR, Visit, one_charger
from tests.drivers.bench import Bench, device, on_topic
from tests.live import Gateway, lrec_ctl, wait_for
from tests.procedures import quick_data

on_a_broker = pytest.mark.parametrize(
    "profile", ["reference-charger", "tasmota-plug", "shelly-plug"]
)


class Shared(Bench):
    """A second driver hears the same replies, and sends off each cycle as if tripped."""

    other = None

    def start_other(self):
        self.other = driver_class(self.device.protocol)(self.devices)
        self.from_other(self.other.connected(self.now_s))

    def from_other(self, output):
        for item in output:
            if isinstance(item, Packet):
                self.down.put(item, self.tick)

    def hear(self, packet):
        super().hear(packet)
        if self.other:
            self.from_other(self.other.receive(packet, self.now_s))

    def deliver(self):
        if self.other and self.tick % 25 == 20:
            self.from_other(self.other.command(PowerCommand("d", None, self.tick), self.now_s))
        super().deliver()

    def command(self, level, name=None):
        """As the controller does: power only after a read-back with no blocker."""
        super().command(level if self.readings() and not self.last.blocker else None, name)


class TwoSessions(Shared):
    """An instrument on the network answers each client apart, so neither hears the other."""

    phase, other_wanted, other_blocker = 20, None, "nothing has been read"

    def from_other(self, output):
        for item in output:
            if isinstance(item, Packet):
                for reply in self.twin.receive(Message(item.payload), self.now_s):
                    self.from_other(self.other.receive(Packet(reply.payload), self.now_s))
            elif isinstance(item, ChargerReport):
                self.other_blocker = item.blocker

    def hear(self, packet):
        Bench.hear(self, packet)

    def deliver(self):
        if self.other and self.tick % 25 == self.phase:
            level = None if self.other_blocker else self.other_wanted
            self.from_other(self.other.poll(self.now_s))
            self.from_other(self.other.command(PowerCommand("d", level, self.tick), self.now_s))
        Bench.deliver(self)

    def ever_on(self, seconds, level):
        self._emitted["d"] = {self.level}
        self.run(seconds, level)
        return self._emitted["d"] != {None}


generators = pytest.mark.parametrize("profile", ["keysight-scpi", "windfreak-synthhd"])


def on_the_network(profile):
    bench = TwoSessions(replace(device(profile), port="socket://generator:5025", unleased=True))
    bench.refereed = False
    return bench


@generators
@pytest.mark.parametrize("phase", [0, 3, 14])
def test_a_generator_with_no_interlock_gets_no_power_beside_a_tripped_controller(profile, phase):
    bench = on_the_network(profile)
    bench.phase = phase
    bench.unplug()
    bench.start_other()
    bench.run(8)
    assert bench.other_blocker is None
    bench.plug()
    assert not bench.ever_on(20, 36.0)
    assert "another controller" in bench.last.blocker and "another" in bench.other_blocker
    bench.other = None
    bench.run(6)
    assert bench.level == 36


@generators
def test_a_running_controller_and_a_newcomer_both_leave_a_generator_off(profile):
    bench = on_the_network(profile)
    bench.run(8, 36.0)
    assert bench.level == 36
    bench.other_wanted = 30.0
    bench.start_other()
    bench.run(1.5)
    assert not bench.ever_on(20, 36.0)


@generators
@pytest.mark.parametrize("delay_ticks", [0, 10])
def test_a_lone_controller_takes_none_of_its_own_changes_for_anothers(profile, delay_ticks):
    bench = on_the_network(profile)
    bench.up.delay_ticks = bench.down.delay_ticks = delay_ticks
    bench.run(8)
    for level in (36.0, 30.0, None, 36.0, None, 25.0, 36.0):
        assert not any(report.blocker for report in bench.run(3, level))
        assert bench.level == level


def test_a_site_waits_for_an_answer_only_where_no_interlock_would_show_another():
    keys = GENERATOR | {"port": "socket://generator:5025"}
    interlocked = one_charger(**keys, interlock={"control": "tasmota-plug", "topic": "amp"})
    assert not any(device.unleased for device in interlocked.devices)
    site = one_charger(**keys, unleased=True)
    assert Visit(site).of("c1", "charger").startswith("ok")
    bench = VirtualBench(site)
    bench.advance(2.5)
    assert "no other controller" in bench.snapshot().chargers[0].reason
    bench.advance(15)
    charger = bench.sim.truth().chargers["c1"]
    assert charger.eirp_dbm is not None and charger.switch_ons == 1


def shared(profile):
    found = device(profile)
    bench = Shared(on_topic(found) if found.port else found)
    bench.refereed = False
    return bench


@on_a_broker
def test_it_is_noticed_before_the_first_switch_on_and_forgotten_once_gone(profile):
    bench = shared(profile)
    bench.start_other()
    assert {report.eirp_dbm for report in bench.run(15, 36.0)} == {None}
    assert "another controller" in bench.last.blocker
    assert len(bench.down.log) < 15 * 40
    bench.other = None
    bench.run(14)
    assert bench.level == 36


@on_a_broker
def test_power_waits_a_whole_cycle_of_the_other_however_soon_it_is_wanted(profile):
    bench = shared(profile)
    bench.start_other()
    bench.has_controller = False
    bench.run(19.92)  # Until just after one of the other's commands.
    bench.has_controller = True
    bench.driver, bench.reports = driver_class(bench.device.protocol)(bench.devices), []
    bench.plug()
    for _ in range(100):
        bench.run(0.02)
        if bench.readings() and not bench.last.blocker:
            bench.command(36.0)
    assert bench._emitted["d"] == {None} and "another controller" in bench.last.blocker


@on_a_broker
def test_one_stray_command_and_duplicates_cost_little(profile):
    bench = shared(profile)
    bench.run(4, 36.0)
    bench.start_other()
    bench.run(0.5)
    bench.other = None
    bench.run(4)
    bench.up.spoil = lambda packet: [packet, packet]
    assert {(report.eirp_dbm, report.blocker) for report in bench.run(5)} == {(36, None)}


def test_the_doctor_with_another_state_folder_switches_nothing_beside_a_stopped_daemon(tmp_path):
    data = quick_data()
    for charger in data["charger"]:
        charger.pop("port", None)
        charger["topic"] = f"lab/{charger['id']}"
    data["probe"], data["mqtt"] = [], {"url": "mqtt://127.0.0.1:1883"}
    with Gateway(tmp_path, data) as gateway:
        wait_for(gateway.start().status)
        call(gateway.state_dir, "stop")
        wait_for(lambda: not gateway.on() and "connected to the broker" in gateway.log)
        before = gateway.served.truth().switchings
        args = (gateway.site_file, "--state-dir", tmp_path / "other", "--wait", 2)
        run = lrec_ctl("doctor", *args, "--yes", "--json", stdin=subprocess.DEVNULL)
        findings = json.loads(run.stdout)["findings"]
        assert "another controller" in str(findings)
        assert [f["verdict"] for f in findings if f["check"] == "mqtt"] == ["ok"]
        assert (run.returncode, gateway.served.truth().switchings) == (1, before)
