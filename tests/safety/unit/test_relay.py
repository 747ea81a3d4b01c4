import pytest

from lrec_ctl.safety.chargers.relay import Relay
from lrec_ctl.safety.chargers.rules import ChargerRules

# Of 100 a day, 10 may be spent at once. The other 90 are earned in 86,400 s.
PERIOD_S = 960


def new(per_day=None, dwell_s=0.0, refill_s=0.0):
    rules = ChargerRules(30, 3, 1.5, min_dwell_s=dwell_s, switch_ons_per_day=per_day)
    return Relay(rules, refill_s, 100)


def cycle(relay, times, now_s=100):
    for _ in range(times):
        relay.told(True, now_s)
        relay.told(False, now_s)


def test_only_a_relay_with_an_allowance_or_a_dwell_wears():
    assert [r.wears for r in (new(), new(10**6), new(dwell_s=0.5))] == [False, True, True]


def test_a_charger_without_a_relay_never_waits():
    relay = new(refill_s=500)
    cycle(relay, 50)
    assert relay.wait_s(100) == 0 and relay.has_spare(100) and relay.refill_s(101) == 0


@pytest.mark.parametrize(("per_day", "burst", "period_s"), [(100, 10, PERIOD_S), (10, 2, 10_800)])
def test_a_tenth_of_the_allowance_and_at_least_two_may_be_spent_at_once(per_day, burst, period_s):
    relay = new(per_day)
    cycle(relay, burst - 1)
    assert relay.wait_s(100) == 0
    cycle(relay, 1)
    assert relay.wait_s(110) == period_s - 10


def test_no_day_holds_more_switch_ons_than_the_allowance_however_long_the_rest_before():
    relay, now_s = new(100), 1e6
    while (now_s := now_s + relay.wait_s(now_s)) <= 1e6 + 86_400 and relay.switch_ons < 200:
        cycle(relay, 1, now_s)
    assert relay.switch_ons == 100


def test_the_last_switch_on_is_kept_for_a_hold():
    relay = new(100)
    cycle(relay, 8)
    assert relay.has_spare(100)
    cycle(relay, 1)
    assert not relay.has_spare(99 + PERIOD_S) and relay.has_spare(100 + PERIOD_S)


def test_renewals_and_offs_cost_nothing_and_a_closed_relay_never_waits():
    relay = new(100, dwell_s=10)
    for is_on in (False, True, True, True):
        relay.told(is_on, 100)
    assert (relay.switch_ons, relay.refill_s(100)) == (1, PERIOD_S)
    spent = new(100, refill_s=9 * PERIOD_S)
    spent.told(True, 100)
    assert spent.wait_s(100) == 0


def test_switch_ons_are_a_dwell_apart():
    relay = new(dwell_s=10)
    assert relay.wait_s(100) == 0
    cycle(relay, 1)
    assert [relay.wait_s(now_s) for now_s in (104, 110, 200)] == [6, 0, 0]


def test_a_relay_that_opened_by_itself_closes_again_without_a_dwell_but_pays_for_it():
    relay = new(10, dwell_s=10)
    for wait_s in (0, 10_800):
        relay.told(True, 100)
        relay.opened_by_itself()
        assert relay.wait_s(100) == wait_s


def test_a_restart_keeps_what_was_spent_up_to_the_whole_burst():
    assert new(100, refill_s=500).refill_s(100) == 500
    assert new(100, refill_s=1e9).wait_s(100) == PERIOD_S
