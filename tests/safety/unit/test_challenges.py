import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from lrec_ctl.safety.probes.budget import Budget, Trial
from lrec_ctl.safety.probes.challenges import DIP, Challenges
from lrec_ctl.safety.probes.excess import WORTHWHILE, LitReading
from lrec_ctl.safety.probes.response import PART
from lrec_ctl.safety.timing import (
    ANSWER_WITHIN_S,
    FULL_TRIAL_S,
    REMEASURE_S,
    RETEST_S,
    STEADY_S,
    STUCK_S,
    TEST_WITHIN_S,
    TRANSIT_S,
    TRIAL_S,
)
from tests.safety.unit.monitors import new_monitor, ready_monitor
from tests.safety.unit.scenes import JUST

MODEL, LAG_S, DARK_S = 0.5, 0.25, TRIAL_S[0]
REDUCED = Budget(0.25, 0, 2)


class Room:
    """One trusted, quiet probe that must see 2 W/m2, and a field that came on at `start_s`."""

    def __init__(self, field=20, start_s=-1000, excess=1.0, faded=None, is_laxer=False, **probe):
        self.monitor = monitor = ready_monitor(excess=excess, lag_s=LAG_S, **probe)
        monitor.is_trusted, monitor.answers, monitor.noise.sigma = True, 1, 0.01
        monitor.response.must_see_w_m2, monitor.excess.faded = 2, faded or excess
        self.challenges, self.field = Challenges([monitor], MODEL), field
        self.are_laxer = [is_laxer, False]
        self.budget = Budget(MODEL / excess, 0, excess)
        self.at(start_s)

    def at(self, now_s, wears=False, has_spare=True, moves=True):
        """What it does to the probe: "dip", "dark" or None."""
        monitor = self.monitor
        monitor.read_s, monitor.moved_s = now_s, now_s if moves else monitor.moved_s
        on_air = SimpleNamespace(surely_w=np.array([self.field, 0]), least=[self.field])
        self.challenges.review(on_air, self.budget, wears, has_spare, self.are_laxer, now_s)
        if self.challenges.dipped_for is not None:
            return "dip"
        return "dark" if monitor.measured_s is None else None

    def over(self, now_s, answered=True):
        """The test ends."""
        self.challenges.dipped_for, self.monitor.measured_s = None, now_s
        self.monitor.answers += answered

    def trial_at(self, *times_s):
        for now_s in times_s:
            self.at(now_s)
        return self.challenges.trial


def steady(**settings):
    room = Room(**settings)
    room.monitor.moved_s = -100
    return room


def dark(budget=REDUCED, granted=False):
    room = Room(field=0)
    room.budget = budget
    if granted:
        room.challenges.grant_trial()
    return room


def test_a_dip_is_a_change_that_asks_for_an_answer_and_leaves_power_on():
    assert PART < 1 - DIP < 1


def test_a_probe_that_moves_and_costs_nothing_is_left_alone():
    assert Room().at(1e6) is None


def test_a_reading_that_stands_still_for_a_minute_is_tested_every_minute():
    room = Room()
    room.at(100)
    for start_s in (100 + n * (STEADY_S + 1) for n in range(6)):
        assert room.at(start_s + STEADY_S, moves=False) is None
        assert room.at(start_s + STEADY_S + 1, moves=False) == "dip"
        room.over(start_s)


def test_where_a_relay_wears_the_tests_of_a_still_reading_back_off():
    room, tested_s = steady(), []
    for now_s in range(500):
        if room.at(now_s, wears=True, moves=False):
            tested_s.append(now_s)
            room.over(now_s)
    assert np.diff(tested_s).tolist() == [61, 61, 61, 80, 160]


@pytest.mark.parametrize(("field", "test"), [(1.9, None), (2, "dark"), (4.9, "dark"), (5, "dip")])
def test_a_field_too_weak_to_see_is_not_tested_and_one_too_weak_to_halve_goes_dark(field, test):
    assert steady(field=field).at(0, moves=False) == test


@pytest.mark.parametrize(("is_trusted", "sigma"), [(False, 0.01), (True, 0.06)])
def test_a_dip_is_too_little_for_an_untrusted_or_noisy_probe(is_trusted, sigma):
    room = steady()
    room.monitor.is_trusted, room.monitor.noise.sigma = is_trusted, sigma
    assert room.at(0, moves=False) == "dark"


def test_a_test_that_got_no_answer_is_followed_by_darkness_and_undoes_fading():
    room = Room(excess=1.25, faded=1.1)
    room.monitor.answers = 0
    assert room.at(0) == "dip" and room.monitor.excess.faded == 1.1
    room.over(0, answered=False)
    assert room.at(RETEST_S[0]) == "dark" and room.monitor.excess.faded == 1.25


def test_no_test_starts_without_a_spare_switch_on_a_fresh_probe_or_an_answer_to_the_last_change():
    assert steady().at(0, has_spare=False, moves=False) is None
    assert steady(stale_s=0).at(0, moves=False) is None
    room = steady()
    room.monitor.response.owes_answer = True
    assert room.at(0, moves=False) is None


def test_power_coming_on_is_a_test_that_gets_its_time_first():
    room = steady(field=0)
    room.field = 20
    assert not room.at(0, moves=False) and not room.at(LAG_S + ANSWER_WITHIN_S, moves=False)
    assert room.at(LAG_S + ANSWER_WITHIN_S + JUST, moves=False)


@pytest.mark.parametrize(
    ("field", "is_trusted", "late_s", "test"),
    [(2, 0, JUST, "dark"), (2, 0, 0, None), (1.9, 0, JUST, None), (2, 1, JUST, None)],
)
def test_an_untrusted_probe_that_could_see_our_field_is_tested_once_overdue(
    field, is_trusted, late_s, test
):
    room = Room(field)
    room.monitor.is_trusted = is_trusted
    room.monitor.unanswered_since_s = -(ANSWER_WITHIN_S + TRANSIT_S)
    assert room.at(late_s) == test


@pytest.mark.parametrize(
    ("excess", "faded", "wears", "test"),
    [
        (1.25, 1.2, True, "dip"),
        (1.25, 1.25 * WORTHWHILE, False, None),
        (1.25, 1.22, False, None),
        (1.01, 1, False, "dip"),
        (1.01, 1, True, None),
    ],
)
def test_a_test_is_worth_3_percent_of_the_budget_or_any_last_bit_if_nothing_wears(
    excess, faded, wears, test
):
    assert Room(excess=excess, faded=faded).at(0, wears) == test


def test_during_a_trial_the_last_bit_is_worth_a_test_even_on_a_relay():
    room = Room(0, -100, excess=1.01, faded=1)
    assert room.trial_at(-10)
    room.field = 20
    room.at(-9)
    assert room.at(0, wears=True) == "dip"


def test_a_probe_is_not_tested_for_a_budget_that_another_holds_down():
    room = Room(excess=1.25, faded=1)
    room.budget = REDUCED
    assert room.at(0) is None


@pytest.mark.parametrize(("paid", "wears", "waits"), [(1, 0, 1), (0, 0, 2), (1, 1, 2)])
def test_tests_back_off_unless_the_last_one_paid_and_nothing_wears(paid, wears, waits):
    room, first_s = Room(excess=1.25, faded=1.1), RETEST_S[0]
    assert room.at(0, wears)
    room.over(0)
    room.monitor.excess.value -= 0.01 * paid
    room.budget = Budget(0.4, 0, room.monitor.excess.value)
    assert not room.at(first_s - JUST, wears) and room.at(first_s, wears)
    room.over(0)
    due_s = first_s + waits * first_s
    assert not room.at(due_s - JUST, wears) and room.at(due_s, wears)


@pytest.mark.parametrize(("excess", "transits"), [(1, 1), (1.1, 2.5)])
def test_a_dip_lasts_until_the_probe_has_seen_it_and_longer_for_an_excess_to_show(excess, transits):
    room, seen_s = steady(excess=excess), 1 + LAG_S + transits * TRANSIT_S
    assert room.at(1, moves=False) == room.at(seen_s) == "dip"
    assert room.at(seen_s + JUST) is None


def test_a_dip_is_given_up_in_time_or_when_the_probe_is_unwell():
    room, failing = steady(), steady()
    room.monitor.response.is_settled = False
    assert room.at(1, moves=False) == room.at(1 + TEST_WITHIN_S) == "dip"
    assert room.at(1 + TEST_WITHIN_S + JUST) is None
    failing.at(1, moves=False)
    failing.monitor.has_failed = True
    assert failing.at(1) is None


def test_a_failed_probe_is_retested_from_darkness_once_when_that_is_due():
    room = Room()
    room.monitor.has_failed, room.monitor.retests.due_s = True, 10
    assert room.at(10 - JUST) is None and room.at(10) == "dark" and room.monitor.is_retesting
    room.over(11)
    assert room.at(12) is None


@pytest.mark.parametrize(
    ("background", "share", "excess", "test"),
    [
        (0.2, 0.026, 1, "dark"),
        (0.2, 0.025, 1, None),
        (0.1, 0.026, 1, None),
        (0, 0, 1.31, "dark"),
        (0, 0, 1.3, None),
    ],
)
def test_a_background_of_5_percent_of_the_budget_or_a_large_excess_is_measured_again(
    background, share, excess, test
):
    room = Room(background=background, excess=excess, floor_w_m2=0.1)
    room.budget = Budget(0.3, share, excess)
    assert room.at(REMEASURE_S[0] - JUST) is None and room.at(REMEASURE_S[0]) == test


def test_measurements_back_off():
    room, measured_s = Room(excess=2), []
    room.over(5)
    for now_s in range(5, 500, 5):
        if room.at(now_s):
            measured_s.append(now_s)
            room.over(now_s)
    assert measured_s == [65, 125, 245, 485]


def test_a_minute_of_darkness_under_a_reduced_budget_starts_a_trial_that_ends_in_time():
    room, start_s = dark(), 10 + DARK_S
    assert room.trial_at(10, start_s - JUST) is None
    assert room.trial_at(start_s, start_s + TEST_WITHIN_S - JUST) is Trial.AUTOMATIC
    assert room.trial_at(start_s + TEST_WITHIN_S) is None


def test_each_trial_needs_a_new_minute_of_darkness_and_they_back_off():
    room = dark()
    is_on = [bool(room.trial_at(now_s)) for now_s in range(0, 700, 10)]
    assert (10 * np.flatnonzero(is_on)[::2]).tolist() == [60, 150, 270, 510]


@pytest.mark.parametrize(
    ("budget", "is_tried"),
    [
        (Budget(MODEL), False),
        (Budget(0.499, 0, 1.001), True),
        (Budget(WORTHWHILE * MODEL), False),
        (Budget(0.48), True),
    ],
)
def test_a_trial_needs_an_excess_or_a_background_that_costs_3_percent(budget, is_tried):
    assert bool(dark(budget).trial_at(0, DARK_S)) == is_tried


@pytest.mark.parametrize("cause", ["power", "measurement"])
def test_power_or_a_measurement_starts_the_minute_again(cause):
    room = dark()
    room.challenges = Challenges([room.monitor, ready_monitor()], MODEL)
    room.at(0)
    room.field, room.monitor.measured_s = (20, 0) if cause == "power" else (0, None)
    room.at(10)
    room.field, room.monitor.measured_s = 0, 0
    assert not room.trial_at(20, 19 + DARK_S) and room.trial_at(20 + DARK_S)


@pytest.mark.parametrize(("excess", "goes_on"), [(1.9, True), (2 * WORTHWHILE, False)])
def test_a_trial_that_pays_gets_twice_its_time_again(excess, goes_on):
    room = dark()
    room.trial_at(-DARK_S, 0)
    room.budget = Budget(0.26, 0, excess)
    assert bool(room.trial_at(10, 10 + 2 * TEST_WITHIN_S - JUST)) == goes_on
    assert not room.trial_at(10 + 2 * TEST_WITHIN_S)


def test_a_resume_grants_one_trial_if_no_plan_brings_power_in_three_seconds():
    room = dark()
    assert room.trial_at(-DARK_S, 0)
    room.challenges.grant_trial()
    assert room.trial_at(1, 4 - JUST) is None and room.trial_at(4) is Trial.FULL
    assert room.trial_at(30, 31, 40) is None


@pytest.mark.parametrize(("field", "trial"), [(20, None), (0, Trial.FULL)])
def test_a_granted_trial_waits_for_a_measurement_but_lapses_once_power_is_on(field, trial):
    room = dark(granted=True)
    room.field, room.monitor.measured_s = field, None
    room.at(0)
    room.field, room.monitor.measured_s = 0, -math.inf
    assert room.trial_at(1, 9) is trial


@pytest.mark.parametrize(("share", "trial"), [(0.499, Trial.FULL), (MODEL, None)])
def test_a_granted_trial_is_worth_any_loss_of_budget(share, trial):
    assert dark(Budget(share), granted=True).trial_at(0, 9) is trial


def test_it_is_stuck_after_half_a_minute_in_the_dark():
    room = dark()
    room.at(10)
    assert room.challenges.is_stuck(10 + STUCK_S) and not room.challenges.is_stuck(9 + STUCK_S)


@pytest.mark.parametrize(
    ("lit_s", "trial", "is_stuck"),
    [(DARK_S, None, False), (DARK_S + JUST, None, True), (DARK_S + JUST, Trial.FULL, False)],
)
def test_after_a_full_trial_it_is_soon_stuck_again_only_if_it_has_run_for_a_minute_outside_one(
    lit_s, trial, is_stuck
):
    room = dark(granted=True)
    assert room.trial_at(-50, -40) and not room.trial_at(0)
    room.field = 20
    room.at(10)
    room.challenges.trial = trial
    room.at(10 + lit_s)
    room.field = 0
    room.at(100)
    assert room.challenges.is_stuck(100 + STUCK_S) == is_stuck


def test_a_background_that_may_have_fallen_is_measured_in_the_dark_whatever_wears():
    room = Room(background=20)
    room.monitor.background.confirmed_w_m2 = 5
    assert room.at(0, wears=True) == "dark"


def test_a_granted_trial_ends_the_wait_for_the_next_test():
    room = Room(background=20)
    room.monitor.background.confirmed_w_m2 = 5
    assert room.at(0) == "dark"
    room.monitor.measured_s = 0
    assert room.at(1) is None
    room.challenges.grant_trial()
    assert room.at(2) == "dark"


def test_a_full_trial_doubts_the_excess_and_another_may_follow_after_a_long_wait():
    room = dark(granted=True)
    room.monitor.excess.raise_to(2, None)
    assert room.trial_at(-9, 0) is Trial.FULL and room.monitor.excess.faded == 1
    room.trial_at(30, 40)
    is_stuck = room.challenges.is_stuck
    assert is_stuck(FULL_TRIAL_S[0]) and not is_stuck(FULL_TRIAL_S[0] - JUST)


def test_a_missing_probe_holds_no_trial_back():
    room = dark()
    room.challenges = Challenges([room.monitor, new_monitor()], MODEL)
    assert room.trial_at(0, DARK_S)


@pytest.mark.parametrize(("excess", "test"), [(1 / WORTHWHILE, None), (1.04, "dark")])
def test_an_excess_under_a_laxer_limit_than_the_strictest_is_measured_at_once(excess, test):
    room = Room(excess=excess, is_laxer=True)
    assert room.at(0) == test
    room.over(0)
    assert room.at(1) is None


def test_such_an_excess_is_measured_again_when_it_comes_back():
    room, found = Room(is_laxer=True), []
    for now_s, excess in enumerate([1.2, 1, 1.2]):
        room.monitor.excess.value = room.monitor.excess.faded = excess
        found.append(room.at(now_s))
        room.over(now_s)
    assert found == ["dark", None, "dark"]


def surpluses_measured(room, times_s, **relays):
    measured_s = []
    for now_s in times_s:
        room.monitor.surplus.is_seen = True
        if room.at(now_s, **relays):
            measured_s.append(now_s)
            room.over(now_s)
    return measured_s


def test_so_is_a_surplus_but_ever_less_often_until_it_has_stayed_away_for_a_minute():
    times_s = [*range(64), 123, 184, 185, 186]
    assert surpluses_measured(Room(is_laxer=True), times_s) == [0, 2, 6, 14, 30, 62, 184, 186]
    assert not surpluses_measured(Room(), times_s)


def test_where_a_relay_wears_a_minute_is_not_enough():
    measured_s = surpluses_measured(Room(is_laxer=True), range(0, 1000, 65), wears=True)
    assert np.diff(measured_s).tolist() == [65] * 6 + [130, 260]


def test_both_are_measured_even_if_no_relay_could_close_again():
    assert Room(excess=1.1, is_laxer=True).at(0, wears=True, has_spare=False) == "dark"
    assert surpluses_measured(Room(is_laxer=True), [0], wears=True, has_spare=False) == [0]


def test_but_a_retest_waits_until_each_could():
    room = Room()
    room.monitor.has_failed = True
    assert [room.at(0, has_spare=has_spare) for has_spare in (False, True)] == [None, "dark"]


def test_a_noisy_probe_must_agree_with_a_fade_in_a_dip_and_then_show_life_from_the_dark():
    room = Room(excess=2, faded=1.5)
    excess, room.monitor.noise.sigma = room.monitor.excess, 0.1
    reading = LitReading(16, 9, np.ones(1), 1, True)
    excess.add(replace(reading, w_m2=32, predicted_w_m2=18), 0, 0.1)
    excess.faded = 1.5
    assert room.at(0) == "dip"
    for now_s in (5, 6, 7):
        assert room.monitor.measured_s is not None
        excess.add(reading, 0, 0.1)
        room.at(now_s)
    assert room.at(7) == "dark" and excess.faded > 1.85


def test_a_dip_with_no_fade_to_confirm_waits_for_no_ratio():
    room = steady(excess=2)
    room.monitor.excess.add(LitReading(10, 9, np.ones(1), 1, False), 0, 0)
    assert room.at(0, moves=False) == "dip" and room.at(5) is None


@pytest.mark.parametrize(("granted", "faded"), [(True, 2), (False, 1.5)])
def test_what_a_full_trial_left_unconfirmed_ends_with_it(granted, faded):
    room = dark(granted=granted)
    room.monitor.excess.raise_to(2, None)
    assert room.trial_at(0, DARK_S) is (Trial.FULL if granted else Trial.AUTOMATIC)
    room.monitor.excess.faded = 1.5
    assert room.trial_at(DARK_S + TEST_WITHIN_S) is None
    assert room.monitor.excess.faded == faded
