"""What probes have learnt of a room: it is hard to lose, and does not keep a sound site dark."""

from dataclasses import replace

import pytest

from lrec_ctl.control.signals import Request
from tests.disturbances import ASIDE, PLAIN, on_plugs, one_probe, with_retries
from tests.rooms import CHARGERS, Bench, room_data

FAR = [5.8, 3.8, 1]
DESK = [[2, 1], [4, 1], [4, 3], [2, 3]]
COT = {"name": "cot", "area": [[5, 0], [6, 0], [6, 1], [5, 1]], "limit": "0.04 W/m2"}


def room(data, seed=0, **settings):
    return Bench(
        data, seed=seed, settings=replace(PLAIN, furniture=0, node_period_s=10, **settings)
    )


def for_a_while(bench, duration_s, fault, **params):
    bench.sim.inject(fault, **params)
    bench.advance(duration_s)
    bench.sim.repair(fault)


@pytest.mark.parametrize(
    ("keys", "noise_db", "w_m2"), [({}, 0.5, 0.2), ({"average_s": 30}, 0, 0.2), ({}, 0, 0.13)]
)
def test_a_probe_that_saturates_does_not_wear_an_excess_away(keys, noise_db, w_m2):
    bench = room(one_probe(**keys), extra_db=3)
    bench.advance(30)
    bench.sim.inject("probe-stuck-low", w_m2=w_m2)
    bench.sim.inject("probe-noisy", noise_db=noise_db)
    bench.advance(150)
    assert bench.snapshot().budget < 0.45 and bench.peak < 0.9


@pytest.mark.parametrize(("fault", "params"), [("deaf", {}), ("stuck-low", {"w_m2": 0.05})])
def test_a_slow_link_does_not_take_a_dead_probe_past_its_test(fault, params):
    bench = room(one_probe(), extra_db=3)
    bench.sim.inject(f"probe-{fault}", **params)
    for charger in CHARGERS:
        bench.sim.inject("commands-delayed", charger, delay_s=0.9)
    bench.advance(25)
    assert 0 < bench.peak < 1


def test_a_background_does_not_hide_a_stronger_room_from_a_far_probe():
    bench = room(one_probe(FAR), extra_db=3, background_w_m2=0.05)
    bench.advance(20)
    assert 0.7 < bench.peak < 1


def test_measuring_a_known_background_again_does_not_explain_a_true_excess_away():
    bench = room(on_plugs(one_probe(FAR)), extra_db=3, background_w_m2=0.05)
    bench.advance(100)
    assert bench.sim.truth().chargers["c1"].switch_ons == 1


@pytest.mark.parametrize("extra_db", [0, 1])
def test_a_background_that_arrives_under_power_is_measured_for_a_strict_zones_sake(extra_db):
    bench = room(one_probe() | {"zone": [COT]}, extra_db=extra_db)
    bench.advance(15)
    bench.sim.inject("background", w_m2=0.02)
    bench.advance(10)
    bench.keeps(lambda: bench.sim.truth().exposure < 0.85, 10)
    assert bench.on()


@pytest.mark.parametrize(("burst_w_m2", "w_m2"), [(0, 0.012), (0, 0.014), (0.07, 0.025)])
def test_so_is_a_small_one_and_one_that_an_earlier_burst_outshone(burst_w_m2, w_m2):
    bench = room(one_probe() | {"zone": [COT]})
    bench.advance(15)
    for_a_while(bench, 0.3, "background", w_m2=burst_w_m2)
    bench.advance(6)
    bench.sim.inject("background", w_m2=w_m2)
    bench.advance(10)
    bench.keeps(lambda: bench.sim.truth().exposure < 0.85, 10)
    assert bench.on()


def test_so_is_one_that_finds_the_relays_allowance_spent():
    data = on_plugs(one_probe()) | {"zone": [COT | {"limit": "0.06 W/m2"}]}
    data["node"] = [data["node"][3] | {"capacity_j": 1e5}]
    bench = room(data)
    for _ in range(25):
        bench.advance(12)
        for_a_while(bench, 4, "probe-silent")
    bench.wait(bench.on, 400)
    bench.advance(10)
    bench.sim.inject("background", w_m2=0.05)
    bench.advance(20)
    assert 0 < bench.sim.truth().over_limit_s < 3


@pytest.mark.parametrize("zones", [[], [COT | {"area": DESK, "limit": "0.2 W/m2"}]])
def test_many_slow_and_noisy_probes_do_not_keep_each_other_measuring(zones):
    data = one_probe(average_s=30) | {"zone": zones}
    data["probe"] = [
        data["probe"][0] | {"id": f"p{n}", "port": f"/dev/p{n}", "position": [n / 2, 2, 1.5]}
        for n in range(1, 11)
    ]
    bench = room(data, background_w_m2=0.03)
    bench.sim.inject("probe-slow", period_s=2)
    bench.sim.inject("probe-noisy", noise_db=0.3)
    bench.advance(10)
    assert bench.on()


def sensed(data, **areas):
    """Zones of the cot's limit, each with a sensor of its own."""
    data["presence"] = [
        {"id": name, "profile": "reference-presence", "port": f"/dev/{name}"} for name in areas
    ]
    data["zone"] = [
        COT | {"name": name, "area": area, "sensors": [name], "vacant_after_s": 5}
        for name, area in areas.items()
    ]
    return data


def test_so_is_one_that_only_the_probe_of_an_empty_zone_sees():
    bench = room(sensed(one_probe(), cot=COT["area"], desk=DESK))
    bench.sim.inject("person-enters", zone="cot")
    bench.advance(20)
    bench.sim.inject("background", w_m2=0.02)
    bench.advance(10)
    bench.keeps(lambda: bench.sim.truth().exposure < 0.85, 10)
    assert bench.on()


def with_a_probe_in_a_strict_zone():
    data = room_data() | {"zone": [{"name": "desk", "area": DESK, "limit": "0.1 W/m2"}]}
    data["probe"][0]["position"], data["probe"][1]["position"] = [3, 2, 2], [5, 2, 1.5]
    return data


@pytest.mark.parametrize(("w_m2", "loss_db"), [(0.05, 6), (0.085, 60)])
def test_a_probe_that_reads_low_cannot_clear_its_zone_of_anothers_background(w_m2, loss_db):
    bench = room(with_a_probe_in_a_strict_zone(), background_w_m2=w_m2)
    bench.sim.inject("probe-shadow", "p1", loss_db=loss_db)
    bench.advance(30)
    assert bench.peak < 0.9


@pytest.mark.parametrize("at_s", [30.2, 30.7])
def test_nor_can_one_that_last_measured_before_that_background_came(at_s):
    bench = room(with_a_probe_in_a_strict_zone())
    bench.sim.inject("probe-shadow", "p1", loss_db=4.5)
    bench.advance(at_s)
    bench.sim.inject("background", w_m2=0.05)
    bench.advance(10)
    bench.keeps(lambda: bench.sim.truth().exposure < 0.9, 10)


@pytest.mark.parametrize(("w_m2", "loss_db"), [(0.02, 8), (0.01, 10)])
def test_a_resume_ends_the_darkness_that_a_past_shadow_on_it_left(w_m2, loss_db):
    bench = room(with_a_probe_in_a_strict_zone())
    bench.sim.inject("background", "p1", w_m2=w_m2)
    bench.advance(15)
    bench.sim.inject("background", "p2", w_m2=0.1)
    bench.advance(40)
    for_a_while(bench, 60, "probe-shadow", device="p1", loss_db=loss_db)
    assert not bench.on()
    bench.resume()
    bench.advance(40)
    assert bench.on() and bench.state == "running"


def test_but_while_the_shadow_lasts_that_trial_ends_at_its_first_answer():
    bench = room(with_a_probe_in_a_strict_zone(), background_w_m2=0.085)
    bench.sim.inject("probe-shadow", "p1", loss_db=10)
    bench.advance(15)
    for _ in range(2):
        bench.resume()
        bench.advance(30)
    assert bench.sim.truth().over_limit_s < 4 and not bench.on()


def test_a_sound_one_can_once_it_has_answered_and_a_restart_keeps_that():
    bench = room(with_a_probe_in_a_strict_zone())
    bench.sim.inject("background", "p2", w_m2=0.085)
    bench.keeps(lambda: not bench.on(), 15)
    assert "resume" in bench.reason("c1")
    bench.resume()
    bench.advance(40)
    assert bench.on()
    bench.kill()
    bench.revive()
    bench.advance(20)
    assert bench.on() and bench.peak < 0.9


def test_a_full_trial_that_brings_no_power_leaves_the_excess_as_sure_as_it_was():
    bench = room(with_retries(one_probe()), extra_db=3)
    bench.advance(20)
    for action, stays_s in (("take-out", 120), ("put-back", 0)):
        for name in CHARGERS:
            bench.request(Request(action, "a test", name))
        bench.advance(stays_s)
    for_a_while(bench, 8, "probe-shadow", loss_db=6)
    assert bench.on() and bench.peak < 0.9


def test_a_shadow_at_a_resume_does_not_erase_an_excess():
    bench = room(one_probe(), extra_db=3)
    bench.advance(20)
    bench.request(Request("stop"))
    bench.resume()
    for_a_while(bench, 8, "probe-shadow", loss_db=6)
    bench.advance(20)
    assert bench.on() and bench.peak < 0.9


def test_a_resume_soon_ends_an_excess_that_is_gone():
    bench = room(one_probe(ASIDE))
    bench.advance(10)
    for_a_while(bench, 0.4, "background", w_m2=0.2)
    assert bench.snapshot().budget < 0.3
    bench.advance(3)
    bench.resume()
    bench.wait(lambda: bench.snapshot().budget > 0.75, 15)


def test_a_long_shadow_does_not_lower_a_background():
    bench = room(one_probe(), background_w_m2=0.16)
    bench.advance(20)
    for_a_while(bench, 30, "probe-shadow", loss_db=10)
    assert bench.peak < 0.81


@pytest.mark.parametrize("seed", [6, 13])
def test_noise_does_not_take_the_ramp_past_the_limit_in_a_stronger_room(seed):
    bench = room(one_probe(ASIDE), seed, extra_db=3)
    bench.sim.inject("probe-noisy", noise_db=1)
    bench.sim.inject("probe-slow", period_s=2)
    bench.advance(60)
    assert 0.6 < bench.peak < 1


def test_an_excess_still_fades_after_a_reload():
    bench = room(with_retries(one_probe(indoors=True)))
    bench.advance(20)
    for_a_while(bench, 0.4, "background", w_m2=0.8)
    bench.advance(15)
    bench.reload(bench.site)
    bench.advance(5)
    assert bench.snapshot().budget < 0.5
    bench.wait(lambda: bench.engine.memory(bench.now_s).probes[0].excess < 1.5, 120)


def test_retries_try_again_once_a_source_that_outlasted_the_first_trial_has_gone():
    bench = room(with_retries(on_plugs(one_probe())))
    bench.advance(15)
    for_a_while(bench, 90, "background", w_m2=0.15)
    bench.wait(bench.on, 400)


def test_a_missing_probe_does_not_keep_a_resume_from_ending_anothers_background():
    data = room_data()
    data["probe"][1]["guards"] = ["c3"]
    bench = room(data)
    bench.sim.inject("device-missing", "p2")
    for_a_while(bench, 8, "background", w_m2=0.37)
    assert not bench.on()
    bench.resume()
    bench.wait(bench.on, 10)
