import pytest

from lrec_ctl.safety.memory import Memory
from lrec_ctl.safety.retries import Retries
from tests.safety.unit.scenes import JUST


def tripped(per_hour, earlier=0):
    return Retries(per_hour, Memory(retries_s=(3000.0,) * earlier, may_retry=True), 100)


@pytest.mark.parametrize(
    ("per_hour", "earlier", "wait_s"),
    [(1, 0, 5), (5, 1, 10), (5, 3, 40), (10, 9, 90), (1000, 3, 5)],
)
def test_the_wait_doubles_with_each_retry_from_5_s_to_a_quarter_of_the_spacing(
    per_hour, earlier, wait_s
):
    retries = tripped(per_hour, earlier)
    assert retries.take(True, 100) is False
    assert not retries.take(True, 100 + wait_s - JUST)
    assert retries.take(True, 100 + wait_s)


def test_the_wait_starts_again_when_a_probe_is_not_clear():
    retries = tripped(1)
    moments = [(True, 100), (False, 104), (True, 105), (True, 109), (True, 110)]
    assert [retries.take(*moment) for moment in moments] == [False] * 4 + [True]


@pytest.mark.parametrize("per_hour", [0, 2])
def test_no_retry_goes_beyond_the_hours_allowance(per_hour):
    retries = tripped(per_hour, earlier=per_hour)
    assert [retries.take(True, now_s) for now_s in (100, 2000)] == [False, False]


def test_a_latch_of_unknown_history_is_never_retried():
    retries = Retries(5, Memory(), 0)
    assert not any(retries.take(True, now_s) for now_s in (0, 1000))


def test_a_retry_counts_for_an_hour_beside_the_earlier_ones():
    retries = tripped(5, earlier=1)
    retries.take(True, 100)
    assert retries.take(True, 110)
    assert retries.counting_s(200) == (2900, 3510)
    assert retries.counting_s(3100) == (610,)


def test_each_trip_gets_one_retry_and_a_wait_of_its_own():
    retries = tripped(5)
    retries.take(True, 100)
    assert retries.take(True, 105) and not retries.may_retry
    retries.may_retry = True
    assert not retries.take(True, 200)


def test_other_uses_share_the_hours_allowance():
    retries = Retries(2, Memory(), 0)
    assert [retries.spend(now_s) for now_s in (0, 10, 3599, 3600)] == [True, True, False, True]
