import re
from dataclasses import replace

from benchmarks.layouts import charger, hall, rectangle
from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Probe, Zone
from lrec_ctl.planning.advice import site_warnings
from tests.planning.sites import room


def loud(name="big", dbm=35.0):
    return charger(name, (4, 3, 2.6), levels_dbm=(dbm,))


def test_a_sound_site_gets_no_warning():
    assert site_warnings(room(loud(dbm=20), probes=(Probe("p", (4, 3, 1.8), ("big",)),))) == []


def test_each_mend_offered_where_no_charger_can_be_on_does_help():
    (warning,) = site_warnings(room(loud()))
    assert warning.startswith("no charger can be on")
    less_db, away_m = map(float, re.search(r"by (\S+) dB, mount it (\S+) m", warning).groups())
    assert site_warnings(room(loud(dbm=35 - less_db))) == []
    assert site_warnings(room(loud(dbm=35.2 - less_db))) != []
    assert site_warnings(room(replace(loud(), position=(4, 3, 2 + away_m)))) == []
    assert site_warnings(room(replace(loud(), keep_out_m=away_m))) == []


def test_the_zone_or_the_probe_that_bars_a_charger_is_named():
    zone = Zone("desks", rectangle(3, 2, 5, 4), Limit.flat(0.001))
    (by_zone,) = site_warnings(room(loud(dbm=20), charger("ok", (40, 0, 9)), zones=(zone,)))
    (by_probe,) = site_warnings(room(loud(dbm=20), probes=(Probe("p", (4, 3, 2.5), ("big",)),)))
    assert by_zone.startswith('charger "big" can never be on')
    assert 'in zone "desks"' in by_zone
    assert 'brings probe "p"' in by_probe


def test_a_probe_watches_only_the_chargers_that_it_guards():
    (warning,) = site_warnings(room(loud(dbm=20), probes=(Probe("p", (4, 3, 1.8), ()),)))
    assert "watched by no probe" in warning
    assert warning.endswith("(4.00, 3.00, 2.00)")


def test_many_unwatched_chargers_take_few_lines():
    warnings = site_warnings(replace(hall(50), probes=(Probe("p", (0, 0, 1), ()),)))
    assert len(warnings) == 4
    assert warnings[-1].endswith("and 39 more")


def test_a_site_without_chargers_says_so():
    assert "[[charger]]" in site_warnings(room())[0]


def test_a_probe_whose_floor_is_too_high_is_named_and_watches_nothing():
    probe = Probe("p", (4, 3, 1.8), ("big",), floor_w_m2=0.0027)
    blind, unwatched = site_warnings(room(loud(dbm=20), probes=(probe,)))
    assert 'probe "p" cannot see its chargers' in blind and "watched by no probe" in unwatched
