import math
from dataclasses import replace

import pytest

from lrec_ctl.physics.field import Field
from lrec_ctl.safety.causes import Alarm
from lrec_ctl.safety.memory import ProbeMemory
from lrec_ctl.safety.probes.budget import Trial
from lrec_ctl.safety.probes.group import Probes
from lrec_ctl.safety.timing import TRANSIT_S
from lrec_drivers.messages import ProbeReport
from tests.safety.unit.plans import DESK, NOWHERE, survey
from tests.safety.unit.scenes import JUST, charger, probe, scene, zone

PAIR = probe("p1", ("c1",), lag_s=0.25), probe("p2", ("c2",), stale_s=5)


def new(*earlier, **changes):
    site = scene(10, **{"probes": PAIR} | changes)
    probes = Probes(site, Field(site), earlier)
    probes.emissions.note(survey(*[[0] * len(site.chargers)] * 2), True, -100)
    return probes


def measure(probes, name, w_m2=0):
    for read_s in (0, 1):
        probes.add(ProbeReport(name, w_m2), NOWHERE, read_s)


def lesson(changes, read_s, w_m2=0.5):
    """What the first probe is given to learn from, after changes of (time, surely W, may be W)."""
    probes, lessons = new(reflection=2.0), []
    for now_s, surely_w, may_w in changes:
        probes.emissions.note(survey((may_w, 0), (surely_w, 0)), not may_w, now_s)
    probes.monitors[0].learn = lambda *lesson: lessons.append(lesson)
    probes.monitors[0].read_s = read_s - 2
    assert probes.add(ProbeReport("p1", w_m2), NOWHERE, read_s) is probes.monitors[0]
    return lessons[0] if lessons else None


def test_a_probe_holds_the_chargers_that_it_guards_until_it_has_measured_and_once_it_is_stale():
    probes = new()
    assert probes.held(0).tolist() == [True, True]
    measure(probes, "p1")
    assert probes.held(1).tolist() == [False, True]
    measure(probes, "p2")
    assert [probes.held(now_s).tolist() for now_s in (1, 4)] == [[False, False], [True, False]]
    assert [probes.next_stale_s(now_s) for now_s in (1, 4, 6)] == [4, 6, math.inf]


def must_measure_again(*backgrounds_w_m2, zones):
    """Whether the second probe must, as the first finds each background."""
    probes, musts = new(ProbeMemory("p1", 1), zones=zones), []
    for w_m2 in backgrounds_w_m2:
        measure(probes, "p2")
        probes.monitors[0].background.kept_w_m2 = w_m2
        measure(probes, "p1")
        assert probes.monitors[0].measured_s is not None
        musts.append(probes.monitors[1].measured_s is None)
    return musts


def test_when_a_probe_finds_a_new_source_those_that_could_clear_a_zone_must_measure_again():
    zones, just_new = (zone("desk", 5),), 1.1 + 0.01
    found_w_m2 = just_new, just_new + JUST, 1.2, 1.3, 0.5, 0.6
    assert must_measure_again(*found_w_m2, zones=zones) == [False, True, False, True, False, True]
    assert must_measure_again(2, zones=()) == [False]


def test_a_site_without_probes_holds_nothing():
    assert new(probes=()).held(0).tolist() == [False, False]


def test_darkness_is_needed_only_for_a_well_probe_that_has_not_measured():
    probes = new()
    measure(probes, "p1")
    assert not probes.need_darkness(1)
    probes.add(ProbeReport("p2", 0), NOWHERE, 1)
    assert probes.need_darkness(1)


def test_a_reading_is_judged_and_budgeted_by_the_limits_in_force():
    probes = new(ProbeMemory("p1", 1), zones=(zone("desk", 2),))
    alarms = [probes.add(ProbeReport("p1", 3), vacant, 0).alarm for vacant in (DESK, NOWHERE)]
    assert alarms == [None, Alarm.OVER_LIMIT]
    assert [probes.budget(vacant, 0).background for vacant in (DESK, NOWHERE)] == [0.1, 0.5]


def test_nothing_is_learnt_from_a_reading_over_the_limit():
    assert lesson([], 0, w_m2=11) is None


@pytest.mark.parametrize(
    ("age_s", "least", "most", "is_settled", "predicted", "is_sure"),
    [
        (-JUST, 1, 3, False, 6, False),
        (0, 1, 1, False, 6, False),
        (TRANSIT_S - JUST, 1, 1, False, 6, False),
        (TRANSIT_S, 1, 1, True, 6, False),
        (2 * TRANSIT_S - JUST, 1, 1, True, 6, False),
        (2 * TRANSIT_S, 1, 1, True, 2, True),
    ],
)
def test_a_reading_is_compared_with_all_that_was_on_while_it_may_have_been_taken(
    age_s, least, most, is_settled, predicted, is_sure
):
    sample, lit = lesson([(0, 3, 3), (10, 1, 1)], 10 + PAIR[0].lag_s + age_s)
    assert sample[:3] == pytest.approx((0.5, least, most)) and sample.is_settled == is_settled
    assert (lit.predicted_w_m2, lit.is_settled) == (pytest.approx(predicted), is_sure)
    assert (lit.shares.tolist(), lit.step_s) == ([1, 0], pytest.approx(2))


def test_a_field_that_may_be_less_than_predicted_or_is_nothing_lets_no_excess_fade():
    assert not lesson([(0, 1, 2)], 10)[1].is_settled
    probes, lessons = new(), []
    probes.emissions.note(survey(), False, 0)
    probes.monitors[0].learn = lambda _, lit: lessons.append(lit.is_settled)
    probes.add(ProbeReport("p1", 0), NOWHERE, 10)
    assert lessons == [False]


def test_a_reading_is_dark_only_a_lag_and_a_transit_after_all_went_off():
    changes, dark_s = [(0, 1, 1), (10, 0, 0)], 10 + PAIR[0].lag_s + TRANSIT_S
    assert lesson(changes, dark_s - JUST)[1] and lesson(changes, dark_s)[1] is None


@pytest.mark.parametrize(("margin_db", "tolerance"), [(3, 1.05), (0.4, 10 ** (0.1 / 10))])
def test_5_percent_over_the_prediction_is_no_excess_or_a_quarter_of_a_thin_margin(
    margin_db, tolerance
):
    probes = new(margin_db=margin_db)
    measure(probes, "p1")
    probes.emissions.note(survey((1, 1)), False, 1)
    monitor = probes.add(ProbeReport("p1", 8), NOWHERE, 3)
    assert monitor.excess.value == pytest.approx(8 / (2 * tolerance + 0.02))


@pytest.mark.parametrize(
    ("eirp_w", "other_excess", "excess"),
    [(3, 1, 3), (1, 1, 4), (9, 1, 1.26), (3, 5, 6.3), (0, 1, 1.26)],
)
def test_a_trip_teaches_the_excess_it_showed_up_to_four_and_costs_at_least_1_db(
    eirp_w, other_excess, excess
):
    probes = new(ProbeMemory("p1", 2), ProbeMemory("p2", 0, other_excess))
    probes.emissions.note(survey((eirp_w, 0)), not eirp_w, 0)
    monitor = probes.add(ProbeReport("p1", 11), NOWHERE, 1)
    probes.learn_from_trip(0)
    assert monitor.excess.value == pytest.approx(excess)
    assert probes.memory()[0].excess_from == ({"c1": 1} if eirp_w else {})


def test_all_that_was_learnt_outlives_a_restart_even_of_a_probe_that_is_gone():
    first = ProbeMemory("p1", 0.5, 2, {"c1": 0.25, "c2": 0.75}, True, True, 0.3)
    earlier = first, ProbeMemory("p2", 0, 3), ProbeMemory("gone", 1, 4)
    probes = new(*earlier)
    assert probes.memory() == earlier and probes.budget(NOWHERE, 0).excess == 4


def test_an_excess_is_remembered_from_the_chargers_that_remain_and_only_while_there_is_one():
    old = ProbeMemory("p1", 0, 2, {"c2": 0.25, "gone": 0.75})
    assert new(old).memory()[0].excess_from == {"c2": 1}
    assert new(replace(old, excess=1, usual=0.3)).memory()[0] == ProbeMemory("p1")


def trial_after_measuring(probes):
    for now_s in (2, 3, 6):
        probes.add(ProbeReport("p1", 0), NOWHERE, now_s)
        budget = probes.budget(NOWHERE, now_s)
        probes.challenges.review(probes.emissions.latest, budget, False, True, [False] * 2, now_s)
    return probes.challenges.trial


def test_a_resume_forgets_former_probes_has_all_measure_again_and_grants_a_trial():
    probes = new(ProbeMemory("gone", 1, 4), ProbeMemory("p1", 0, 2), probes=PAIR[:1])
    measure(probes, "p1")
    probes.grant_tests()
    assert probes.need_darkness(1) and probes.budget(NOWHERE, 1).excess == 2
    assert trial_after_measuring(probes) is Trial.FULL and probes.budget(NOWHERE, 6).excess == 1


def test_beginning_afresh_is_like_a_resume_but_vouches_for_no_former_probe():
    probes = new(ProbeMemory("gone", 1, 4), probes=PAIR[:1])
    measure(probes, "p1")
    probes.begin_afresh()
    assert probes.need_darkness(1)
    assert trial_after_measuring(probes) is Trial.FULL and probes.budget(NOWHERE, 6).excess == 4


@pytest.mark.parametrize(
    ("duty", "watts", "has_turns"),
    [
        (0.5, (97.9, 1, 1.1), True),
        (0.5, (98, 1, 1), False),
        (0.51, (0, 1, 1), False),
        (0.5, (0, 1, 0), False),
    ],
)
def test_a_reading_has_turns_where_two_such_chargers_give_2_percent_of_it(duty, watts, has_turns):
    chargers = charger("c1"), charger("c2", duty=duty), charger("c3", duty=duty)
    probes, lessons = new(chargers=chargers), []
    probes.emissions.note(survey(watts, watts), False, 0)
    probes.monitors[0].learn = lambda _, lit: lessons.append(lit)
    probes.add(ProbeReport("p1", 1), NOWHERE, 5)
    assert lessons[0].has_turns == has_turns
