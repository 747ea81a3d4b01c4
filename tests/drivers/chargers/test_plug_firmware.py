"""Plugs as their firmware really behaves: restarts, slow loops, settings left on them, errors."""

from dataclasses import replace

import pytest

from lrec_sim.twin import Message
from tests.drivers.bench import Bench, device, running

AS_FIRST_RELEASED = {"PowerOnState": 0, "SetOption0": 0, "SetOption63": 1, "PulseTime1": 30}
ON_AGAIN = "ON Power1#State=0 DO Power1 1 ENDON"


def tasmota(lease_s=3.0, **flash):
    bench = Bench(replace(device("tasmota-plug"), lease_s=lease_s))
    bench.twin.flash |= flash
    return bench


def restart_and_never_return(bench):
    bench.unplug()
    bench.twin.restart(bench.now_s)
    bench.run(bench.device.lease_s + 0.1)


def test_a_warm_restart_with_no_saved_state_and_no_scan_leaves_the_relay_closed_for_good():
    bench = tasmota(**AS_FIRST_RELEASED)
    bench.tell_twin(b"ON", "cmnd/sample/POWER")
    restart_and_never_return(bench)
    assert (bench.level, bench.twin.power) == (36, False)


@pytest.mark.parametrize("is_esp8266", [True, False])
@pytest.mark.parametrize("found", [{}, AS_FIRST_RELEASED, {"SetOption0": 0, "SetOption47": 2}])
def test_after_a_warm_restart_the_relay_opens_within_a_lease(found, is_esp8266):
    bench = tasmota(**found)
    bench.twin.is_esp8266 = is_esp8266
    while bench.level is None:  # From its very first switch-on.
        bench.run(0.02, 36)
        assert bench.now_s < 5
    restart_and_never_return(bench)
    assert bench.level is None


@pytest.mark.parametrize(("sleep_ms", "cycle_s"), [(50, 0.1), (50, 0.02), (250, 0.1)])
def test_at_a_fast_cycle_nothing_piles_up_ahead_of_an_off(sleep_ms, cycle_s):
    bench = tasmota(60.0, Sleep=sleep_ms)
    bench.has_controller = False
    for step in range(round(20 / cycle_s)):
        bench.command(36)
        bench.run(cycle_s)
        assert step * cycle_s < 10 or len(bench.twin.waiting) <= 6
    assert bench.level == 36
    bench.command(None)
    bench.run(0.36)
    assert bench.level is None


@pytest.mark.parametrize("profile", ["tasmota-plug", "shelly-plug"])
def test_a_plug_that_stalls_is_sent_little_and_then_recovers(profile):
    bench = running(profile)
    bench.down.stalled = True
    bench.run(30)
    assert len(bench.down.queue) <= 25
    bench.down.stalled = False
    bench.run(3)
    assert (bench.level, bench.last.ticket) == (36, bench.commands[-1].ticket)


@pytest.mark.parametrize(
    ("version", "has_time_server", "is_told"),
    [("9.5.0(tasmota)", False, True), ("11.1.0", True, False), ("14.1.0", False, False)],
)
def test_firmware_that_freezes_with_no_time_server_is_named(version, has_time_server, is_told):
    bench = tasmota()
    bench.twin.version, bench.twin.has_time_server = version, has_time_server
    bench.run(5)
    assert bench.notices().count("NtpServer1") == is_told


def on_the_console(bench, *commands):
    """With an underscore before them, which keeps their results off MQTT."""
    for command in commands:
        name, _, text = command.partition(" ")
        bench.twin.execute(Message(text.encode(), f"cmnd/sample/{name}"), bench.now_s)


@pytest.mark.parametrize("is_running", [False, True])
@pytest.mark.parametrize(
    ("name", "left", "mended"),
    [
        ("PowerOnState", 1, 0),
        ("SetOption0", 0, 1),
        ("SetOption63", 1, 0),
        ("SetOption47", 20, 0),
        ("SaveData", 0, 1),
        ("PowerLock1", 1, 0),
        ("Timers", 1, 0),
        ("Sleep", 200, 50),
    ],
)
def test_a_tasmota_setting_is_put_right_within_seconds(name, left, mended, is_running):
    bench = running("tasmota-plug") if is_running else tasmota()
    bench.refereed = False
    on_the_console(bench, f"{name} {left}")
    bench.run(10 if name == "Sleep" else 7, 36)
    assert bench.twin.flash[name] == mended
    bench.run(2)
    assert (bench.level, bench.last.blocker) == (36, None)


@pytest.mark.parametrize(
    ("commands", "named"),
    [((f"Rule2 {ON_AGAIN}", "Rule2 1"), "Rule2"), (("SetOption85 1",), "SetOption85")],
)
def test_what_else_could_switch_a_tasmota_blocks_it_by_name_until_it_is_gone(commands, named):
    bench = running("tasmota-plug")
    bench.run(1, None)
    on_the_console(bench, *commands)
    bench.run(6)
    assert {report.eirp_dbm for report in bench.run(2, 36)} == {None}
    assert f"{named} 0" in bench.last.blocker
    on_the_console(bench, f"{named} 0")
    bench.run(3)
    assert bench.level == 36


def test_a_tasmota_that_lacks_the_newer_settings_works_and_raises_no_alarm():
    bench = tasmota()
    for name in ("SetOption47", "SetOption85", "Timers"):
        del bench.twin.flash[name]
    bench.run(12, 36)
    assert (bench.level, bench.notices()) == (36, "")


SWITCH_ON = {"method": "switch.set", "params": {"id": 0, "on": True}}
LOCAL_ON = "http://127.0.0.1/rpc/Switch.Set?id=0&on=true"


@pytest.mark.parametrize(
    ("kind", "entry", "named"),
    [
        ("jobs", {"id": 3, "enable": True, "calls": [SWITCH_ON]}, "schedule 3"),
        ("jobs", {"id": 3, "enable": False, "calls": [SWITCH_ON]}, None),
        ("jobs", {"id": 1, "enable": True, "calls": [{"method": "Shelly.Update"}]}, None),
        ("scripts", {"id": 2, "name": "mine", "enable": False, "running": True}, "script 2"),
        ("scripts", {"id": 1, "name": "aioshelly_ble_integration", "running": True}, None),
        ("hooks", {"id": 4, "enable": True, "urls": [LOCAL_ON]}, "webhook 4"),
    ],
)
def test_what_else_could_switch_a_shelly_blocks_it_by_name_until_it_is_gone(kind, entry, named):
    bench = running("shelly-plug")
    getattr(bench.twin, kind).append(entry)
    bench.run(7)
    assert bench.level == (None if named else 36)
    assert named in bench.last.blocker if named else bench.last.blocker is None
    getattr(bench.twin, kind).clear()
    bench.run(3)
    assert bench.level == 36


@pytest.mark.parametrize("failing_s", [1.5, 8])
@pytest.mark.parametrize(
    "methods",
    [{"Switch.Set"}, {"Switch.GetStatus"}, {"Switch.Set", "Switch.GetConfig", "Script.List"}],
)
def test_a_shelly_recovers_from_passing_errors(methods, failing_s):
    bench = running("shelly-plug")
    bench.twin.failing = methods
    bench.run(failing_s)
    assert failing_s > 2 or bench.level == 36
    bench.twin.failing = set()
    bench.run(2)
    assert (bench.level, bench.last.blocker, bench.last.leased) == (36, None, True)
    assert "Precondition failed" in bench.notices()


def test_an_off_that_a_shelly_refused_is_not_taken_as_done_and_is_sent_again():
    bench = running("shelly-plug")
    bench.twin.failing = {"Switch.Set"}
    assert {(r.eirp_dbm, r.ticket) for r in bench.run(1.5, None)} == {(36, None)}
    bench.twin.failing = set()
    bench.run(0.5)
    assert (bench.level, bench.last.ticket) == (None, bench.commands[-1].ticket)
