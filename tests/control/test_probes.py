from dataclasses import replace

import pytest

from lrec_ctl.safety.probes.averages import Averages
from lrec_ctl.simulation.room import RoomSettings
from tests.rooms import Bench, charging, favour, room_data


def test_a_probe_frozen_in_the_dark_stops_the_first_step_up():
    bench = Bench()
    bench.advance(0.7)
    bench.sim.inject("probe-frozen", "p1")
    bench.wait(bench.on, 3)
    bench.wait(lambda: not bench.on(), 3.5)
    assert bench.peak < 0.5
    assert "p1 is frozen" in bench.snapshot().reason
    bench.keeps(lambda: bench.state == "holding", 100)
    assert bench.peak < 0.5
    bench.sim.repair()
    bench.wait(bench.is_at_plan, 6)


def test_a_probe_frozen_under_power_is_caught_at_the_next_change():
    bench = charging()
    bench.sim.inject("probe-frozen", "p1")
    favour(bench, None)
    bench.wait(lambda: bench.state == "holding", 6)
    favour(bench, "n1")
    bench.keeps(lambda: not bench.on(), 9)
    bench.keeps(lambda: bench.state == "holding" and bench.sim.truth().exposure < 0.5, 60)


def test_a_probe_frozen_under_steady_power_is_caught_by_a_dip():
    bench = charging()
    bench.sim.inject("probe-frozen", "p1")
    bench.wait(lambda: bench.state == "holding" and not bench.on(), 65)


def test_a_probe_frozen_at_its_true_dark_value_is_tried_again_on_resume():
    bench = Bench(settings=RoomSettings.exact())
    bench.sim.inject("probe-reads", "p1", w_m2=0)
    bench.wait(lambda: bench.state == "holding", 6)
    bench.sim.repair()
    bench.keeps(lambda: not bench.on(), 10)
    assert bench.resume() is None
    bench.wait(bench.is_at_plan, 6)


@pytest.mark.parametrize("nodes_are_full", [False, True])
def test_a_probe_without_noise_on_a_quiet_site_raises_no_alarm(nodes_are_full):
    bench = charging(settings=RoomSettings.exact())
    if nodes_are_full:
        favour(bench, None)
    bench.advance(300)
    assert not any(line.startswith(("holding", "tripped")) for line in bench.log)
    assert bool(bench.on()) != nodes_are_full


def test_a_probe_that_cannot_see_the_chargers_may_keep_one_value():
    data = room_data()
    data["site"]["area"] = [[0, 0], [40, 0], [40, 4], [0, 4]]
    data["probe"][1]["position"] = [39, 2, 1]
    bench = Bench(data)
    bench.sim.inject("probe-reads", "p2", w_m2=0)
    bench.wait(bench.is_at_plan, 6)
    bench.keeps(bench.is_at_plan, 100)


def test_a_probe_at_the_top_of_its_range_trips_though_that_is_under_the_limit():
    data = room_data()
    data["probe"][0]["top"] = "0.39 W/m2"
    bench = charging(data)
    bench.sim.inject("probe-at-top", "p1")
    bench.wait(lambda: not bench.on(), 0.6)
    assert "top of its range" in bench.latch.reason


def test_a_probe_in_a_zone_trips_at_the_zones_limit():
    data = room_data()
    data["zone"] = [
        {"name": "desk", "area": [[3.4, 0], [6, 0], [6, 4], [3.4, 4]], "limit": "0.1 W/m2"}
    ]
    bench = charging(data)
    bench.sim.inject("probe-reads", "p2", w_m2=0.11)
    bench.wait(lambda: bench.state == "tripped", 0.6)


def test_the_background_comes_out_of_the_budget_until_it_is_measured_to_be_gone():
    bench = Bench(settings=RoomSettings.exact())
    bench.sim.inject("background", w_m2=0.2)
    bench.wait(bench.is_at_plan, 8)
    assert bench.snapshot().budget == pytest.approx(bench.site.scene.budget - 0.5)
    bench.advance(20)
    assert bench.peak <= bench.site.scene.budget
    bench.sim.repair()
    bench.keeps(lambda: bench.snapshot().budget < 0.3, 2)
    bench.wait(lambda: not bench.on(), 60)
    assert bench.snapshot().budget < 0.3
    bench.wait(lambda: bench.sim.truth().exposure > 0.7, 60)


def test_a_background_is_taken_to_reach_a_strict_zone_that_has_no_probe():
    data = room_data()
    data["zone"] = [{"name": "cot", "area": [[5, 0], [6, 0], [6, 1], [5, 1]], "limit": "0.04 W/m2"}]
    bench = charging(data, settings=RoomSettings(ripple_db=0, background_w_m2=0.015))
    bench.advance(10)
    assert 0.6 < bench.peak <= 0.81


def test_a_reading_above_the_prediction_shrinks_the_budget_which_recovers_slowly():
    bench = charging(settings=RoomSettings.exact())
    model = bench.site.scene.budget
    bench.sim.inject("reflection", extra_db=0.9)
    bench.wait(lambda: bench.sim.room.probe_exposure("p1") < 0.85, 1.5)
    bench.advance(5)
    shrunk = bench.snapshot().budget
    assert shrunk < 0.9 * model
    bench.sim.repair()
    bench.advance(2)
    assert bench.snapshot().budget < 1.05 * shrunk
    bench.keeps(lambda: bench.snapshot().budget <= model, 60)
    assert bench.snapshot().budget == pytest.approx(model)
    assert bench.state == "running"


def test_a_new_source_that_a_far_probe_sees_is_measured_as_background():
    data = room_data()
    data["site"]["area"] = [[0, 0], [40, 0], [40, 4], [0, 4]]
    data["probe"][1]["position"] = [39, 2, 1]
    bench = charging(data)
    bench.sim.inject("background", "p2", w_m2=0.08)
    bench.wait(lambda: not bench.on(), 1)
    bench.wait(bench.is_at_plan, 6)
    assert bench.snapshot().budget == pytest.approx(0.59, abs=0.03)


def test_a_low_reading_never_widens_the_budget():
    bench = charging(settings=RoomSettings(extra_db=-6))
    bench.keeps(lambda: bench.snapshot().budget <= bench.site.scene.budget, 30)


def test_losing_one_probe_does_not_raise_the_chargers_that_it_does_not_guard():
    """evcc 22839: a failed read raised power."""
    data = room_data()
    data["probe"][0]["guards"] = ["c1"]
    bench = charging(data)
    before_dbm = bench.powers()["c3"]
    bench.sim.inject("probe-silent", "p1")
    bench.keeps(lambda: bench.powers()["c3"] == before_dbm, 130)
    assert "c1" not in bench.on()


def test_averages_weigh_by_time_and_leave_gaps_out():
    averages = Averages()
    for second in range(1, 1801):
        if not 600 < second <= 1440:
            averages.add(1.0 if second <= 600 else 3.0, 1.0, second)
    assert averages.over(360, 1800) == pytest.approx(3.0)
    assert averages.over(1800, 1800) == pytest.approx((600 + 3 * 360) / 960)
    assert averages.over(360, 5000) is None


def test_one_low_reading_does_not_erase_the_background():
    bench = Bench(settings=RoomSettings(background_w_m2=0.12))
    favour(bench, None)
    bench.advance(5)
    bench.sim.inject("probe-reads", w_m2=0)
    favour(bench, "n1")
    bench.advance(0.9)
    bench.sim.repair()
    bench.wait(bench.is_at_plan, 6)
    assert bench.snapshot().budget < 0.5


def test_a_small_new_background_at_a_far_probe_does_not_starve_the_site_for_good():
    data = room_data()
    data["site"]["area"] = [[0, 0], [40, 0], [40, 4], [0, 4]]
    data["probe"][1]["position"] = [39, 2, 1]
    bench = charging(data)
    bench.sim.inject("background", "p2", w_m2=0.012)
    bench.wait(lambda: bench.snapshot().budget < 0.4, 1)
    bench.wait(lambda: bench.snapshot().budget > 0.75 and bench.is_at_plan(), 70)


def test_a_probe_that_barely_sees_the_chargers_is_tested_by_a_dip_to_off():
    data = room_data()
    data["site"]["area"] = [[0, 0], [9, 0], [9, 4], [0, 4]]
    data["probe"][1]["position"] = [6.3, 2, 2]
    bench = charging(data)
    probe = bench.snapshot().probes[1]
    assert 0.02 < probe.predicted_w_m2 / 2.56 / 0.4 < 0.05
    bench.sim.inject("probe-frozen", "p2")
    bench.wait(lambda: bench.state == "holding", 65)


@pytest.mark.parametrize("time_constant_s", [0.25, 0.5])
def test_a_probe_that_smooths_does_not_lure_the_steps_past_the_limit(time_constant_s, mocker):
    bench = Bench(settings=RoomSettings(ripple_db=0, gain_error_db=0, extra_db=3))
    room, shown = bench.sim.room, {"p1": 0.0, "p2": 0.0}
    mocker.patch.object(room, "probe_w_m2", lambda name: shown[name])
    seen = []
    for _ in range(400):
        bench.advance(0.02)
        seen.append(room.probe_exposure("p1"))
        for name in shown:
            shown[name] += (0.4 * room.probe_exposure(name) - shown[name]) * 0.02 / time_constant_s
    assert max(seen) < 1 and max(seen[-100:]) > 0.5


def test_what_a_slow_probe_still_shows_after_a_restart_is_not_taken_for_background():
    bench = charging()
    bench.sim.inject("reports-delayed", "p1", delay_s=1.0)
    bench.advance(2)
    bench.kill()
    bench.revive()
    bench.wait(lambda: not bench.on(), 1)
    bench.wait(bench.is_at_plan, 10)
    assert bench.snapshot().budget > 0.75


@pytest.mark.parametrize("chargers", [1, 3])
def test_a_charger_that_loses_its_supply_does_not_make_a_probe_count_as_frozen(chargers):
    data = room_data()
    del data["charger"][chargers:]
    bench = charging(data, settings=replace(RoomSettings.exact(), background_w_m2=0.01))
    bench.sim.inject("device-missing", "c1")
    bench.keeps(lambda: bench.state == "running", 20)
    bench.sim.repair()
    bench.wait(lambda: "c1" in bench.on(), 10)


def test_a_probe_that_drops_to_zero_under_power_is_caught_by_a_dip():
    bench = charging()
    bench.sim.inject("probe-reads", "p1", w_m2=0)
    bench.wait(lambda: bench.state == "holding" and not bench.on(), 65)
