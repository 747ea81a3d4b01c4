import math

import pytest

from lrec_ctl.safety.backoff import Backoff
from tests.safety.unit.scenes import JUST


def test_the_first_try_is_due_at_any_time():
    assert Backoff((10, 50)).due_s == -math.inf


def test_each_try_doubles_the_wait_up_to_the_longest():
    backoff, now_s, waits_s = Backoff((10, 50)), 0, []
    for _ in range(5):
        backoff.tried(now_s)
        waits_s.append(backoff.due_s - now_s)
        now_s = backoff.due_s
    assert waits_s == [10, 20, 40, 50, 50]


@pytest.mark.parametrize(("now_s", "wait_s"), [(60, 20), (60 + JUST, 10)])
def test_a_quiet_spell_beyond_the_longest_wait_starts_the_series_again(now_s, wait_s):
    backoff = Backoff((10, 50))
    backoff.tried(0)
    backoff.tried(now_s)
    assert backoff.due_s == now_s + wait_s


def test_a_restart_begins_the_first_wait():
    backoff = Backoff((10, 50))
    backoff.tried(0)
    backoff.restart(5)
    assert backoff.due_s == 15
