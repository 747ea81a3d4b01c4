"""A second controller on the same chargers gives no power."""

import json
import subprocess

import pytest

from lrec_ctl.daemon.control_socket import call
from lrec_drivers.messages import Packet, PowerCommand
from lrec_drivers.registry import driver_class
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
        assert "another controller" in str(json.loads(run.stdout)["findings"])
        assert (run.returncode, gateway.served.truth().switchings) == (1, before)
