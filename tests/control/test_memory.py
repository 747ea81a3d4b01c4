"""What is unconfirmed, learnt or barred outlives a reload and a kill."""

from dataclasses import replace

import pytest

from lrec_ctl.control.signals import Request
from lrec_ctl.control.status import status_of
from tests.control.test_chargers import generator_room
from tests.disturbances import PLAIN, on_plugs, one_probe
from tests.rooms import Bench, charging, favour, room_data, site_of


def reload(bench, data):
    done = []
    bench.reload(site_of(data), then=lambda: done.append(True))
    bench.wait(lambda: done, 40)


def kill(bench, data):
    bench.kill()
    bench.revive(site_of(data))


CHANGES = pytest.mark.parametrize("change", [reload, kill])


def without(data, kind, name):
    return data | {kind: [entry for entry in data[kind] if entry["id"] != name]}


def test_a_charger_that_the_new_file_drops_is_waited_out_after_a_kill():
    data = room_data() | {"control": {"lease_s": 30}}
    bench = charging(data, settings=PLAIN)
    bench.sim.inject("cable-pulled", "c1")
    later = without(room_data(), "charger", "c1")
    for _ in range(2):
        kill(bench, later)
        bench.advance(2)
    assert "c1 of the earlier site file may still be on" in bench.reason("c2")
    assert bench.snapshot().exposure_bound is None
    assert bench.wait(bench.on, 40) > 20
    bench.advance(10)
    assert bench.peak <= bench.site.scene.budget


def test_a_longer_lease_of_the_run_before_is_waited_out():
    bench = charging(room_data() | {"control": {"lease_s": 30}}, settings=PLAIN)
    bench.sim.inject("cable-pulled", "c1")
    kill(bench, room_data())
    bench.keeps(lambda: bench.snapshot().chargers[0].may_emit_dbm == 36, 30)
    assert bench.peak <= bench.site.scene.budget


def test_another_device_under_an_old_id_does_not_vouch_for_the_old_one():
    data = room_data() | {"control": {"lease_s": 30}}
    bench = charging(data, settings=PLAIN)
    data["charger"][0]["port"] = "/dev/other"
    kill(bench, data)
    bench.advance(2)
    assert "earlier site file" in bench.reason("c2")


@CHANGES
def test_an_unleased_charger_that_is_dropped_unconfirmed_needs_an_operator(change):
    data = generator_room(unleased=True)
    bench = charging(data, settings=PLAIN)
    bench.sim.inject("cable-pulled", "c1")
    change(bench, without(data, "charger", "c1"))
    bench.advance(2)
    bench.keeps(lambda: not bench.on(), 60)
    assert "switch it off by hand, then resume" in status_of(bench.snapshot())["warnings"][0]
    bench.resume()
    bench.wait(bench.on, 10)


def test_a_reload_after_every_charger_confirmed_off_waits_for_nothing():
    data = one_probe()
    both = on_plugs(one_probe())
    both["charger"].append(data["charger"][1])
    bench = charging(both)
    reload(bench, data | {"charger": data["charger"][1:2]})
    bench.wait(bench.on, 3)


def test_a_tighter_limit_binds_at_once_although_a_plug_is_off_the_network():
    data = on_plugs(one_probe())
    data["charger"][0]["position"] = [1, 1, 3.55]
    data["charger"].append(room_data()["charger"][2])
    data["exposure"]["limit"] = "2 W/m2"
    bench = charging(data, settings=PLAIN)
    bench.sim.inject("charger-deaf", "c1")
    bench.advance(5)
    data["exposure"]["limit"] = "0.4 W/m2"
    bench.reload(site_of(data))
    bench.advance(0.05)
    bench.sim.inject("site-limit", w_m2=0.4)
    assert not bench.on()
    bench.keeps(lambda: bench.sim.truth().exposure < 0.8, 100)
    assert bench.snapshot().probes[0].limit_w_m2 == 0.4 and "c3" in bench.on()


@CHANGES
@pytest.mark.parametrize("keeps_the_probe", [True, False])
@pytest.mark.parametrize("room", [{"extra_db": 3}, {"background_w_m2": 0.16}])
def test_what_a_probe_found_is_kept(change, keeps_the_probe, room):
    data = one_probe(guards=["c1"])
    bench = Bench(data, settings=replace(PLAIN, **room))
    bench.advance(20)
    bench.sim.inject("probe-deaf", "p1")
    change(bench, data if keeps_the_probe else data | {"probe": []})
    bench.advance(20)
    assert bench.on() and bench.peak < 1
    if not keeps_the_probe:
        assert "of an earlier site file" in "".join(status_of(bench.snapshot())["warnings"])
        bench.resume()
        assert bench.snapshot().budget == bench.site.scene.budget


@CHANGES
def test_a_probe_that_failed_must_answer_before_the_hold_ends(change):
    bench = Bench(one_probe())
    bench.sim.inject("probe-deaf", "p1")
    bench.wait(lambda: bench.state == "holding", 8)
    favour(bench, None)
    change(bench, one_probe())
    bench.keeps(lambda: bench.state != "running", 10)


@CHANGES
def test_a_barred_charger_stays_barred_even_through_a_file_without_it(change):
    bench = charging(settings=PLAIN)
    bench.sim.inject("charger-wrong-level", "c1", offset_db=0.5)
    bench.advance(2)
    bench.sim.repair()
    change(bench, without(room_data(), "charger", "c1"))
    bench.advance(5)
    change(bench, room_data())
    bench.keeps(lambda: "c1" not in bench.on(), 15)
    assert "barred" in bench.reason("c1") and bench.on()
    bench.resume()
    bench.wait(lambda: "c1" in bench.on(), 8)


@CHANGES
def test_a_charger_out_of_service_stays_out_and_the_others_take_its_place(change):
    bench = charging(settings=PLAIN)
    before_dbm = bench.powers()["c2"]
    bench.request(Request("take-out", "Ada", "c1"))
    assert "c1" not in bench.on()
    change(bench, room_data())
    bench.resume()
    bench.keeps(lambda: "c1" not in bench.on(), 10)
    assert bench.powers()["c2"] > before_dbm and bench.reason("c1") == "out of service"
    bench.request(Request("put-back", "Ada", "c1"))
    bench.wait(lambda: "c1" in bench.on(), 5)
    assert bench.peak <= bench.site.scene.budget


def test_a_late_reading_of_the_old_field_does_not_trip_a_tighter_limit():
    data = one_probe()
    bench = charging(data, settings=PLAIN)
    bench.sim.inject("reports-delayed", "p1", delay_s=0.45)
    bench.advance(1)
    data["exposure"]["limit"] = "0.1 W/m2"
    reload(bench, data)
    bench.wait(bench.is_at_plan, 8)
