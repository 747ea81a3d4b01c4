"""Trips on a mean, and trips that end by themselves."""

import pytest

from lrec_ctl.control.signals import Request
from lrec_ctl.control.status import status_of
from tests.disturbances import DISTURBANCES, PLAIN, on_plugs, one_probe, with_retries
from tests.rooms import charging


def read_for(bench, w_m2, duration_s):
    bench.sim.inject("probe-reads", "p1", w_m2=w_m2)
    bench.advance(duration_s)
    bench.sim.repair("probe-reads")


def test_a_mean_trips_when_it_passes_the_limit_and_no_sooner():
    bench = charging(one_probe(average_s=20), settings=PLAIN)
    bench.advance(20)
    read_for(bench, 0.8, 1)
    bench.keeps(lambda: bench.state == "running", 30)
    (probe,) = status_of(bench.snapshot())["probes"]
    assert probe["average_s"] == 20 and 0.2 < probe["mean_w_m2"] < 0.4
    bench.sim.inject("background", w_m2=1.0)
    assert bench.wait(lambda: bench.state == "tripped", 4) > 1
    assert "averaged" in bench.latch.reason and not bench.on()


def test_the_top_of_the_range_trips_at_once_in_spite_of_a_mean():
    bench = charging(one_probe(average_s=360, top="1 W/m2"))
    bench.advance(20)
    bench.sim.inject("probe-at-top", "p1")
    bench.wait(lambda: bench.state == "tripped", 0.25)


def test_a_room_that_suddenly_doubles_is_turned_down_before_its_mean_trips():
    bench = charging(one_probe(average_s=40), settings=PLAIN)
    bench.advance(45)
    bench.sim.inject("reflection", extra_db=3)
    bench.keeps(lambda: bench.state == "running", 60)
    assert bench.sim.truth().exposure < 0.9


def tripped(per_hour):
    bench = charging(with_retries(one_probe(), per_hour), settings=PLAIN)
    read_for(bench, 0.6, 0.3)
    assert bench.state == "tripped"
    return bench


def test_a_retry_waits_for_the_cause_to_go_and_has_a_lower_budget():
    bench = tripped(2)
    bench.sim.inject("background", w_m2=0.5)
    bench.keeps(lambda: bench.state == "tripped", 30)
    bench.sim.repair()
    bench.sim.inject("probe-silent", "p1")
    bench.keeps(lambda: bench.state == "tripped", 30)
    bench.sim.repair()
    assert bench.wait(bench.is_at_plan, 12) > 5
    assert bench.snapshot().budget < 0.45
    bench.wait(lambda: bench.snapshot().budget > 0.75, 120)


def test_a_room_that_stays_stronger_trips_once():
    bench = charging(with_retries(one_probe()), settings=PLAIN)
    bench.sim.inject("reflection", extra_db=4)
    bench.advance(200)
    assert sum(line.startswith("tripped") for line in bench.log) == 1
    assert bench.on() and bench.sim.truth().over_limit_s < 0.3


def test_retries_are_counted_through_a_kill():
    bench = tripped(1)
    bench.kill()
    bench.revive()
    bench.wait(bench.on, 15)
    bench.kill()
    bench.revive()
    read_for(bench, 0.6, 0.5)
    bench.keeps(lambda: bench.state == "tripped", 100)
    bench.kill()
    bench.memory = bench.memory.after(3600)
    bench.revive()
    bench.wait(bench.on, 30)


@pytest.mark.parametrize("after_a_trip", [False, True])
def test_a_stop_never_ends_by_itself(after_a_trip):
    bench = tripped(60) if after_a_trip else charging(with_retries(one_probe(), 60))
    bench.request(Request("stop"))
    read_for(bench, 0.6, 0.3)
    bench.keeps(lambda: not bench.on(), 20)
    bench.kill()
    bench.revive()
    bench.keeps(lambda: not bench.on(), 40)


@pytest.mark.parametrize("name", [name for name in DISTURBANCES if "ades" not in name][:3])
def test_noise_costs_little_energy_and_no_trip(name):
    calm, noisy = (DISTURBANCES[name].run(120, disturbed=it).sim.truth() for it in (False, True))
    assert noisy.delivered_j > 0.9 * calm.delivered_j and noisy.peak_exposure < 0.8
    assert noisy.chargers["c1"].switch_ons == 1


@pytest.mark.parametrize(("w_m2", "for_s"), [(0.5, 1), (0.15, 15)])
def test_a_retry_brings_back_a_plug_that_a_passing_source_put_off(w_m2, for_s):
    bench = charging(with_retries(on_plugs(one_probe())), settings=PLAIN)
    bench.sim.inject("background", w_m2=w_m2)
    bench.advance(for_s)
    bench.sim.repair()
    assert not bench.on()
    bench.wait(bench.on, 60)
    bench.advance(15)  # A lower background is measured twice.
    bench.keeps(bench.on, 40)


def test_a_plug_in_a_room_that_stays_stronger_is_tried_only_once_more():
    bench = charging(with_retries(on_plugs(one_probe())), settings=PLAIN)
    bench.sim.inject("reflection", extra_db=4)
    bench.advance(300)
    assert bench.sim.truth().chargers["c1"].switch_ons == 2
