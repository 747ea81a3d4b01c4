import pytest

from lrec_ctl.safety.probes.response import MEAN_READINGS, ResponseCheck, Sample, Verdict
from lrec_ctl.safety.timing import ANSWER_WITHIN_S
from tests.safety.unit.scenes import JUST

STRONG, WEAK = Verdict.STRONG_ANSWER, Verdict.WEAK_ANSWER
# Readings that move, but by far too little to answer anything.
JITTER = [1e-9, 2e-9, 3e-9]


def feed(check, field, readings, step_s=1, start_s=0, most=None, settled=True):
    """The verdicts on readings under one field. At the default step, the third is late."""
    samples = [Sample(w_m2, field, field if most is None else most, settled) for w_m2 in readings]
    return [check.add(sample, start_s + n * step_s) for n, sample in enumerate(samples)]


def under(field, readings=None, floor_w_m2=0.0, most=None):
    """With a limit of 50 W/m2, it must see a change of 1 W/m2."""
    check = ResponseCheck(50, floor_w_m2)
    assert not any(feed(check, field, readings or [field] * 2, most=most))
    return check


def jitter(w_m2):
    return [w_m2 + step for step in JITTER]


def test_it_must_see_2_percent_of_its_limit_but_no_less_than_ten_times_its_floor():
    assert [ResponseCheck(50, floor).must_see_w_m2 for floor in (0, 0.5)] == [1, 5]
    assert ResponseCheck(5, 0).visible_w_m2 == 0.1


def test_two_readings_under_a_settled_field_make_a_baseline():
    check = ResponseCheck(50, 0)
    feed(check, 0, [0, 0], settled=False)
    assert not (check.has_baseline or check.is_settled or check.owes_answer or check.response)
    feed(check, 0, [0])
    assert not check.has_baseline
    feed(check, 0, [0])
    assert check.has_baseline and check.is_settled


def test_a_baseline_from_before_a_lease_ended_is_none_for_the_field_after_it():
    check = ResponseCheck(50, 0)
    feed(check, 0, [0], most=10)
    assert not check.is_settled_under(0, 10)
    feed(check, 0, [0], most=10)
    assert check.is_settled_under(0, 10) and not check.is_settled_under(0, 0)


def test_after_a_replug_nothing_is_compared_with_what_came_before():
    check = under(0)
    feed(check, 10, [0])
    check.forget()
    assert not check.owes_answer and feed(check, 10, [10]) == [None]


@pytest.mark.parametrize(
    ("w_m2", "verdicts"),
    [
        (100, [STRONG]),
        (99, [None, None, WEAK]),
        (1.01, [None, None, WEAK]),
        (1, [None, None, Verdict.NO_ANSWER]),
        (0, [None, None, Verdict.FROZEN]),
    ],
)
def test_a_rise_is_answered_at_once_through_a_fade_of_10_db_and_by_three_through_30(w_m2, verdicts):
    check = under(500)
    feed(check, 0, [7, 7, 7])
    assert feed(check, 1000, [7 + w_m2] * len(verdicts)) == verdicts
    assert not check.owes_answer and check.has_baseline == (len(verdicts) > 1)


def test_weak_readings_answer_only_in_a_row():
    assert feed(under(0), 1000, [5, 5, 0, 5, 5, 5], step_s=0.1) == [None] * 5 + [WEAK]


@pytest.mark.parametrize(("w_m2", "response"), [(4, 0.4), (30, 1)])
def test_the_part_of_the_rise_that_it_showed_is_kept_up_to_the_whole(w_m2, response):
    check = under(0)
    feed(check, 10, [w_m2])
    assert check.response == response


def test_a_move_within_its_floor_is_no_answer():
    assert feed(under(0, floor_w_m2=2), 10, [2, 2.1]) == [None, STRONG]


@pytest.mark.parametrize(
    ("readings", "noise"),
    [
        # The spread is 1.48 median deviations, or half the range of the last four if that is more.
        ([1, 3], 1.48 * (4 + 40)),
        ([5, 7, 5, 5, 5], 1 * (4 + 40 / 16)),
        ([7, 5, 5, 5, 5], 0),
        ([9] * 20 + [1, 3] * 15, 1.48 * (4 + 40 / 29**2)),
        # A few readings under what it must see may be all noise.
        ([0.75] + [0.5] * 6, 4 * 0.75),
        ([0.75] + [0.5] * 7, 0),
        ([1, 1], 0),
    ],
)
def test_a_rise_is_visible_through_the_baselines_noise_with_more_room_for_few_readings(
    readings, noise
):
    check = under(0, readings)
    assert check.visible_w_m2 == 1
    feed(check, 500, [0])
    assert check.visible_w_m2 == pytest.approx(max(noise, 1))


@pytest.mark.parametrize(
    ("moved", "verdicts"),
    [
        (6.5, [None, None, Verdict.NO_ANSWER]),
        (6.6, [None, None, STRONG]),
        (19.5, [None, None, STRONG]),
        (19.6, [STRONG]),
    ],
)
def test_three_readings_must_clear_the_noise_or_one_must_clear_it_three_times_over(moved, verdicts):
    assert feed(under(0, [5, 7, 5, 5, 5]), 10, [5 + moved] * len(verdicts)) == verdicts


def test_a_probe_fails_only_after_its_time_to_answer_and_three_readings():
    check = under(0)
    assert not any(
        feed(check, 10, [0] * 5, step_s=0) + feed(check, 10, [0], 0, ANSWER_WITHIN_S - JUST)
    )
    assert check.owes_answer and not check.is_settled
    assert feed(check, 10, [0], start_s=ANSWER_WITHIN_S) == [Verdict.FROZEN]
    assert feed(under(0), 10, [0] * 3, step_s=9, start_s=50) == [None, None, Verdict.FROZEN]
    assert not any(feed(under(0), 10, [0] * 9, step_s=0.1, start_s=50))


@pytest.mark.parametrize(("field", "owes"), [(1, True), (0.99, False)])
def test_no_answer_is_owed_to_a_change_too_small_to_see(field, owes):
    check = under(0)
    feed(check, field, [0])
    assert check.owes_answer == owes


def test_noise_excuses_a_rise_but_not_a_fall():
    rising, falling = under(0, [1, 3]), under(10, [9, 11])
    feed(rising, 10, [2])
    feed(falling, 0, [11])
    assert not rising.owes_answer and falling.owes_answer


@pytest.mark.parametrize(("before", "after"), [(80, 100), (100, 80)])
def test_a_change_of_a_fifth_asks_nothing_but_small_changes_add_up_on_a_still_reading(
    before, after
):
    check = under(before, [50, 50])
    assert not any(feed(check, after, [50] * 4))
    assert feed(check, after + (after - before) / 20, [50] * 3)[-1] is Verdict.FROZEN


def test_small_changes_do_not_add_up_while_the_reading_moves():
    check = under(80, [50, 50])
    feed(check, 100, [51, 51])
    assert not any(feed(check, 101, [51] * 3))


def test_a_reading_stands_still_by_the_last_of_its_baseline():
    check = under(80, [49, 49, 49, 49, 50])
    feed(check, 100, [50, 50])
    assert feed(check, 101, [50] * 3)[-1] is Verdict.FROZEN


def test_only_a_change_that_is_sure_asks_for_an_answer():
    assert not any(feed(under(0), 0, [0] * 4, most=10))
    assert not any(feed(under(10), 0, [10] * 4, most=10))
    assert not any(feed(under(0, most=10), 10, [0] * 4))


def test_a_baseline_under_an_uncertain_field_gives_way_to_a_sure_one():
    check = under(0, most=10)
    feed(check, 0, [0, 0])
    assert feed(check, 10, [0] * 3)[-1] is Verdict.FROZEN


@pytest.mark.parametrize(("field", "verdict"), [(40, Verdict.NO_ANSWER), (39, None)])
def test_a_moving_probe_fails_only_a_change_of_three_quarters_of_the_field(field, verdict):
    check = under(10)
    assert feed(check, field, jitter(10)) == [None, None, verdict]
    assert check.is_settled


def test_a_fall_is_never_proof_of_life_and_missing_one_only_raises_a_doubt():
    assert feed(under(10), 0, [0, 0, 0]) == [None] * 3
    assert feed(under(10), 0, jitter(10))[-1] is Verdict.DOUBTFUL
    assert feed(under(10), 0, [10] * 3)[-1] is Verdict.FROZEN
    assert feed(under(10), 0, [20] * 3) == [None, None, Verdict.DOUBTFUL]


def test_a_reading_that_falls_as_power_rises_is_no_answer():
    assert feed(under(0, [5, 5]), 10, [1] * 3)[-1] is Verdict.NO_ANSWER


@pytest.mark.parametrize(("shown", "least_fall"), [(0, 1), (500, 250)])
def test_a_fall_must_show_by_half_as_much_as_the_last_rise_did(shown, least_fall):
    check = under(0)
    feed(check, 1000, [shown] * 6)
    feed(check, 0, [shown - least_fall])
    assert check.owes_answer
    feed(check, 0, [shown - least_fall - 0.01])
    assert not check.owes_answer


@pytest.mark.parametrize(
    ("readings", "mean"),
    [([900, 600, 0], 500), ([500] * 3 * MEAN_READINGS + [0], 500 - 500 / MEAN_READINGS)],
)
def test_a_fall_is_measured_from_the_mean_since_a_charger_may_have_gone_dark_early(readings, mean):
    check = under(1000, readings)
    feed(check, 0, [mean - 0.99])
    assert check.owes_answer
    feed(check, 0, [mean - 1.01])
    assert not check.owes_answer


@pytest.mark.parametrize(
    ("first", "second", "is_new"),
    [(60, 70, False), (60, 71, True), (60, 0, True), (0, 60, True), (5, 3, True), (5, 4, False)],
)
def test_a_change_that_grows_by_over_a_fifth_or_turns_has_a_new_time_to_answer(
    first, second, is_new
):
    check = under(10)
    feed(check, first, [10, 10])
    assert feed(check, second, [10], start_s=2) == [None if is_new else Verdict.FROZEN]


def test_a_change_that_is_taken_back_is_owed_no_answer():
    check = under(10)
    feed(check, 50, [10])
    feed(check, 10, [10])
    assert not check.owes_answer


def test_a_rise_too_small_to_see_is_given_up_but_the_next_adds_to_it():
    check = under(0)
    assert not any(feed(check, 0.5, [0, 0, 0, 0.5]))
    assert feed(check, 1, [1]) == [STRONG]


def test_a_rise_too_small_to_be_owed_an_answer_may_still_get_one():
    assert feed(under(0), 0.5, [0, 0.5]) == [None, STRONG]


def test_a_fall_too_small_to_see_is_dropped():
    check = under(0.5)
    assert not any(feed(check, 0, [0.5] * 3)) and check.is_settled


@pytest.mark.parametrize(
    ("for_s", "verdict"), [(ANSWER_WITHIN_S - JUST, STRONG), (ANSWER_WITHIN_S, None)]
)
def test_readings_while_a_slow_charger_may_be_on_do_not_hide_the_rise(for_s, verdict):
    check = under(0)
    feed(check, 0, [9, 10], for_s, start_s=-for_s, most=10)
    assert feed(check, 10, [10], start_s=2) == [verdict]


@pytest.mark.parametrize(
    ("shown", "w_m2", "verdict"),
    [(1, 76, None), (1, 75, Verdict.NO_ANSWER), (0, 76, Verdict.NO_ANSWER)],
)
def test_one_that_has_answered_before_does_not_fail_if_it_rose_by_half_on_the_mean(
    shown, w_m2, verdict
):
    check = under(0, [9.5, 10.5])
    check.shown = shown
    assert feed(check, 50, [w_m2 - 33, 54, 9]) == [None, None, verdict]
