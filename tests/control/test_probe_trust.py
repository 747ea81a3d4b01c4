"""Probes that lie, die or fade: by the simulator's truth, none may let the limit be passed."""

from dataclasses import replace

import pytest

from lrec_ctl.control.signals import Request
from lrec_ctl.control.status import status_of
from tests.disturbances import ASIDE, PLAIN, on_plugs, one_probe
from tests.rooms import Bench, charging, room_data, site_of

# Waves lie some dB under the model, so it takes more to put that room as far above it.
ROOMS = pytest.mark.parametrize(("indoors", "extra_db"), [(False, 3), (True, 4)])


def warnings(bench):
    return "\n".join(status_of(bench.snapshot())["warnings"])


def stronger_room(data, extra_db, seed=0):
    return Bench(data, seed=seed, settings=replace(PLAIN, extra_db=extra_db, furniture=0))


@ROOMS
@pytest.mark.parametrize("noise_w_m2", [1e-6, 5e-3])
@pytest.mark.parametrize("seed", [0, 3])
def test_resume_gives_a_deaf_probe_a_new_test_and_no_trust(indoors, extra_db, noise_w_m2, seed):
    bench = stronger_room(one_probe(indoors=indoors), extra_db, seed)
    # Indoors the field at the probe is a quarter as strong, and must stay clear of the noise.
    bench.sim.inject("probe-deaf", "p1", noise_w_m2=noise_w_m2 / (4 if indoors else 1))
    bench.wait(lambda: bench.state == "holding", 8)
    for _ in range(3):
        assert bench.resume() is None
        bench.wait(bench.on, 4)
        bench.wait(lambda: not bench.on(), 3.5)
    bench.keeps(lambda: bench.state == "holding", 30)
    assert bench.peak < 1


@pytest.mark.parametrize("position", [None, ASIDE])
def test_the_first_step_leaves_room_at_the_worst_point_wherever_the_probe_stands(position):
    bench = stronger_room(one_probe(position), 3)
    bench.advance(20)
    assert 0.6 < bench.sim.truth().exposure <= bench.peak < 1


@pytest.mark.parametrize(
    ("fault", "params"),
    [("probe-reads", {"w_m2": 0}), ("probe-deaf", {}), ("probe-shadow", {"loss_db": 10})]
    + [("probe-stuck-low", {"w_m2": w_m2}) for w_m2 in (0.1, 0.2)],
)
def test_an_excess_outlives_the_probe_that_found_it(fault, params):
    bench = stronger_room(one_probe(), 3)
    bench.advance(30)
    learnt = bench.snapshot().budget
    assert learnt < 0.5
    bench.sim.inject(fault, "p1", **params)
    bench.advance(200)
    assert bench.peak < 1


@pytest.mark.parametrize("position", [None, [5.8, 3.8, 1]])
def test_resume_after_a_restart_does_not_take_a_dead_probes_word(position):
    bench = stronger_room(one_probe(position), 3)
    bench.advance(20)
    learnt = bench.snapshot().budget
    bench.sim.inject("probe-reads", "p1", w_m2=0)
    bench.kill()
    bench.revive()
    for wait_s in (2, 8):
        bench.advance(wait_s)
        bench.resume()
        assert bench.snapshot().budget <= learnt * 1.03 < 0.7


@pytest.mark.parametrize("indoors", [False, True])
def test_a_background_outlives_the_probe_that_measured_it(indoors):
    bench = Bench(one_probe(indoors=indoors, guards=["c1"]), settings=replace(PLAIN, furniture=0))
    bench.sim.inject("background", w_m2=0.16)
    bench.advance(40)
    bench.sim.inject("probe-reads", "p1", w_m2=0)
    bench.keeps(lambda: bench.snapshot().budget < 0.41, 150)
    assert bench.state == "holding" and bench.on()
    assert bench.peak < 0.81


def test_a_probe_whose_floor_is_too_high_is_named_and_its_chargers_count_as_unwatched():
    data = one_probe([3, 2, 1.2], profile="ets-hi6006")
    data["exposure"]["limit"] = "6 V/m"
    bench = Bench(data)
    bench.sim.inject("probe-reads", "p1", w_m2=0)
    bench.advance(15)
    assert "probe p1 cannot see its chargers at this limit" in warnings(bench)
    assert bench.snapshot().unwatched == ("c1", "c2", "c3")


def test_chargers_count_as_watched_once_their_probe_has_answered():
    bench = Bench()
    bench.advance(0.8)
    assert bench.snapshot().unwatched == ("c1", "c2", "c3")
    bench.wait(bench.is_at_plan, 5)
    assert bench.snapshot().unwatched == () and not warnings(bench)


def test_a_strict_zones_probe_that_has_never_measured_does_not_stand_for_the_zone():
    data = room_data()
    data["zone"] = [{"name": "cot", "area": [[5, 0], [6, 0], [6, 1], [5, 1]], "limit": "0.04 W/m2"}]
    data["probe"][1] |= {"position": [5.5, 0.5, 1.5], "guards": ["c3"]}
    bench = Bench(data, settings=replace(PLAIN, background_w_m2=0.015))
    bench.sim.inject("device-missing", "p2")
    bench.advance(30)
    assert bench.on() and bench.peak <= 0.81


def test_a_silent_probe_raises_no_neighbour_of_a_plug_that_is_resting():
    data = one_probe(guards=["c1"])
    neighbour = data["charger"][2] | {"position": [3.6, 2, 3.0]}
    data = on_plugs(data)
    data["charger"] += [neighbour]
    data["charger"][0]["min_dwell_s"] = 60
    bench = charging(data, settings=PLAIN)
    before = bench.powers()
    assert before["c1"] is not None
    bench.sim.inject("probe-silent", "p1")
    bench.keeps(lambda: (bench.powers()["c3"] or 0) <= (before["c3"] or 0), 70)
    assert "c1" not in bench.on()


@pytest.mark.parametrize("extra_db", [2, 2.5])
def test_an_excess_does_not_fade_in_the_dark(extra_db):
    bench = stronger_room(on_plugs(one_probe([3.5, 2, 1.8])), extra_db)
    bench.advance(200)
    truth = bench.sim.truth()
    assert truth.chargers["c1"].switch_ons == 1 and truth.over_limit_s < 1.5
    assert "if the room has changed since, resume" in bench.reason("c1")
    bench.sim.inject("reflection", extra_db=-extra_db)
    bench.resume()
    bench.wait(bench.on, 10)
    bench.keeps(bench.on, 40)


def test_a_plug_that_a_small_passing_excess_put_off_comes_back_by_itself():
    data = on_plugs(one_probe([3, 2, 2]))
    data["charger"][0]["position"][2] = 3.42
    bench = charging(data, settings=PLAIN)
    bench.advance(10)
    bench.sim.inject("reflection", extra_db=0.7)
    bench.wait(lambda: not bench.on(), 10)
    bench.sim.repair()
    bench.advance(200)
    bench.keeps(bench.on, 60)
    assert bench.peak < 1


@pytest.mark.parametrize("indoors", [False, True])
@pytest.mark.parametrize("background_w_m2", [0, 0.01])
def test_a_shadow_as_power_comes_on_ends_by_itself(indoors, background_w_m2):
    settings = replace(PLAIN, background_w_m2=background_w_m2, furniture=0)
    bench = Bench(one_probe(indoors=indoors), settings=settings)
    bench.sim.inject("probe-shadow", "p1", loss_db=40)
    bench.wait(lambda: bench.state == "holding", 6)
    bench.sim.repair()
    bench.wait(lambda: bench.state == "running" and bench.is_at_plan(), 15)


@pytest.mark.parametrize("data", [one_probe(), on_plugs(one_probe())], ids=["levels", "plug"])
def test_a_probe_in_a_null_is_not_a_dead_probe(data):
    bench = Bench(data, settings=PLAIN)
    bench.sim.inject("probe-shadow", "p1", loss_db=24)
    bench.wait(bench.is_at_plan, 8)
    bench.keeps(lambda: bench.state == "running" and bench.on(), 100)
    assert bench.snapshot().probes[0].trusted


def test_retests_of_a_dead_probe_grow_rarer():
    bench = Bench(on_plugs(one_probe()), settings=PLAIN)
    bench.sim.inject("probe-deaf", "p1")
    bench.advance(330)
    assert 4 <= bench.sim.truth().chargers["c1"].switch_ons <= 6
    assert "move it" in bench.snapshot().reason


def test_a_steady_probe_spends_few_of_a_plugs_switch_ons():
    bench = Bench(on_plugs(one_probe()), settings=replace(PLAIN, noise=0, noise_floor_w_m2=0))
    bench.advance(500)
    assert 2 <= bench.sim.truth().chargers["c1"].switch_ons <= 7
    assert bench.state == "running"


def test_a_relay_keeps_to_its_allowance_whatever_turns_it_off_and_a_restart_adds_none():
    data = on_plugs(one_probe())
    data["charger"][0]["min_dwell_s"] = 0
    bench = Bench(data, settings=PLAIN)
    for turn in range(27):
        bench.advance(8)
        if turn % 2:
            bench.kill()
            bench.revive()
        else:
            bench.request(Request("stop"))
            bench.advance(0.5)
            bench.resume()
    assert bench.sim.truth().chargers["c1"].switch_ons == 25
    bench.advance(4)
    assert "to spare its relay" in bench.reason("c1")
    bench.wait(bench.on, 400)


def test_a_probe_too_slow_for_its_stale_time_is_named():
    bench = Bench(one_probe())
    bench.sim.inject("probe-slow", "p1", period_s=2)
    bench.advance(30)
    assert "p1 reports every 2.0 s" in warnings(bench) and bench.is_at_plan()


@pytest.mark.parametrize("w_m2", [0.05, 0.15])
def test_a_probe_that_saturates_at_the_first_step_is_held(w_m2):
    bench = Bench(one_probe(), settings=PLAIN)
    bench.sim.inject("probe-stuck-low", "p1", w_m2=w_m2)
    bench.wait(lambda: bench.state == "holding", 6)
    bench.advance(100)
    assert bench.sim.truth().chargers["c1"].switch_ons <= 4


def test_a_burst_in_the_dark_does_not_explain_an_excess_away():
    bench = stronger_room(on_plugs(one_probe([3.5, 2, 1.8])), 2.5)
    bench.advance(20)
    bench.sim.inject("background", w_m2=0.15)
    bench.advance(1)
    bench.sim.repair()
    bench.keeps(lambda: not bench.on(), 40)


def test_check_warns_of_a_probe_that_is_too_slow_for_its_stale_time():
    warned = [str(problem) for problem in site_of(one_probe(period_s=2)).warnings]
    assert any("accept a later off with stale_s = 5" in text for text in warned)
    assert not any("stale_s" in str(p) for p in site_of(one_probe(period_s=2, stale_s=5)).warnings)


def test_a_probe_that_is_covered_for_one_measurement_does_not_lower_the_background():
    bench = charging(one_probe(), settings=replace(PLAIN, background_w_m2=0.16))
    bench.sim.inject("probe-shadow", "p1", loss_db=30)
    bench.wait(lambda: not bench.on(), 70)
    bench.wait(bench.on, 5)
    bench.sim.repair()
    bench.keeps(lambda: bench.snapshot().budget < 0.42 and bench.state == "running", 40)


def test_a_probe_that_comes_back_to_life_under_power_does_not_erase_the_background_at_a_resume():
    data = one_probe()
    data["zone"] = [{"name": "cot", "area": [[5, 0], [6, 0], [6, 1], [5, 1]], "limit": "0.04 W/m2"}]
    bench = charging(data, settings=replace(PLAIN, background_w_m2=0.015))
    bench.sim.inject("probe-deaf", "p1")
    bench.resume()
    bench.wait(lambda: not bench.on(), 1)
    bench.wait(bench.on, 5)
    bench.advance(0.5)
    bench.sim.repair()
    bench.advance(30)
    assert bench.on() and bench.peak <= 0.81


def test_a_resume_brings_a_plug_back_for_good_once_its_background_has_gone():
    bench = charging(on_plugs(one_probe([3.5, 2, 1.8])), settings=PLAIN)
    bench.sim.inject("background", w_m2=0.08)
    bench.wait(lambda: not bench.on(), 10)
    bench.keeps(lambda: not bench.on(), 40)
    bench.sim.repair()
    bench.resume()
    bench.advance(30)
    bench.keeps(bench.on, 60)
