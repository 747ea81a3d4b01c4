import pytest

from lrec_ctl.safety.probes.background import Background
from lrec_ctl.safety.timing import (
    BACKGROUND_WINDOW_S,
    LONGEST_SETTLE_S,
    NEGLIGIBLE_SETTLE_S,
    SETTLE_S,
)
from tests.safety.unit.scenes import JUST

# So 1 W/m2 is next to nothing.
LIMIT_W_M2 = 100


def measured(w_m2, kept_w_m2=0.0):
    background = Background(LIMIT_W_M2, kept_w_m2)
    assert [background.add(w_m2, now_s) for now_s in (100, 101)] == [False, True]
    return background


def test_nothing_is_known_before_the_readings_settle():
    background = Background(LIMIT_W_M2)
    background.add(50, 0)
    background.confirm(1)
    assert (background.w_m2, background.measured_w_m2) == (0, None)
    assert background.least_w_m2 == 0


@pytest.mark.parametrize(("w_m2", "settle_s"), [(1, SETTLE_S), (0.99, NEGLIGIBLE_SETTLE_S)])
def test_steady_readings_settle_and_next_to_nothing_sooner(w_m2, settle_s):
    background = Background(LIMIT_W_M2)
    settled = [background.add(w_m2, now_s) for now_s in (0, settle_s - JUST, settle_s)]
    assert settled == [False, False, True]


def test_one_low_reading_after_a_high_one_is_not_next_to_nothing():
    background = Background(LIMIT_W_M2)
    background.add(50, 0)
    assert not background.add(0, 0.5)


@pytest.mark.parametrize(("w_m2", "settles"), [(94.5, True), (94.4, False)])
def test_a_fall_of_5_percent_and_half_of_next_to_nothing_is_no_longer_a_fall(w_m2, settles):
    background = Background(LIMIT_W_M2)
    background.add(100, 0)
    assert background.add(w_m2, 1) == settles


def test_what_a_slow_probe_still_showed_of_the_chargers_is_left_out():
    background = Background(LIMIT_W_M2)
    for w_m2, now_s in [(80, -1), (10, 0), (9.5, SETTLE_S)]:
        background.add(w_m2, now_s)
    assert background.w_m2 == 10


def test_a_background_that_keeps_falling_is_taken_in_the_end():
    background = Background(LIMIT_W_M2)
    readings = [(90, 0), (60, 1), (40, LONGEST_SETTLE_S - JUST), (20, LONGEST_SETTLE_S)]
    assert [background.add(w, 100 + at_s) for w, at_s in readings] == [False, False, False, True]


def test_a_burst_counts_for_the_window_and_is_then_forgotten():
    background = measured(5)
    background.add(30, 102)
    assert background.add(5, 103)
    background.add(5, 102 + BACKGROUND_WINDOW_S - JUST)
    assert (background.least_w_m2, background.w_m2) == (5, 30)
    background.add(5, 102 + BACKGROUND_WINDOW_S)
    assert background.w_m2 == 5


def test_a_burst_is_kept_if_power_comes_on_during_it():
    background = measured(5)
    background.add(30, 102)
    background.interrupt()
    assert [background.add(5, now_s) for now_s in (110, 111)] == [False, True]
    assert (background.measured_w_m2, background.w_m2) == (5, 30)


def test_readings_from_before_power_came_on_do_not_help_the_next_ones_settle():
    background = measured(5)
    background.interrupt()
    assert not background.add(5, 103)


def test_a_lower_background_takes_two_measurements_each_followed_by_an_answer():
    background = measured(20)
    background.add(5, 200)
    assert (background.measured_w_m2, background.w_m2) == (5, 20)
    background.confirm(1)
    background.confirm(1)
    assert background.w_m2 == 20
    background.add(4, 300)
    assert background.w_m2 == 20
    background.confirm(1)
    assert background.w_m2 == 5


@pytest.mark.parametrize(("w_m2", "has_fallen"), [(14, False), (13.9, True)])
def test_a_fall_by_a_quarter_and_more_than_next_to_nothing_is_worth_a_second_look(w_m2, has_fallen):
    background = measured(w_m2, kept_w_m2=20)
    assert not background.may_have_fallen
    background.confirm(1)
    assert background.may_have_fallen == has_fallen


def test_what_a_probe_measured_before_it_failed_lowers_nothing():
    background = measured(5, kept_w_m2=20)
    background.discard()
    assert background.measured_w_m2 is None
    background.confirm(1)
    assert background.w_m2 == 20 and not background.add(5, 102)


def test_a_measurement_that_has_settled_follows_a_falling_background():
    background = measured(50)
    assert background.add(10, 102) and background.least_w_m2 == 10


@pytest.mark.parametrize(("shown", "w_m2"), [(2, 4), (1.6, 10), (0.4, 20)])
def test_a_probe_that_answers_under_half_as_strongly_has_missed_as_much_background(shown, w_m2):
    background = measured(20)
    background.confirm(4)
    for now_s in (200, 300):
        background.add(4, now_s)
        background.confirm(shown)
    assert background.w_m2 == w_m2


def test_a_first_answer_however_weak_is_the_usual_one():
    background = measured(5, kept_w_m2=20)
    background.confirm(0.001)
    assert background.confirmed_w_m2 == 5
