"""Each row of the table in docs/safety.md, judged by the simulator's true exposure."""

import tracemalloc

import pytest

from lrec_ctl.simulation.room import RoomSettings
from tests.rooms import CHARGERS, Bench, charging, favour, room_data


def test_a_probe_over_the_limit_turns_all_off_at_once_and_latches():
    """Klipper 3413: a trip that nobody could explain."""
    bench = charging()
    before = bench.powers()
    bench.sim.inject("probe-reads", "p1", w_m2=0.41)
    bench.wait(lambda: bench.state == "tripped", 0.6)
    assert not bench.on()
    bench.sim.repair()
    bench.keeps(lambda: not bench.on() and bench.state == "tripped", 30)
    trip = bench.latch.trip
    assert (trip.probe, trip.w_m2, trip.limit_w_m2, trip.eirp_dbm) == ("p1", 0.41, 0.4, before)
    assert len(trip.samples) > 4
    assert trip.samples[-1] == (0, 0.41)


@pytest.mark.parametrize("fault", ["silent", "nan", "negative", "garbage", "retained"])
def test_a_probe_without_readings_holds_all_off_until_it_is_well(fault):
    """evcc 14248: a heartbeat outlived the meter. Zigbee2MQTT 1720: cached readings came again."""
    bench = charging()
    bench.sim.inject(f"probe-{fault}", "p2")
    bench.wait(lambda: not bench.on(), 3.0)
    assert bench.state == "holding"
    assert "p2 is stale" in bench.reason("c1")
    bench.keeps(lambda: not bench.on(), 20)
    bench.sim.repair()
    bench.wait(bench.is_at_plan, 5)
    assert bench.state == "running"
    assert bench.peak <= 1


@pytest.mark.parametrize("halt", [Bench.kill, Bench.freeze])
def test_without_the_daemon_leases_end_the_power(halt):
    bench = charging()
    halt(bench)
    bench.wait(lambda: not bench.on(), 3.0)
    bench.advance(10)
    bench.revive()
    bench.wait(bench.is_at_plan, 10)
    assert bench.peak <= 1


def test_readings_that_waited_out_a_freeze_are_not_fresh():
    bench = charging()
    bench.freeze()
    bench.advance(2)
    bench.sim.inject("probe-silent")
    bench.advance(10)
    bench.revive()
    bench.keeps(lambda: not bench.on(), 10)


def test_a_restart_straight_after_a_kill_does_not_add_to_what_is_still_on():
    bench = charging()
    favour(bench, "n1")
    bench.wait(lambda: bench.powers()["c1"] >= 30, 5)
    bench.kill()
    favour(bench, "n3")
    bench.sim.inject("cable-pulled", "c1")
    bench.revive()
    bench.wait(lambda: (bench.powers()["c2"] or 0) >= 30, 10)
    assert bench.peak <= 1


@pytest.mark.parametrize(
    ("fault", "device", "affected"),
    [("broker-lost", None, "c3"), ("cable-pulled", "c1", "c1"), ("cable-pulled", "p1", "c1")],
)
def test_a_lost_link_ends_the_power_within_the_lease_and_it_comes_back(fault, device, affected):
    bench = charging()
    assert affected in bench.on()
    bench.sim.inject(fault, device)
    bench.wait(lambda: affected not in bench.on(), 3.0)
    bench.keeps(lambda: affected not in bench.on(), 15)
    assert "no link" in bench.reason(affected)
    bench.sim.repair()
    bench.wait(lambda: affected in bench.on() and bench.is_at_plan(), 10)
    assert bench.peak <= 1


@pytest.mark.parametrize("fault", ["charger-deaf", "charger-mute"])
def test_a_silent_chargers_headroom_is_taken_only_after_its_lease(fault):
    bench = charging(settings=RoomSettings.exact())
    favour(bench, "n1")
    bench.wait(lambda: bench.powers()["c1"] >= 30, 5)
    bench.sim.inject(fault, "c1")
    favour(bench, "n3")
    assert bench.wait(lambda: (bench.powers()["c2"] or 0) >= 30, 9) > 3
    assert "c1" not in bench.on()
    assert bench.peak <= bench.site.scene.budget


@pytest.mark.parametrize(
    ("fault", "params"),
    [
        ("charger-late", {"delay_s": 0.3}),
        ("commands-delayed", {"delay_s": 1.0}),
        ("commands-delayed", {"delay_s": 2.5}),
        ("commands-dropped", {"share": 0.5}),
        ("commands-duplicated", {"delay_s": 0.8}),
        ("commands-reordered", {"delay_s": 1.2}),
        ("commands-replayed", {"every_s": 0.7}),
        ("reports-delayed", {"delay_s": 1.0}),
        ("reports-duplicated", {"delay_s": 2.0}),
        ("reports-reordered", {"delay_s": 1.2}),
    ],
)
def test_mangled_traffic_never_takes_exposure_past_the_budget(fault, params):
    data = room_data()
    del data["probe"]  # The emission bounds alone must do it.
    bench = charging(data, settings=RoomSettings.exact())
    bench.sim.inject(fault, "c1", **params)
    for turn, node_id in enumerate(["n1", "n3", "n1", "n5", "n1", "n3"] * 2):
        favour(bench, node_id)
        bench.advance(4.3)
        if turn == 6:
            bench.sim.inject("cable-pulled", "c1")
            bench.advance(1)
            bench.sim.repair("cable-pulled")
    truth = bench.sim.truth()
    assert truth.switchings > 12
    assert 0.7 < truth.peak_exposure <= bench.site.scene.budget


def test_a_flood_delays_no_trip_and_fills_no_memory():
    bench = charging()
    bench.sim.inject("flood", "p2", per_s=10_000)
    bench.advance(0.5)
    tracemalloc.start()
    bench.advance(2)
    kept_bytes, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept_bytes < 200_000
    assert bench.is_at_plan()
    bench.sim.inject("probe-reads", "p2", w_m2=1)
    bench.wait(lambda: not bench.on(), 0.5)


def test_the_rest_runs_without_a_charger_that_is_missing_at_the_start():
    """evcc 14496: one device offline at the start."""
    bench = Bench()
    bench.sim.inject("device-missing", "c1")
    bench.keeps(lambda: not bench.on(), 3)
    bench.wait(bench.is_at_plan, 5)
    assert "not heard from yet" in bench.reason("c1")
    bench.sim.repair()
    bench.wait(lambda: "c1" in bench.on(), 10)


def test_a_probe_missing_at_the_start_holds_only_what_it_guards():
    data = room_data()
    data["probe"][0]["guards"] = ["c1"]
    bench = Bench(data)
    bench.sim.inject("device-missing", "p1")
    bench.wait(lambda: "c3" in bench.on(), 6)
    bench.keeps(lambda: "c1" not in bench.on(), 10)
    assert bench.state == "holding"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("probe", ["p1", None])
def test_a_room_that_reflects_3_db_more_ends_under_the_limit_without_a_trip(probe, seed):
    bench = Bench(seed=seed, settings=RoomSettings(ripple_db=0, gain_error_db=0))
    bench.sim.inject("reflection", probe, extra_db=3)
    bench.wait(bench.on, 3)
    bench.wait(bench.is_at_plan, 3)
    bench.keeps(lambda: bench.sim.room.probe_exposure("p1") < 1, 100)
    assert bench.state == "running"
    assert bench.sim.room.probe_exposure("p1") > 0.55


def test_a_room_just_like_the_model_reaches_its_plan_within_3_s():
    bench = Bench(settings=RoomSettings.exact())
    bench.wait(bench.on, 3)
    bench.wait(bench.is_at_plan, 3)
    assert bench.on() == set(CHARGERS)
    assert bench.sim.truth().exposure > 0.72


def test_all_go_off_when_a_stuck_charger_leaves_no_certificate_and_the_planner_is_slow():
    data = room_data()
    del data["probe"]
    bench = charging(data, settings=RoomSettings.exact())
    bench.plan_s = 1e6
    bench.sim.inject("charger-stuck", "c1", eirp_dbm=31.5)
    assert bench.sim.truth().exposure > 1
    bench.wait(lambda: bench.on() == {"c1"}, 0.6)
    bench.keeps(lambda: bench.sim.truth().exposure < 1, 10)


def test_a_charger_whose_clock_is_3_percent_slow_counts_as_on_until_it_is_off():
    data = room_data() | {"control": {"lease_s": 50}}
    bench = Bench(data, settings=RoomSettings.exact())
    bench.sim.inject("clock-drift", "c1", rate=0.97)
    bench.wait(bench.is_at_plan, 7)
    bench.sim.inject("cable-pulled", "c1")
    assert bench.wait(lambda: bench.snapshot().chargers[0].may_emit_dbm is None, 53) > 51
    assert "c1" not in bench.on()
