"""Zones whose limit lapses, judged by where people really are."""

import pytest

from lrec_ctl.control.signals import Received
from lrec_drivers.messages import Packet
from tests.disturbances import PLAIN
from tests.rooms import Bench, room_data, site_of

WEST, EAST = [[0, 0], [3, 0], [3, 4], [0, 4]], [[3, 0], [6, 0], [6, 4], [3, 4]]


def office_data(vacant_after_s=5):
    """Two strict zones, each with a sensor and a probe."""
    data = room_data()
    data["presence"] = [
        {"id": "r1", "profile": "reference-presence", "port": "/dev/r1"},
        {"id": "r2", "profile": "reference-presence", "topic": "room/r2"},
    ]
    data["zone"] = [
        {"name": name, "area": area, "limit": "0.1 W/m2", "sensors": [sensor]}
        | {"vacant_after_s": vacant_after_s}
        for name, area, sensor in [("west", WEST, "r1"), ("east", EAST, "r2")]
    ]
    return data


def occupied(bench):
    return {zone.name for zone in bench.snapshot().zones if zone.occupied}


def west(bench):
    """Exposure there as a share of the zone's limit, whether or not that binds."""
    return bench.sim.truth().zones["west"].exposure


def empty_office(data=None):
    bench = Bench(data or office_data(), settings=PLAIN)
    bench.keeps(lambda: west(bench) <= 0.8, 5)
    bench.wait(lambda: west(bench) > 2.8, 5)
    bench.advance(1.13)
    return bench


def test_only_the_zones_limit_lapses():
    bench = empty_office()
    bench.keeps(lambda: bench.state == "running" and west(bench) > 2.8, 20)
    assert bench.sim.truth().site.peak_exposure <= bench.site.scene.budget
    bench.sim.inject("probe-reads", "p1", w_m2=0.41)
    bench.wait(lambda: bench.state == "tripped", 0.25)


def test_an_entry_lowers_power_with_no_planner_and_no_trip():
    bench = empty_office()
    bench.plan_s = 1e6
    bench.sim.inject("person-enters", zone="west")
    bench.wait(lambda: "west" in occupied(bench), 0.5)
    assert west(bench) <= 0.8
    bench.keeps(lambda: bench.on() and bench.state == "running", 10)


def test_the_zone_that_is_still_empty_gets_its_power_back():
    data = office_data()
    data["charger"][2]["position"] = [5.5, 2, 2.6]
    data["node"][4]["position"] = [5.5, 2, 1]
    bench = Bench(data, settings=PLAIN)
    bench.advance(10)
    bench.sim.inject("person-enters", zone="west")
    bench.advance(5)
    truth = bench.sim.truth()
    assert truth.zones["east"].exposure > 1.5 and west(bench) <= 0.8
    assert truth.zones["west"].over_limit_s < 0.5


def test_a_zones_probe_trips_at_the_zones_limit_once_the_chargers_are_down():
    bench = empty_office()
    bench.sim.inject("person-enters", zone="west")
    bench.sim.inject("probe-reads", "p1", w_m2=0.2)
    assert bench.wait(lambda: bench.state == "tripped", 1.2) > 0.5
    assert bench.latch.trip.limit_w_m2 == 0.1


def test_a_charger_that_does_not_come_down_after_an_entry_trips():
    bench = empty_office()
    bench.sim.inject("charger-deaf", "c1")
    bench.sim.inject("person-enters", zone="west")
    bench.wait(lambda: bench.state == "tripped", 2.1)


@pytest.mark.parametrize(
    ("fault", "sensor", "within_s"),
    [
        ("presence-silent", "r1", 3.05),
        ("presence-garbage", "r1", 0.5),
        ("presence-retained", "r2", 0.5),
        ("cable-pulled", "r1", 0.1),
    ],
)
def test_a_sensor_that_fails_counts_as_occupied(fault, sensor, within_s):
    bench, zone = empty_office(), {"r1": "west", "r2": "east"}[sensor]
    bench.sim.inject(fault, sensor)
    bench.wait(lambda: bench.sim.truth().zones[zone].exposure <= 0.8, within_s)
    bench.keeps(lambda: zone in occupied(bench) and bench.state == "running", 10)
    bench.sim.repair()
    assert bench.wait(lambda: zone not in occupied(bench), 8) >= 5


def test_reports_that_waited_out_a_freeze_do_not_keep_a_zone_empty():
    bench = empty_office()
    bench.freeze()
    bench.advance(4)
    bench.revive()
    bench.advance(0.01)
    bench.keeps(lambda: west(bench) <= 0.8, 4.5)


@pytest.mark.parametrize("reloads", [False, True])
def test_a_restart_and_a_reload_count_as_occupied(reloads):
    bench = empty_office()
    bench.sim.inject("reports-delayed", "p1", delay_s=0.4)
    bench.advance(1)
    if reloads:
        bench.reload(site_of(office_data()))
    else:
        bench.kill()
        bench.revive()
    bench.advance(0.2)
    bench.keeps(lambda: west(bench) <= 0.8, 4.5)
    assert bench.state == "running"


def test_a_zone_needs_every_sensor_and_one_without_any_never_lapses():
    data = office_data()
    data["zone"][0]["sensors"] = ["r1", "r2"]
    del data["zone"][1]["sensors"], data["zone"][1]["vacant_after_s"]
    bench = Bench(data, settings=PLAIN)
    bench.sim.inject("presence-ghost", "r2")
    bench.keeps(lambda: occupied(bench) == {"west"}, 15)
    bench.sim.repair()
    bench.advance(15)
    assert not occupied(bench) and bench.sim.truth().zones["east"].peak_exposure <= 0.8


def test_one_report_of_somebody_starts_the_wait_again():
    bench = empty_office()
    line = b'{"type": "presence", "id": "r1", "occupied": true}\n'
    bench.request(Received("/dev/r1", Packet(line)))
    bench.advance(0.001)
    bench.keeps(lambda: west(bench) <= 0.8, 5)
