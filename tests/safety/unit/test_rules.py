import math

import pytest

from lrec_ctl.safety.chargers.rules import ChargerRules


def test_a_charger_is_on_for_its_lease_by_a_clock_3_percent_slow_from_its_latest_start():
    assert 97 / 0.97 <= ChargerRules(30, 97, 1).on_for_s < 100.1
    assert ChargerRules(30, 97, 1, late_s=2).on_for_s == pytest.approx(102, abs=0.1)


def test_a_charger_with_no_timer_is_on_for_ever_and_is_not_waited_for():
    rules = ChargerRules(30, math.inf, 1)
    assert (rules.is_leased, rules.on_for_s, rules.soon_s) == (False, math.inf, 0)


def test_a_background_measurement_waits_two_leases_for_a_charger():
    assert ChargerRules(30, 3, 1).soon_s == 6


def test_unless_stated_there_is_no_earlier_lease_and_no_relay_to_spare():
    rules = ChargerRules(30, 3, 1)
    assert not (rules.earlier_lease_s or rules.min_dwell_s or rules.switch_ons_per_day)
