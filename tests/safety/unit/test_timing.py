"""Each time against its derivation, from the facts that the derivation names."""

import math

import pytest

from lrec_ctl.safety import timing
from lrec_ctl.site.model import ControlSettings
from lrec_profiles.schema import SWITCH_ONS_PER_DAY

LEASE_S = ControlSettings().lease_s * timing.CLOCK_SLACK
ROUND_TRIP_S, DRIVER_HOLD_S, SMOOTHING_S, RELAY_REST_S = 0.5, 0.5, 0.5, 10


def test_a_lease_on_a_clock_3_percent_slow_has_ended_when_it_is_counted_as_ended():
    assert 1 <= timing.CLOCK_SLACK * 0.97 < 1.001


def test_the_ages_allowed_to_messages_are_those_of_the_slowest_link():
    assert timing.TRANSIT_S == ROUND_TRIP_S
    assert timing.READ_BACK_AGE_S == timing.STEP_SEEN_S == ROUND_TRIP_S / 2
    assert timing.MAX_RELAY_S == timing.COME_DOWN_S == DRIVER_HOLD_S + ROUND_TRIP_S


def test_a_level_is_known_for_a_default_lease():
    assert ControlSettings().lease_s == timing.LEVEL_KNOWN_S


@pytest.mark.parametrize("wait_s", [timing.PAUSE_AFTER_FAULT_S, timing.RETRY_AFTER_S])
def test_a_new_try_waits_out_a_default_lease_and_not_two(wait_s):
    assert LEASE_S < wait_s < 2 * LEASE_S


def test_control_lasts_half_a_lease_but_survives_one_lost_command():
    assert timing.in_touch_s(lease_s=10, cycle_s=0.5) == 5
    assert 2 * 4 < timing.in_touch_s(lease_s=10, cycle_s=4) < 3 * 4


def test_a_smoothing_probe_shows_86_percent_of_a_change_in_its_time_to_answer():
    assert 1 - math.exp(-(timing.ANSWER_WITHIN_S - ROUND_TRIP_S) / SMOOTHING_S) > 0.86
    assert timing.ANSWER_WITHIN_S + timing.TRANSIT_S < LEASE_S


def test_a_second_at_half_power_for_each_steady_spell_costs_about_1_percent():
    assert pytest.approx(0.01, rel=0.2) == 0.5 / timing.STEADY_S


def test_dark_readings_settle_in_about_two_time_constants_and_in_the_end_within_the_window():
    assert pytest.approx(2, rel=0.15) == timing.SETTLE_S / SMOOTHING_S
    assert ControlSettings().cycle_s > timing.NEGLIGIBLE_SETTLE_S
    assert timing.SETTLE_S < timing.LONGEST_SETTLE_S < timing.BACKGROUND_WINDOW_S


def test_an_excess_can_halve_in_a_minute():
    assert pytest.approx(0.5, rel=0.01) == 10 ** (-60 * timing.RECOVERY_DB_PER_S / 10)


def test_a_dead_probe_in_the_end_costs_a_fifth_of_a_relays_allowance():
    assert timing.DAY_S / timing.RETEST_S[1] == pytest.approx(SWITCH_ONS_PER_DAY / 5, rel=0.05)


def test_two_dark_seconds_cost_3_percent_of_the_energy_at_first_and_a_thousandth_in_the_end():
    assert [2 / wait_s for wait_s in timing.REMEASURE_S] == pytest.approx([0.03, 0.001], rel=0.15)


def test_trials_in_the_end_come_every_two_hours_which_is_twelve_a_day():
    assert timing.TRIAL_S[1] / timing.HOUR_S == 2 and timing.DAY_S / timing.TRIAL_S[1] == 12


def test_a_test_outlasts_a_relays_rest_and_an_answer_and_a_trial_is_dark_most_of_the_time():
    assert RELAY_REST_S + timing.ANSWER_WITHIN_S < timing.TEST_WITHIN_S < timing.TRIAL_S[0] / 2


def test_a_full_trial_is_over_before_the_first_ordinary_one_is_due():
    assert timing.TRIAL_S[0] > timing.STUCK_S + timing.PLAN_WITHIN_S + timing.TEST_WITHIN_S


def test_the_next_step_comes_within_two_readings_of_a_probe_that_reports_every_three_seconds():
    assert timing.NEXT_STEP_WITHIN_S / 3 == 2


def test_a_start_allows_the_last_runs_power_a_default_lease_and_little_more():
    assert LEASE_S <= timing.START_COME_DOWN_S < LEASE_S + 0.1
