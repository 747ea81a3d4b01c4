import math

import numpy as np
import pytest

from lrec_ctl.physics.limits import Band, Limit
from lrec_ctl.physics.scene import Zone
from lrec_ctl.safety.memory import ProbeMemory
from lrec_ctl.safety.probes.budget import Budget, ProbeLimits, Trial, budget_of
from tests.safety.unit.monitors import ready_monitor
from tests.safety.unit.scenes import charger, probe, rectangle, scene, zone

MODEL = 0.64
AWAY = rectangle(3, 3, 4, 4)


def budget(*monitors, limits=None, former=(), trial=None, now_s=0):
    return budget_of(MODEL, monitors, former, limits or [10] * (len(monitors) + 1), trial, now_s)


def test_with_nothing_learnt_the_budget_is_the_models():
    assert budget() == budget(ready_monitor()) == Budget(MODEL)


def test_the_worst_background_is_taken_off_and_the_worst_excess_divides_the_rest():
    found = budget(ready_monitor(background=2.4, excess=1.5), ready_monitor(background=1, excess=2))
    assert (found.share, found.background, found.excess) == pytest.approx((0.2, 0.24, 2))


def test_a_background_over_the_budget_leaves_nothing():
    assert budget(ready_monitor(background=7)).share == 0


@pytest.mark.parametrize(
    ("strict", "share"),
    [
        ({}, 0.1),
        ({"read_s": -9}, 0.5),
        ({"failed": True}, 0.5),
        ({"limit": 3}, 0.5),
        ({"answers": 0}, 0.5),
        ({"answers": 0, "trial": Trial.AUTOMATIC}, 0.5),
        ({"answers": 0, "trial": Trial.FULL}, 0.1),
        ({"failed": True, "trial": Trial.FULL}, 0.5),
        ({"failed": True, "trial": Trial.FULL, "vouched": True}, 0.1),
        ({"failed": True, "trial": Trial.AUTOMATIC, "vouched": True}, 0.5),
        ({"read_s": -9, "trial": Trial.FULL, "vouched": True}, 0.5),
    ],
)
def test_a_background_counts_at_the_strictest_limit_unless_a_well_probe_stands_there(strict, share):
    other = ready_monitor(strict.get("read_s", 0), failed="failed" in strict)
    other.is_retesting, other.answers = other.has_failed, strict.get("answers", 1)
    other.is_vouched_for = "vouched" in strict
    lax, limits = ready_monitor(background=1), [10, strict.get("limit", 2), 2]
    lax.background.measured_w_m2 = 1
    assert budget(lax, other, limits=limits, trial=strict.get("trial")).background == share


@pytest.mark.parametrize(("read_part", "share"), [(1, 0.125), (0.5, 0.25), (0.1, 0.5)])
def test_a_probe_there_that_reads_low_may_miss_as_much_but_no_more_than_any_saw(read_part, share):
    low, sound = ready_monitor(background=0.25), ready_monitor()
    low.answers, low.read_part, sound.answers = 1, read_part, 1
    found = budget(ready_monitor(background=1), low, sound, limits=[10, 2, 2, 2])
    assert found.background == share


@pytest.mark.parametrize(("is_vouched_for", "share"), [(True, 0.125), (False, 0.25)])
def test_a_full_trial_takes_its_word_only_if_an_operator_has(is_vouched_for, share):
    lax, low = ready_monitor(), ready_monitor()
    lax.background.measured_w_m2, low.background.measured_w_m2 = 1, 0.25
    low.answers, low.read_part, low.is_vouched_for = 1, 0.5, is_vouched_for
    assert budget(lax, low, limits=[10, 2, 2], trial=Trial.FULL).background == share


@pytest.mark.parametrize(("vacant", "are_laxer"), [((), [False, True]), (("here",), [True, True])])
def test_a_probe_is_under_a_laxer_limit_outside_the_strictest_zone_or_while_that_is_empty(
    vacant, are_laxer
):
    probes = probe(), probe("p2", position=(3.5, 3.5, 1))
    site = scene(10, zones=(zone("here", 4, rectangle(0, 0, 2, 2)),), probes=probes)
    assert ProbeLimits(site, np.array([4.0, 10])).are_laxer(frozenset(vacant)) == are_laxer


@pytest.mark.parametrize(("sensors", "stricter"), [(("r1",), [[1], [1]]), ((), [[1], []])])
def test_a_probe_in_a_zone_is_stricter_than_one_outside_or_in_a_zone_that_lapses(sensors, stricter):
    probes = probe("p2", position=(3.5, 3.5, 1)), probe()
    site = scene(10, zones=(zone("z", 4, rectangle(0, 0, 2, 2), sensors=sensors),), probes=probes)
    limits = ProbeLimits(site, np.array([10, 4.0]))
    assert [limits.stricter_than(index) for index in (0, 1)] == stricter


def test_what_a_probe_found_stays_after_it_leaves_the_site_file():
    former = [ProbeMemory("a", 1, 1.5), ProbeMemory("b", 2.4, 2)]
    assert budget(former=former).share == pytest.approx(0.2)


def test_every_probe_needs_its_limit():
    with pytest.raises(ValueError):
        budget(ready_monitor(), ready_monitor(), limits=[10, 10])


def test_an_automatic_trial_spends_half_the_margin_in_decibels_but_never_passes_the_model():
    assert budget(ready_monitor(excess=2), trial=Trial.AUTOMATIC).share == 0.8 / 2
    assert budget(ready_monitor(excess=1.1), trial=Trial.AUTOMATIC).share == MODEL


@pytest.mark.parametrize(
    ("trial", "now_s", "measured", "found"),
    [
        (Trial.FULL, 0, 1, (0.1, 2)),
        (Trial.AUTOMATIC, 0, 1, (0.3, 4)),
        (Trial.FULL, 9, 1, (0.3, 4)),
        (Trial.FULL, 0, None, (0.3, 4)),
    ],
)
def test_only_a_full_trial_goes_by_a_well_probes_unconfirmed_readings(
    trial, now_s, measured, found
):
    monitor = ready_monitor(background=3, excess=4)
    monitor.background.measured_w_m2, monitor.excess.faded = measured, 2
    result = budget(monitor, trial=trial, now_s=now_s)
    assert (result.background, result.excess) == found


@pytest.mark.parametrize(
    ("vacant", "in_force"),
    [((), [4, 2]), (("away",), [4, 4]), (("here",), [8, 2]), (("here", "away", "always"), [8, 8])],
)
def test_a_zones_limit_lapses_only_if_it_has_sensors_and_is_empty(vacant, in_force):
    zones = zone("here", 4), zone("away", 2, AWAY), zone("always", 8, sensors=())
    limits = ProbeLimits(scene(10, zones=zones, probes=(probe(),)), np.array([4.0]))
    assert limits.in_force(frozenset(vacant)) == in_force


def test_the_strictest_limit_is_over_the_frequencies_in_use():
    chargers = charger("c1"), charger("c2", frequency_hz=2.45e9)
    bands = Limit("bands", (Band(0, 100, 1), Band(100, 2000, 5), Band(2000, math.inf, 3)))
    site = scene(chargers=chargers, probes=(probe(),), zones=(Zone("z", scene().area, bands),))
    assert ProbeLimits(site, np.array([3.0])).in_force(frozenset()) == [3, 3]


def test_with_no_charger_the_probes_keep_their_occupied_limits():
    limits = ProbeLimits(scene(chargers=(), zones=(zone("z", 1),)), np.array([5.0, 3.0]))
    assert limits.in_force(frozenset("z")) == [5, 3, 3]


def test_the_limits_of_recent_cases_are_kept_but_not_those_of_every_case():
    limits = ProbeLimits(scene(zones=(zone("a", 1),)), np.zeros(0))
    first = limits.in_force(frozenset())
    limits.in_force(frozenset("a"))
    assert limits.in_force(frozenset()) is first
    for name in "bcdef":
        limits.in_force(frozenset(name))
    assert limits.in_force(frozenset()) is not first
