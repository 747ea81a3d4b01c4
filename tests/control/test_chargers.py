import pytest

from lrec_ctl.simulation.room import RoomSettings
from tests.rooms import Bench, charging, favour, room_data


def test_a_charger_that_emits_more_than_told_stays_off_until_resume():
    bench = charging(settings=RoomSettings.exact())
    bench.sim.inject("charger-wrong-level", "c1", offset_db=0.5)
    bench.wait(lambda: "c1" not in bench.on(), 0.6)
    bench.sim.repair()
    bench.keeps(lambda: "c1" not in bench.on(), 60)
    assert "then resume" in bench.reason("c1")
    assert bench.on()
    bench.resume()
    bench.wait(lambda: "c1" in bench.on(), 5)


def test_the_others_make_room_for_a_charger_that_is_on_without_being_told():
    bench = charging(settings=RoomSettings.exact())
    favour(bench, None)
    bench.wait(lambda: not bench.on(), 3)
    bench.sim.inject("charger-stuck", "c1", eirp_dbm=26)
    favour(bench, "n5")
    bench.wait(lambda: "c3" in bench.on(), 6)
    bench.advance(10)
    assert bench.peak <= bench.site.scene.budget
    assert "without being told" in bench.reason("c1")
    assert bench.snapshot().exposure_bound <= bench.site.scene.budget


def test_a_disobedient_charger_that_falls_silent_is_not_trusted_to_keep_its_lease():
    bench = charging(settings=RoomSettings(extra_db=-6))
    bench.sim.inject("charger-stuck", "c2", eirp_dbm=36)
    bench.advance(1)
    bench.sim.inject("charger-mute", "c2")
    bench.keeps(lambda: bench.on() == {"c2"}, 30)
    assert bench.snapshot().exposure_bound > 1


def test_a_charger_that_emits_less_than_told_is_named_and_tried_again():
    bench = charging()
    bench.sim.inject("charger-wrong-level", "c1", offset_db=-3)
    bench.wait(lambda: "dBm when told" in bench.reason("c1"), 1)
    bench.sim.repair()
    bench.wait(lambda: "c1" in bench.on() and bench.is_at_plan(), 10)


def test_a_rebooted_charger_gets_its_power_back():
    bench = charging()
    bench.sim.inject("reboot", "c1")
    assert "c1" not in bench.on()
    bench.wait(bench.is_at_plan, 1.5)
    assert "c1: rebooted" in bench.log


def test_chargers_on_each_others_ports_get_no_power():
    """Zigbee2MQTT 7601, Klipper 5186: two USB ports swap names."""
    bench = Bench()
    bench.sim.inject("ports-swapped", "c1", other="c2")
    bench.keeps(lambda: bench.on() <= {"c3"}, 15)
    assert bench.on() == {"c3"}
    assert "not heard from" in bench.reason("c1")


def test_a_capped_charger_that_is_not_heard_from_counts_at_its_hardwares_top():
    data = room_data()
    data["charger"][0]["max_eirp_dbm"] = 21
    bench = Bench(data)
    bench.sim.inject("cable-pulled", "c1")
    bench.keeps(lambda: not bench.on(), 3)
    assert bench.snapshot().chargers[0].may_emit_dbm == 36
    bench.wait(bench.on, 5)


def generator_room(**switching):
    data = room_data()
    data["charger"][0] |= {
        "profile": "generic-transmitter",
        "control": "keysight-scpi",
        "amplifier_gain_db": 25,
        **switching,
    }
    return data


def test_an_unleased_charger_out_of_touch_counts_as_on_for_good():
    bench = charging(generator_room(unleased=True), settings=RoomSettings.exact())
    assert bench.snapshot().chargers[0].unleased
    bench.sim.inject("cable-pulled", "c1")
    favour(bench, "n3")
    bench.advance(120)
    assert bench.on() > {"c1"}
    assert "until it reads back off" in bench.reason("c1")
    assert bench.peak <= bench.site.scene.budget


@pytest.mark.parametrize("lost", ["c1", "c1-interlock"])
def test_losing_either_half_of_an_interlocked_charger_ends_its_power(lost):
    interlock = {"control": "tasmota-plug", "topic": "plug"}
    bench = Bench(generator_room(interlock=interlock, min_dwell_s=0))
    bench.wait(lambda: "c1" in bench.on() and bench.is_at_plan(), 10)
    bench.sim.inject("charger-deaf", lost)
    bench.wait(lambda: "c1" not in bench.on(), 3.1)
    bench.keeps(lambda: "c1" not in bench.on(), 10)
    bench.sim.repair()
    bench.wait(lambda: "c1" in bench.on(), 15)
    assert bench.peak <= 1


def test_a_relay_rests_between_switch_ons():
    data = room_data()
    data["charger"][0]["min_dwell_s"] = 30
    bench = charging(data)
    bench.sim.inject("probe-silent", "p1")
    bench.wait(lambda: not bench.on(), 4)
    bench.sim.repair()
    bench.keeps(lambda: "c1" not in bench.on(), 30 - bench.now_s)
    assert "relay" in bench.reason("c1")
    bench.wait(lambda: "c1" in bench.on(), 6)
