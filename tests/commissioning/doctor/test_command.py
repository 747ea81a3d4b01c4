import json
import os
import pty
import signal
import subprocess

import pytest

from lrec_ctl.daemon.latch_store import LatchStore
from lrec_ctl.daemon.state_dir import locked
from lrec_ctl.safety.states import Latch, State
from tests.live import LREC_CTL, Gateway, lrec_ctl, wait_for
from tests.procedures import quick_data


@pytest.fixture
def gateway(tmp_path):
    with Gateway(tmp_path, quick_data()) as gateway:
        gateway.args = (gateway.site_file, "--state-dir", gateway.state_dir)
        yield gateway


def leases(run):
    return [f for f in json.loads(run.stdout)["findings"] if f["check"] == "lease"]


def test_the_doctor_asks_at_a_terminal_and_proves_a_lease_on_real_ports(gateway):
    keyboard, terminal = pty.openpty()
    os.write(keyboard, b"y\n")
    run = lrec_ctl("doctor", *gateway.args, "--json", stdin=terminal)
    os.close(keyboard), os.close(terminal)
    assert run.returncode == 0, run.stdout + run.stderr
    assert "[y/N]" in run.stderr
    assert [lease["verdict"] for lease in leases(run)] == ["ok"]
    assert "its devices are simulated" in run.stdout
    assert not gateway.on() and gateway.served.truth().peak_exposure <= 1


def test_with_nobody_to_ask_the_doctor_does_not_transmit_and_calibrate_refuses(gateway):
    run = lrec_ctl("doctor", *gateway.args, "--json", stdin=subprocess.DEVNULL)
    assert run.returncode == 0 and "give --yes" in leases(run)[0]["text"]
    run = lrec_ctl("calibrate", *gateway.args, stdin=subprocess.DEVNULL)
    assert run.returncode == 2 and "give --yes" in run.stderr
    assert gateway.served.truth().switchings == 0


@pytest.mark.parametrize("command", ["doctor", "calibrate"])
def test_a_running_daemon_and_a_latch_are_honoured(gateway, command):
    with locked(gateway.state_dir):
        run = lrec_ctl(command, *gateway.args, "--yes")
        assert run.returncode == 1 and "already running" in run.stderr
    latches = LatchStore(gateway.state_dir)
    latches.save(Latch(State.STOPPED, "stopped by the cleaner"))
    latches.close()
    run = lrec_ctl(command, *gateway.args, "--yes")
    assert run.returncode == 1 and "stopped by the cleaner" in run.stdout + run.stderr
    assert gateway.served.truth().switchings == 0


def test_ctrl_c_turns_off_even_a_charger_whose_lease_does_not(gateway):
    gateway.served.inject("charger-ignores-lease")
    command = [*LREC_CTL, "doctor", *gateway.args, "--yes"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        wait_for(gateway.on)
        process.send_signal(signal.SIGINT)
        said = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "interrupted; it left no charger on" in said
    assert not gateway.on()
