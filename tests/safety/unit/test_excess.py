import math

import numpy as np
import pytest

from lrec_ctl.safety.probes.excess import Excess, LitReading

FIRST, SECOND, NEITHER = np.array([1.0, 0]), np.array([0, 1.0]), np.zeros(2)


def new(value=1.0, shares=FIRST, noise_w_m2=0, tolerance=1, average_s=0):
    """With no noise and a tolerance of 1, a reading is compared with its prediction alone."""
    excess = Excess(noise_w_m2, tolerance, average_s)
    if value > 1:
        excess.raise_to(value, shares)
    return excess


def read(excess, w_m2, times=1, predicted=1, background=0, sigma=0, step_s=1, **more):
    reading = LitReading(w_m2, predicted, more.get("shares", FIRST), step_s, more.get("sure", True))
    for _ in range(times):
        excess.add(reading, background, sigma)
    return excess


def down(value, db):
    return pytest.approx(value * 10 ** (-db / 10))


def test_a_field_within_the_prediction_is_no_excess():
    excess = new()
    assert (excess.value, excess.faded) == (1, 1)
    assert (read(excess, 1).value, excess.shares) == (1, None)


def test_one_clear_reading_raises_the_excess_at_once():
    excess = read(read(new(), 1, 50), 3, shares=SECOND)
    assert excess.value == excess.faded == 3 and excess.shares is SECOND


def test_the_background_the_tolerance_and_the_noise_are_allowed_for():
    excess = read(new(noise_w_m2=1, tolerance=1.5), 44, predicted=6, background=20)
    assert excess.value == pytest.approx((44 - 20) / (1.5 * 6 + 1))


@pytest.mark.parametrize("readings", [1, 4, 6, 30, 150])
def test_a_mean_is_believed_from_five_standard_errors_on(readings):
    ratio = 1.0001 * math.exp(5 * 0.1 / math.sqrt(readings))
    excess = read(new(), ratio, readings - 1, sigma=0.1)
    assert excess.value == 1
    assert read(excess, ratio, sigma=0.1).value == pytest.approx(ratio)


def test_a_short_mean_finds_a_doubling_in_noise_that_hides_it_from_one_reading():
    excess = read(new(), 1, 200, sigma=0.2)
    assert read(excess, 2, 3, sigma=0.2).value == 1
    assert read(excess, 2, 2, sigma=0.2).value > 1.5


def test_darkness_starts_the_means_again():
    excess = read(new(), 0, 200)
    excess.interrupt()
    assert read(excess, 1.7, 4, sigma=0.2).value == pytest.approx(1.7)


@pytest.mark.parametrize("step_s", [2, 0.001])
def test_where_the_limit_is_an_average_a_reading_weighs_in_a_quarter_of_its_time(step_s):
    excess = read(new(average_s=4 * 10 * step_s), 1, 20, step_s=step_s)
    assert read(excess, 11, step_s=step_s).value == pytest.approx(1 + 10 / 10)


def test_two_readings_at_one_instant_are_taken():
    assert read(new(), 2, step_s=0).value == 2


def test_an_excess_fades_by_3_db_a_minute_and_only_a_dip_and_an_answer_make_that_count():
    excess = read(new(4), 1.5, 30, step_s=2)
    assert (excess.value, excess.faded) == (4, down(4, 3))
    excess.confirm()
    assert excess.value == 4
    excess.end_dip(0)
    read(excess, 1.5, 5).confirm()
    assert excess.value == down(4, 3)
    read(excess, 1.5, 5).confirm()
    assert excess.value == down(4, 3)


def test_fading_is_undone_when_the_probe_may_have_been_dead():
    excess = read(new(4), 2, 30)
    excess.end_dip(0)
    excess.discard()
    excess.confirm()
    assert excess.value == 4


@pytest.mark.parametrize("lowers", ["doubt", "dip"])
@pytest.mark.parametrize("ends", [Excess.discard, Excess.relearn])
def test_a_dip_or_a_doubt_that_got_no_answer_confirms_no_later_fade(lowers, ends):
    excess = read(new(4), 2, 30)
    excess.doubt() if lowers == "doubt" else excess.end_dip(0)
    ends(excess)
    read(excess, 2, 30).confirm()
    assert excess.faded < excess.value == 4


def test_a_long_gap_counts_as_three_seconds():
    assert read(new(4), 1.5, step_s=600).faded == down(4, 3 * 3 / 60)


def test_it_fades_neither_below_1_nor_below_the_readings_with_no_allowance_for_noise():
    assert read(new(1.01), 0.5, 5).faded == 1
    excess = new(2, noise_w_m2=10, tolerance=1.5)
    assert read(excess, 1.9 * 1.5 * 2, 20, predicted=2).faded == pytest.approx(1.9)
    assert read(excess, 9, 20, predicted=2).faded == 2


def test_the_level_it_fades_to_is_the_mean_of_about_thirty_readings():
    excess = read(read(new(2), 1.5, 60, sigma=9, step_s=3), 4.5, sigma=9)
    assert excess.faded == pytest.approx(1.5 + 3 / 30)


def test_a_higher_reading_undoes_fading_at_once_but_only_a_sure_one_raises_the_excess():
    assert read(read(new(4), 1.5, 60, step_s=3), 3, sure=False).faded == 3
    excess = read(read(new(4), 1.5, 60, step_s=3), 5, sigma=0.1, sure=False)
    assert (excess.value, excess.faded) == (4, 4)


def test_nothing_fades_while_the_power_is_changing():
    assert read(new(4), 1.5, sure=False).faded == 4


@pytest.mark.parametrize(
    ("seen_from", "on_now", "fades"),
    [
        (np.array([0.5, 0.5]), FIRST, True),
        (np.array([0.49, 0.51]), FIRST, False),
        (None, SECOND, True),
        (None, NEITHER, False),
    ],
)
def test_it_fades_only_under_chargers_that_gave_half_of_its_field(seen_from, on_now, fades):
    assert (read(new(4, seen_from), 2, shares=on_now).faded < 4) == fades


@pytest.mark.parametrize(("background", "value"), [(0, 8), (2.5, 8 - 1.1 * 2.5), (8, 1)])
def test_a_background_found_later_explains_the_reading_that_raised_the_excess(background, value):
    excess = read(new(), 8)
    excess.explain(background)
    assert excess.value == excess.faded == pytest.approx(value)


def test_no_background_explains_an_excess_from_a_trip_or_an_earlier_run():
    remembered, tripped = new(), read(new(), 8)
    remembered.explain(8)
    tripped.raise_to(2, FIRST)
    tripped.explain(8)
    assert (remembered.value, tripped.value) == (1, 8)


def test_only_the_next_background_may_explain_an_excess():
    excess = read(new(), 8)
    excess.explain(0)
    excess.explain(8)
    assert excess.value == 8


@pytest.mark.parametrize(("w_m2", "is_believed"), [(42, False), (42.1, True)])
def test_the_noise_of_a_reading_is_that_of_its_background_too(w_m2, is_believed):
    # Five deviations are a factor of 2. The background and the prediction make 21.
    excess = read(new(), w_m2, predicted=11, background=10, sigma=math.log(2) / 5 + 1e-9)
    assert (excess.value > 1) == is_believed


@pytest.mark.parametrize(
    ("usual_readings", "w_m2", "fades"),
    [(0, 1.4, True), (0, 1.39, False), (29, 1.39, False), (30, 0.31, True), (30, 0.29, False)],
)
def test_nothing_fades_on_readings_so_far_under_the_excess_and_the_usual_that_it_is_covered(
    usual_readings, w_m2, fades
):
    excess = read(new(), 0.5, usual_readings + 1 if usual_readings else 0)
    excess.raise_to(4, FIRST)
    excess.interrupt()
    assert (read(excess, w_m2, 2).faded < 4) == fades


def test_a_cover_stops_the_fading_within_a_few_readings():
    excess = read(read(new(4), 2, 30), 0, 7)
    faded = excess.faded
    assert faded < 4 and read(excess, 0, 9).faded == faded


def test_what_is_usual_is_the_longest_mean():
    excess = read(read(new(), 0.2, 300), 0.9, 30)
    excess.raise_to(4, FIRST)
    excess.interrupt()
    assert read(excess, 0.25).faded < 4


def faded_to_2():
    return read(new(4, tolerance=2), 14, 200, predicted=3, background=2, step_s=3)


def after_dip(excess, sigma=0):
    excess.end_dip(sigma)
    excess.confirm()
    return excess.value


@pytest.mark.parametrize(("w_m2", "value"), [(3, 2), (4.7, 2.7), (4.9, 4)])
def test_a_probe_that_saturates_shows_more_in_a_dip_and_if_far_more_nothing_fades(w_m2, value):
    excess = read(faded_to_2(), w_m2, 2, predicted=0.5, background=2, sigma=9)
    assert after_dip(excess) == pytest.approx(value, rel=0.03)


def test_a_dip_counts_for_a_standard_error_more_than_its_mean():
    excess = read(read(faded_to_2(), 4, 8, sigma=9), 8.5, sigma=9)
    assert after_dip(excess, 0.3) == pytest.approx(2.25 * math.exp(0.1))


def test_a_dip_with_no_settled_reading_lowers_nothing_unless_all_went_off():
    assert after_dip(read(read(faded_to_2(), 4), 4, sure=False)) == 4
    dark = read(faded_to_2(), 8, sigma=9)
    dark.interrupt()
    assert dark.has_seen_dip(9) and after_dip(dark, 1) < 2.1


@pytest.mark.parametrize(("sigma", "readings"), [(0, 3), (0.121, 3), (0.122, 4), (0.2, 9)])
def test_a_dip_takes_three_readings_or_as_many_as_bring_their_error_to_7_percent(sigma, readings):
    excess = read(read(faded_to_2(), 4, sure=False), 4, readings - 1)
    assert not excess.has_seen_dip(sigma) and read(excess, 4).has_seen_dip(sigma)


def test_a_dip_from_before_a_new_excess_confirms_nothing():
    excess = faded_to_2()
    excess.end_dip(0)
    excess.raise_to(3, FIRST)
    read(excess, 4, 9).confirm()
    assert excess.faded < excess.value == 4


@pytest.mark.parametrize(("w_m2", "value"), [(0.5, 1), (3, 3)])
def test_in_doubt_the_next_answer_takes_what_was_read_since(w_m2, value):
    excess = new(4)
    excess.doubt()
    read(excess, w_m2).confirm()
    assert excess.value == value


@pytest.mark.parametrize(("w_m2", "usual"), [(3, 1), (0.3, 0.3), (-1, 0)])
def test_where_the_excess_came_first_what_is_usual_is_what_lasts_up_to_the_model(w_m2, usual):
    excess = read(read(new(), 4), w_m2, 29)
    assert excess.usual is None
    assert read(excess, w_m2).usual == pytest.approx(usual, abs=0.02)
    assert read(excess, 0.6, 60).usual == pytest.approx(usual, abs=0.02)


def test_relearning_fades_it_at_once_after_thirty_readings_and_only_once():
    excess = read(new(8), 7, 40)
    excess.relearn()
    assert excess.usual is None and after_dip(read(excess, 4, 29)) == 8
    assert after_dip(read(excess, 4)) == 4
    assert read(excess, 2, 20).faded == down(4, 1)


@pytest.mark.parametrize("value", [1, 4])
def test_relearning_is_not_kept_for_a_later_excess(value):
    excess = new(value)
    excess.relearn()
    if value > 1:
        excess.doubt()
        excess.confirm()
    excess.raise_to(4, FIRST)
    assert read(excess, 2, 40).faded == down(4, 2)


@pytest.mark.parametrize(("background", "is_explained"), [(11, False), (11.1, True)])
def test_a_background_that_was_known_explains_nothing(background, is_explained):
    excess = read(new(), 18, background=10)
    excess.explain(background)
    assert (excess.value < 8) == is_explained


@pytest.mark.parametrize(
    ("faded", "sigma", "has_faded"),
    [(3.88, 0, False), (3.87, 0, True), (3.64, 0.25, False), (3.63, 0.25, True)],
)
def test_a_fade_counts_from_3_percent_and_two_standard_errors(faded, sigma, has_faded):
    excess = new(4)
    excess.faded = faded
    assert excess.has_faded(sigma) == has_faded


def test_relearning_ends_with_the_first_lasting_mean_though_that_changes_nothing():
    excess = new(1.5)
    excess.relearn()
    assert read(read(excess, 1.5, 30), 1, 2).faded > 1.46


def test_even_a_small_excess_is_relearnt_and_an_answer_that_leaves_it_does_not_end_that():
    excess = new(1.5)
    excess.relearn()
    excess.confirm()
    assert read(excess, 1, 30, shares=SECOND).faded == 1


def test_an_answer_alone_confirms_nothing_of_a_new_excess_or_none():
    excess = new()
    excess.confirm()
    assert excess.value == 1


def test_what_is_usual_follows_the_readings_for_as_long_as_there_is_no_excess():
    assert read(read(new(), 0.9, 40), 0.1, 600).usual < 0.15


def test_a_dip_is_not_seen_before_its_first_settled_reading():
    assert not read(faded_to_2(), 4, sure=False).has_seen_dip(0)
