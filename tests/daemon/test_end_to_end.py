"""The daemon as a process, over ptys and Mosquitto. Times are measured in benchmarks/."""

import json
import os
import signal
import stat

import psutil
import pytest

from tests.live import Gateway, has_ended, lrec_ctl, wait_for
from tests.rooms import room_data


@pytest.fixture
def gateway(tmp_path):
    with Gateway(tmp_path) as gateway:
        yield gateway.start().charging()
        assert gateway.served.truth().peak_exposure <= 1
        assert "Traceback" not in gateway.log


def operate(gateway, *args):
    return lrec_ctl(*args, "--state-dir", gateway.state_dir)


def test_sigterm_turns_all_off_and_exits_0(gateway):
    assert "c1 set to" in gateway.log
    gateway.process.terminate()
    assert gateway.process.wait(30) == 0
    assert not gateway.on()
    assert gateway.served.truth().delivered_j > 0
    assert "no daemon is running" in operate(gateway, "status").stderr


def test_a_trip_survives_a_kill_and_only_resume_ends_it(gateway):
    gateway.served.inject("probe-reads", "p2", w_m2=0.7)
    wait_for(lambda: not gateway.on() and gateway.status()["state"] == "tripped")
    planners = psutil.Process(gateway.process.pid).children(recursive=True)
    assert planners
    gateway.kill()
    gateway.start()
    wait_for(lambda: all(map(has_ended, planners)))
    wait_for(lambda: any(probe["w_m2"] == 0.7 for probe in gateway.status().get("probes", ())))
    status = json.loads(operate(gateway, "status", "--json").stdout)
    assert (status["state"], status["trip"]["w_m2"]) == ("tripped", 0.7)
    refused = operate(gateway, "resume")
    assert (refused.returncode, "over the limit" in refused.stderr) == (1, True)
    gateway.served.repair()
    wait_for(lambda: operate(gateway, "resume").returncode == 0)
    gateway.charging()


def test_stop_and_status_go_over_a_socket_that_others_cannot_open(gateway):
    assert stat.S_IMODE((gateway.state_dir / "control.sock").stat().st_mode) == 0o660
    assert "as planned" in operate(gateway, "status").stdout
    assert "stopped by the command line" in operate(gateway, "stop").stdout
    wait_for(lambda: not gateway.on())
    second = lrec_ctl("run", gateway.site_file, "--state-dir", gateway.state_dir)
    assert (second.returncode, "already running" in second.stderr) == (1, True)
    assert gateway.status()["state"] == "stopped"


@pytest.mark.parametrize(("fault", "probe"), [("probe-silent", "p1"), ("probe-retained", "p2")])
def test_a_probe_without_readings_holds_the_power_off(gateway, fault, probe):
    gateway.served.inject(fault, probe)
    wait_for(lambda: not gateway.on() and gateway.status()["state"] == "holding")
    gateway.served.repair()
    gateway.charging()


def test_leases_end_the_power_of_a_frozen_daemon_and_of_a_killed_one(gateway):
    gateway.process.send_signal(signal.SIGSTOP)
    wait_for(lambda: not gateway.on())
    gateway.process.send_signal(signal.SIGCONT)
    gateway.charging().kill()
    wait_for(lambda: not gateway.on())
    gateway.start().charging()


@pytest.mark.parametrize(
    ("fault", "device", "affected"), [("broker-lost", None, "c3"), ("cable-pulled", "c1", "c1")]
)
def test_power_ends_with_a_link_and_returns_with_it(gateway, fault, device, affected):
    """evcc 8337, Zigbee2MQTT 9629: the broker restarts."""
    gateway.served.inject(fault, device)
    wait_for(lambda: affected not in gateway.on() and "no link" in gateway.log)
    gateway.served.repair()
    wait_for(lambda: affected in gateway.on())
    wait_for(lambda: all(node["age_s"] < 2 for node in gateway.status()["nodes"]))


def test_a_planner_and_a_verifier_that_die_are_replaced(gateway):
    planner, verifier = psutil.Process(gateway.process.pid).children()
    planner.kill()
    verifier.kill()
    for node in room_data()["node"]:
        gateway.served.inject("node-energy", node["id"], energy_j=50)
    wait_for(lambda: all(c["planned_dbm"] is None for c in gateway.status()["chargers"]))


def test_sighup_keeps_the_old_site_if_the_new_is_bad_and_else_takes_the_new(gateway):
    good = gateway.site_file.read_text()
    gateway.site_file.write_text(good.replace("limit", "limti"))
    gateway.process.send_signal(signal.SIGHUP)
    wait_for(lambda: "reload refused" in gateway.log)
    assert "limti" in gateway.log
    gateway.charging()
    gateway.site_file.write_text(good.replace("0.4 W/m2", "0.2 W/m2"))
    gateway.process.send_signal(signal.SIGHUP)
    wait_for(lambda: gateway.status()["probes"][0]["limit_w_m2"] == 0.2)
    gateway.charging()
    assert gateway.served.truth().exposure < 0.4
    assert len(psutil.Process(gateway.process.pid).children()) == 2


def test_a_log_that_nobody_reads_does_not_hold_up_a_trip(tmp_path):
    unread, full = os.pipe()
    os.set_blocking(full, False)
    with pytest.raises(BlockingIOError):
        while True:
            os.write(full, b"x" * 4096)
    os.set_blocking(full, True)
    with Gateway(tmp_path) as gateway:
        gateway.start(stderr=full).charging()
        gateway.served.inject("probe-reads", "p1", w_m2=1)
        wait_for(lambda: gateway.status()["state"] == "tripped" and not gateway.on())
        gateway.process.terminate()
        assert gateway.process.wait(30) == 0
    os.close(unread)
    os.close(full)
