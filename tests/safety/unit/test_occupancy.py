import math

import pytest

from lrec_ctl.physics.scene import PresenceSensor
from lrec_ctl.safety.occupancy import Occupancy
from tests.safety.unit.scenes import JUST, scene, zone


def watched_by(*sensors, after_s=2.0):
    sensors = sensors or (PresenceSensor("r1", 3),)
    names = tuple(sensor.id for sensor in sensors)
    zones = (zone("desk", 1, sensors=names, vacant_after_s=after_s), zone("bed", 1, sensors=()))
    return Occupancy(scene(zones=zones, presence=sensors))


def test_every_zone_starts_occupied():
    assert watched_by(after_s=0).vacant(1e6) == set()


def test_a_zone_is_vacant_from_its_delay_until_its_sensor_is_stale():
    occupancy = watched_by()
    occupancy.add("r1", False, 10)
    occupancy.add("r1", False, 11)
    vacant = [occupancy.vacant(now_s) for now_s in (12 - JUST, 12, 14 - JUST, 14)]
    assert vacant == [set(), {"desk"}, {"desk"}, set()]


@pytest.mark.parametrize("news", [lambda o: o.add("r1", True, 12), lambda o: o.doubt("r1")])
def test_an_entry_or_a_doubt_ends_a_vacancy_at_once_and_the_delay_starts_again(news):
    occupancy = watched_by()
    occupancy.add("r1", False, 10)
    news(occupancy)
    assert not occupancy.vacant(12)
    occupancy.add("r1", False, 12.5)
    assert occupancy.vacant_from_s(occupancy.zones[0], 12.5) == 14.5


@pytest.mark.parametrize(("read_s", "from_s"), [(13 - JUST, 12), (13, 15)])
def test_a_gap_in_which_the_sensor_went_stale_starts_the_delay_again(read_s, from_s):
    occupancy = watched_by()
    occupancy.add("r1", False, 10)
    occupancy.add("r1", False, read_s)
    assert occupancy.vacant_from_s(occupancy.zones[0], read_s) == from_s


def test_a_late_word_of_empty_does_not_date_from_before_an_entry():
    occupancy = watched_by()
    occupancy.add("r1", True, 10)
    occupancy.add("r1", False, 5)
    assert occupancy.vacant_from_s(occupancy.zones[0], 10) == 12


def test_every_sensor_of_a_zone_must_be_fresh_and_have_said_empty_for_the_delay():
    occupancy = watched_by(PresenceSensor("r1", 10), PresenceSensor("r2", 3, shows_life=False))
    occupancy.add("r1", False, 0)
    assert not occupancy.vacant(2)
    occupancy.add("r2", False, 2)
    assert [bool(occupancy.vacant(now_s)) for now_s in (3, 4, 5)] == [False, True, False]


def test_sensors_that_look_the_same_dead_empty_no_zone():
    occupancy = watched_by(PresenceSensor("r1", 3, shows_life=False))
    occupancy.add("r1", False, 0)
    assert not occupancy.vacant(2)


def test_the_next_moment_to_look_is_when_the_first_fresh_sensor_goes_stale():
    occupancy = watched_by(PresenceSensor("r1", 10), PresenceSensor("r2", 3))
    assert occupancy.next_stale_s(0) == math.inf
    occupancy.add("r1", False, 1)
    occupancy.add("r2", False, 1)
    assert [occupancy.next_stale_s(now_s) for now_s in (1, 4, 11)] == [4, 11, math.inf]
