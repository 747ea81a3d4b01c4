import numpy as np
import pytest

from lrec_ctl.safety.probes.proportion import NextStep, Outcome
from lrec_ctl.safety.timing import ANSWER_WITHIN_S, NEXT_STEP_WITHIN_S
from tests.safety.unit.scenes import JUST

FIRST = np.array([1.0, 0.0])
GREW, FLAT, UNTESTED = Outcome


def answered(at_s=-100):
    """It showed 2 W/m2 of a field of 10."""
    return NextStep(10, 2, FIRST, at_s)


def flat(step, *times_s, field=20, is_noisy=False):
    return [step.add(field, 2, FIRST, now_s, is_noisy) for now_s in times_s]


@pytest.mark.parametrize(
    ("field", "shown", "follows", "missed"),
    [(14, 2.31, GREW, 0), (14, 2.3, None, 1), (13.9, 9, None, 0)],
)
def test_where_the_field_grows_by_40_percent_the_reading_must_grow_by_15(
    field, shown, follows, missed
):
    step = answered(0)
    assert (step.add(field, shown, FIRST, 1, False), step.missed) == (follows, missed)


def test_a_flat_probe_fails_after_its_time_to_answer_from_the_step_and_three_readings():
    assert flat(answered(), 0, 0, 0, ANSWER_WITHIN_S - JUST, ANSWER_WITHIN_S) == [None] * 4 + [FLAT]
    assert flat(answered(), 10, 20, 30) == [None, None, FLAT]
    assert flat(answered(), 10, 10, 10) == [None] * 3


def test_a_step_that_is_taken_back_starts_the_count_again():
    step = answered()
    assert flat(step, 0, 1) + flat(step, 2, field=10) + flat(step, 3, 4) == [None] * 5


def test_nothing_is_asked_if_no_step_follows_in_time():
    end_s = 1 + NEXT_STEP_WITHIN_S
    assert flat(answered(1), end_s, end_s + JUST, field=10) == [None, UNTESTED]


@pytest.mark.parametrize(("share", "follows"), [(0.9, None), (0.89, UNTESTED)])
def test_nothing_is_asked_once_other_chargers_give_over_a_tenth_of_the_field(share, follows):
    assert answered().add(20, 2, np.array([share, 1 - share]), 0, False) is follows


def test_a_noisy_probe_gets_ten_readings():
    assert flat(answered(), *range(10), is_noisy=True) == [None] * 9 + [FLAT]


@pytest.mark.parametrize(("field", "outcome"), [(10, GREW), (11, None)])
def test_growth_is_from_the_mean_of_the_readings_under_the_same_field(field, outcome):
    step = answered(0)
    for shown in (1, 0):
        step.add(field, shown, FIRST, 0, False)
    assert step.add(20, 1.14, FIRST, 0, False) is None
    assert step.add(20, 1.16, FIRST, 0, False) is outcome
