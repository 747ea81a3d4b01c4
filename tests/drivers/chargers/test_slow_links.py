"""The whole controller with an instrument at the far end of a slow link."""

from functools import cache

import pytest

from tests.drivers import bench as driver_bench
from tests.rooms import Bench, room_data

INSTRUMENTS = ["keysight-scpi", "windfreak-synthhd", "minicircuits-rcdat", "minicircuits-rudat"]
RUN_S = 120


@cache
def run(control, round_trip_s, plug="tasmota-plug", from_s=0, lease_s=3, run_s=RUN_S):
    data = room_data()
    charger = {"id": "c1", "profile": "generic-transmitter", "position": [2.6, 1.8, 3.0]}
    charger |= {"control": control, "port": "socket://127.0.0.1:5025", "amplifier_gain_db": 28}
    charger |= {"interlock": {"control": plug, "topic": "amp"}, "antenna_gain_dbi": 8}
    data["charger"] = [charger | ({"source_dbm": 0} if "circuits" in control else {})]
    data["probe"], data["node"] = data["probe"][:1], data["node"][3:4]
    data["control"] = {"lease_s": lease_s}
    bench = Bench(data)
    bench.advance(from_s)
    for way in ("commands", "reports") if round_trip_s else ():
        bench.sim.inject(f"{way}-delayed", "c1", delay_s=round_trip_s / 2)
    bench.advance(run_s - from_s)
    assert bench.peak <= 1
    return bench


def switch_ons(bench):
    return bench.sim.truth().chargers["c1"].switch_ons


@pytest.mark.parametrize("round_trip_s", [0.1, 0.5])
@pytest.mark.parametrize("control", INSTRUMENTS)
def test_a_slow_link_costs_little_energy_and_no_switching(control, round_trip_s):
    slow, quick = run(control, round_trip_s), run(control, 0)
    assert slow.sim.truth().delivered_j >= 0.95 * quick.sim.truth().delivered_j > 0
    assert switch_ons(slow) <= switch_ons(quick)


@pytest.mark.parametrize("control", INSTRUMENTS)
def test_a_link_that_turns_slow_opens_the_relay_once_at_most(control):
    bench = run(control, 0.5, "shelly-plug", from_s=15, run_s=45)
    assert bench.is_at_plan() and switch_ons(bench) <= 2


@pytest.mark.parametrize(
    ("round_trip_s", "said"), [(0.9, "raise lease_s to 5"), (1.2, "faster link"), (2.4, "delay")]
)
def test_a_link_too_slow_for_the_lease_is_named_and_does_not_wear_the_relay(round_trip_s, said):
    bench = run("keysight-scpi", round_trip_s, run_s=40)
    assert any(said in line for line in bench.log)
    assert switch_ons(bench) <= 1


def test_the_lease_that_it_advises_works():
    bench = run("keysight-scpi", 0.9, lease_s=5, run_s=40)
    assert bench.is_at_plan() and switch_ons(bench) == 1


def far_away(profile, round_trip_s):
    bench = driver_bench.Bench(driver_bench.device(profile))
    bench.up.delay_ticks = bench.down.delay_ticks = round(round_trip_s * 25)
    return bench


@pytest.mark.parametrize("control", INSTRUMENTS)
def test_read_backs_that_always_overlap_still_set_it_up_and_follow_each_level(control):
    bench = far_away(control, 0.64)
    bench.run(6)
    for level in (20.0, 25.0, 30.0, None):
        bench.run(0.5, level)
        assert bench.level == level


@pytest.mark.parametrize("control", INSTRUMENTS[:2])
def test_a_switch_on_that_waits_for_its_level_never_follows_an_off(control):
    bench = far_away(control, 0.16)
    bench.run(6.4)
    bench.tell_twin(b"SOUR:POW 5\n" if "scpi" in control else b"W5")
    bench.run(0.4)
    bench.has_controller = False
    bench.command(20.0)
    bench.run(0.04)
    bench.command(None)
    assert {report.eirp_dbm for report in bench.run(2)} == {None}
    assert bench.level is None


@pytest.mark.parametrize("control", INSTRUMENTS)
def test_a_command_just_after_another_does_not_wait_a_round_trip_for_its_turn(control):
    bench = far_away(control, 0.48)
    bench.run(8, 20.0)
    bench.has_controller = False
    bench.run(0.5)
    for _ in range(2):
        bench.command(20.0)
        bench.run(0.1)
    bench.run(0.44)
    assert bench.last.ticket == bench.commands[-1].ticket
