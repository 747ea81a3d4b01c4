import math

import numpy as np
import pytest

from lrec_ctl.safety.causes import Alarm
from lrec_ctl.safety.memory import ProbeMemory
from lrec_ctl.safety.probes.excess import LitReading
from lrec_ctl.safety.probes.monitor import RISE_S, ProbeMonitor
from lrec_ctl.safety.probes.response import Sample, Verdict
from lrec_ctl.safety.timing import (
    ANSWER_WITHIN_S,
    NEXT_STEP_WITHIN_S,
    REPLUG_S,
    RETEST_S,
    TRANSIT_S,
)
from lrec_drivers.messages import ProbeReport
from tests.safety.unit.monitors import new_monitor, ready_monitor
from tests.safety.unit.scenes import JUST, probe

STRONG, WEAK, FIRST_WAIT_S = Verdict.STRONG_ANSWER, Verdict.WEAK_ANSWER, RETEST_S[0]
DUE_S = ANSWER_WITHIN_S + TRANSIT_S


def add(monitor, w_m2, read_s, limit_w_m2=100, at_top=False):
    return monitor.add(ProbeReport("p1", w_m2, at_top), limit_w_m2, read_s)


def read(monitor, w_m2, read_s, field=0, verdict=None, most=None, has_turns=False):
    """Under a field of 9, with 1 allowed for noise, a reading of 10 is an excess of 1."""
    add(monitor, w_m2, read_s)
    monitor.response.verdict, most = verdict, most or field
    lit = LitReading(w_m2, most, np.array([1.0, 0]), 1, True, has_turns) if most else None
    monitor.learn(Sample(w_m2, field, most, True), lit)
    return monitor


def trusted(**settings):
    return read(ready_monitor(**settings), 9, 0, 9, STRONG)


def hopeful():
    """One more answer would make its background 1 for 5, and its excess 2 for 3."""
    monitor = ready_monitor(background=5, excess=3)
    monitor.background.add(1, 0.95)
    monitor.background.confirmed_w_m2, monitor.excess.faded = 1, 2
    monitor.excess.end_dip(0)
    return monitor


def verdict_on(monitor, verdict, read_s=1):
    add(monitor, 1, read_s)
    monitor.response.verdict, monitor.response.owes_answer = verdict, True
    monitor.learn(Sample(1, 0, 0, True), None)
    monitor.response.owes_answer = False
    return monitor


def test_a_probe_never_read_is_stale_untrusted_and_has_nothing_to_its_name():
    monitor = new_monitor()
    assert not (
        monitor.is_fresh(0) or monitor.is_trusted or monitor.is_in_question or monitor.answers
    )
    assert (monitor.alarm, monitor.w_m2, monitor.moved_s) == (None, None, -math.inf)


def test_a_probe_permits_power_after_a_baseline_and_a_background_until_it_is_stale():
    monitor = ProbeMonitor(probe(stale_s=3), 100, 1, ProbeMemory("p1"))
    assert not read(monitor, 0, 10).permits_power(10)
    assert not read(monitor, 0, 10.1).permits_power(10.1)
    assert read(monitor, 0, 11).permits_power(14 - JUST) and not monitor.permits_power(14)


def test_a_background_alone_does_not_permit_power_but_a_baseline_once_had_lasts():
    monitor = new_monitor()
    monitor.response.has_baseline, monitor.measured_s = False, 0
    assert not read(monitor, 0, 0).permits_power(0)
    monitor = ready_monitor()
    monitor.response.has_baseline = False
    assert read(monitor, 0, 1).permits_power(1)


def test_a_failure_outlives_a_restart_and_allows_power_only_for_a_retest():
    monitor = ready_monitor(failed=True)
    assert not monitor.permits_power(0)
    monitor.is_retesting = True
    assert monitor.permits_power(0)


@pytest.mark.parametrize(
    ("w_m2", "top_w_m2", "at_top", "alarm"),
    [
        (10, None, False, None),
        (10 + JUST, None, False, Alarm.OVER_LIMIT),
        (5 - JUST, 5, False, None),
        (5, 5, False, Alarm.TOP_OF_RANGE),
        (1, None, True, Alarm.TOP_OF_RANGE),
    ],
)
def test_a_reading_over_the_limit_in_force_or_at_the_top_of_range_is_an_alarm(
    w_m2, top_w_m2, at_top, alarm
):
    monitor = new_monitor(top_w_m2=top_w_m2)
    add(monitor, w_m2, 0, 10, at_top)
    assert monitor.alarm is alarm
    add(monitor, 0, 1)
    assert monitor.alarm is None


def test_an_averaging_probe_alarms_on_its_mean_and_a_gap_weighs_only_until_it_is_stale():
    monitor = new_monitor(average_s=60, stale_s=3)
    add(monitor, 0, 0)
    add(monitor, 200, 9)
    assert (monitor.mean_share, monitor.alarm) == (1, None)
    add(monitor, 200, 11)
    assert (monitor.mean_share, monitor.alarm) == (1.25, Alarm.MEAN_OVER_LIMIT)


def test_time_never_runs_back_and_only_a_new_value_is_a_move():
    monitor = new_monitor()
    assert [add(monitor, *r) for r in [(1, 10), (2, 12), (2, 11), (2, 13)]] == [math.inf, 2, 0, 1]
    assert (monitor.moved_s, monitor.read_s) == (12, 13)


@pytest.mark.parametrize(("gap_s", "is_kept"), [(REPLUG_S - JUST, True), (REPLUG_S, False)])
def test_after_a_long_gap_it_may_be_another_probe_and_starts_again(gap_s, is_kept):
    monitor = trusted()
    monitor.retests.tried(0)
    add(monitor, 9, 3 + gap_s)
    assert monitor.is_trusted == monitor.permits_power(3 + gap_s) == is_kept
    assert monitor.response.has_baseline == (monitor.retests.due_s > 0) == is_kept


@pytest.mark.parametrize(
    ("readings", "heading"),
    [
        ([(1, -1), (10, 0), (18, 0.2), (20, RISE_S)], 28),
        ([(10, 0), (18, 0.1), (20, 0.2)], 28),
        ([(20, 0), (10, 1)], 10),
    ],
)
def test_a_climbing_reading_is_taken_to_have_four_fifths_of_its_recent_rise_to_come(
    readings, heading
):
    monitor = new_monitor()
    for reading in readings:
        add(monitor, *reading)
    assert monitor.heading_w_m2() == heading


def test_a_climb_that_ended_half_a_second_ago_has_nothing_to_come():
    monitor = new_monitor()
    for reading in [(0, 9), (20, 10), (20, 10.5)]:
        add(monitor, *reading)
    assert monitor.heading_w_m2() == 20


@pytest.mark.parametrize(("verdict", "excess"), [(STRONG, 2), (WEAK, 3)])
def test_any_answer_confirms_the_background_but_only_a_strong_one_the_excess(verdict, excess):
    monitor = verdict_on(hopeful(), verdict)
    assert monitor.is_trusted and monitor.answers == 1
    assert (monitor.background.w_m2, monitor.excess.value) == (1, excess)


@pytest.mark.parametrize("verdict", [WEAK, Verdict.NO_ANSWER])
def test_an_operator_vouches_for_it_until_its_next_test(verdict):
    monitor = ready_monitor()
    assert not monitor.is_vouched_for
    monitor.grant_test()
    assert monitor.is_vouched_for
    read(monitor, 5, 1, field=5, verdict=verdict)
    assert not monitor.is_vouched_for


def test_an_answer_with_nothing_predicted_says_nothing_of_a_shadow():
    monitor = ready_monitor()
    monitor.response.verdict, lit = WEAK, LitReading(1, 0, np.zeros(2), 1, False)
    monitor.learn(Sample(1, 0, 0, False), lit)
    assert monitor.read_part == 1


def test_readings_under_power_show_a_surplus_but_not_the_first_after_a_measurement():
    monitor = read(ready_monitor(), 0, 1)
    assert not read(monitor, 50, 2, field=15).surplus.is_seen
    read(monitor, 5, 3, field=15)
    assert read(monitor, 50, 4, field=15).surplus.is_seen


def test_a_doubt_ends_trust_and_undoes_fading_but_holds_nothing_off():
    monitor = verdict_on(verdict_on(hopeful(), WEAK), Verdict.DOUBTFUL)
    assert not monitor.is_trusted and monitor.excess.faded == 3 and monitor.permits_power(1)


@pytest.mark.parametrize("verdict", [Verdict.NO_ANSWER, Verdict.FROZEN])
def test_a_missed_rise_fails_the_probe_and_drops_all_that_it_had_not_confirmed(verdict):
    monitor = verdict_on(hopeful(), verdict)
    assert not monitor.is_well(1) and monitor.retests.due_s == 1 + FIRST_WAIT_S
    assert (monitor.background.measured_w_m2, monitor.excess.faded) == (None, 3)


def test_only_a_failed_retest_doubles_the_wait_for_the_next():
    monitor = verdict_on(verdict_on(ready_monitor(), Verdict.NO_ANSWER), Verdict.NO_ANSWER, 2)
    assert monitor.retests.due_s == 1 + FIRST_WAIT_S
    monitor.is_retesting = True
    verdict_on(monitor, Verdict.NO_ANSWER, 3)
    assert monitor.retests.due_s == 3 + 2 * FIRST_WAIT_S and not monitor.is_retesting


def retested(verdict=STRONG):
    """After a failure, it has answered a field of 9 with 9 over a background of 5."""
    monitor = verdict_on(ready_monitor(), Verdict.NO_ANSWER)
    monitor.is_retesting, monitor.background.least_w_m2 = True, 5
    monitor.noise.sigma = 0
    return read(monitor, 14, 2, 9, verdict)


def test_a_retest_that_is_answered_ends_the_failure_and_a_whole_ramp_ends_the_backoff():
    monitor = retested()
    assert not (monitor.has_failed or monitor.is_retesting)
    assert read(monitor, 14, 2.5, 9).retests.due_s > 3 and not monitor.is_in_question
    assert read(monitor, 16, 3, 18).retests.due_s > 3
    assert read(monitor, 16, 10, 18).retests.due_s < 3


def test_the_backoff_stays_for_a_probe_in_doubt_or_one_whose_field_has_gone():
    assert read(retested(), 23, 3, 18, Verdict.DOUBTFUL).retests.due_s > 3
    monitor = retested()
    monitor.learn(Sample(5, 0, 0, False), LitReading(5, 9, np.zeros(2), 1, False))
    assert monitor.retests.due_s > 3


@pytest.mark.parametrize("verdict", [None, STRONG])
def test_a_probe_that_reads_no_higher_at_the_second_step_is_in_question_and_then_fails(verdict):
    monitor = read(retested(), 15, 3, 18, verdict)
    assert monitor.is_in_question and not monitor.has_failed
    assert read(read(monitor, 15, 4, 18), 15, 5, 18).has_failed and not monitor.is_in_question


def test_no_second_step_is_asked_after_a_weak_answer_or_darkness():
    assert not read(retested(WEAK), 14, 3, 18).is_in_question
    assert not read(read(retested(), 5, 3), 14, 4, 18).is_in_question


def test_a_probe_that_owes_an_answer_is_in_question():
    monitor = ready_monitor()
    monitor.response.owes_answer = True
    assert monitor.is_in_question


@pytest.mark.parametrize(
    ("verdict", "is_due"), [(Verdict.FROZEN, True), (Verdict.NO_ANSWER, False)]
)
def test_a_frozen_probe_is_retested_as_soon_as_it_moves(verdict, is_due):
    monitor = verdict_on(ready_monitor(), verdict)
    assert read(monitor, 1, 2).retests.due_s > 2
    assert (read(monitor, 2, 3).retests.due_s < 3) == is_due
    monitor.retests.tried(3)
    assert read(monitor, 3, 4).retests.due_s > 4


def test_a_frozen_value_is_neither_a_background_nor_an_excess():
    monitor = read(ready_monitor(), 50, 1, verdict=Verdict.FROZEN)
    monitor.is_retesting, monitor.measured_s = True, None
    read(read(monitor, 50, 2), 50, 3)
    assert (monitor.background.w_m2, monitor.measured_s) == (0, 3)
    assert read(monitor, 50, 4, 9).excess.value == 1


@pytest.mark.parametrize(
    ("failed", "owes", "settled", "found"),
    [(0, 0, 1, (5, 1)), (1, 0, 1, (0, None)), (0, 1, 1, (0, None)), (0, 0, 0, (5, None))],
)
def test_only_a_sound_probe_that_has_caught_up_measures_the_background(
    failed, owes, settled, found
):
    monitor = new_monitor(failed=failed)
    monitor.response.owes_answer, monitor.response.is_settled = owes, settled
    assert read(monitor, 5, 0).measured_s is None
    assert (read(monitor, 5, 1).background.w_m2, monitor.measured_s) == found


def test_power_between_two_dark_readings_keeps_them_from_settling():
    monitor = read(read(new_monitor(), 5, 0), 50, 1, 9)
    assert read(monitor, 5, 2).measured_s is None and monitor.excess.value == 1


@pytest.mark.parametrize(("w_m2", "measured_s"), [(40, 0), (41, None)])
def test_a_reading_over_four_times_the_prediction_has_the_background_measured(w_m2, measured_s):
    monitor = read(ready_monitor(), w_m2, 1, 9)
    assert (monitor.excess.value, monitor.measured_s) == (w_m2 / 10, measured_s)


@pytest.mark.parametrize(("before", "measured_s"), [(4, None), (4.1, 0)])
def test_an_excess_that_was_suspect_already_is_not_looked_into_again(before, measured_s):
    assert read(ready_monitor(excess=before), 99, 1, 9).measured_s == measured_s


def test_a_background_explains_the_excess_that_it_caused():
    monitor = read(ready_monitor(), 50, 1, 9)
    assert read(read(monitor, 45, 2), 45, 3).excess.value == 1


def test_readings_from_before_a_dark_spell_are_not_averaged_with_those_after():
    monitor = ready_monitor()
    for n in range(12):
        read(monitor, 0, n / 10, 9)
    read(monitor, 0, 2)
    assert read(read(monitor, 18, 3, 9), 18, 3, 9).excess.value == pytest.approx(1.8)


@pytest.mark.parametrize(
    ("fields", "is_known"),
    [
        ([(1, 1)] * 4, True),
        ([(1, 1)] * 3, False),
        ([(0, 0)] * 4, False),
        ([(1, 2)] * 4, False),
        ([(1, 1), (2, 2)] * 2, False),
        ([(1, 2), (2, 2)] * 3, False),
        ([(1, 2), (1, 1)] * 3, False),
    ],
)
def test_noise_is_learnt_from_pairs_of_readings_under_one_sure_field(fields, is_known):
    monitor = new_monitor()
    for n, (least, most) in enumerate(fields):
        monitor.learn(Sample(1 + n / 100, least, most, n % 2 == 0), None)
    assert monitor.noise.is_known == is_known


@pytest.mark.parametrize(
    ("response", "field", "w_m2", "has_fallen"),
    [(0.5, 20, 6, 0), (0.5, 20, 5.9, 1), (0.5, 1, 0, 1), (0.5, 0.9, 0, 0), (0, 20, 0, 0)],
)
def test_a_probe_has_fallen_when_it_shows_under_a_tenth_of_its_last_answer(
    response, field, w_m2, has_fallen
):
    monitor = ready_monitor(background=9)
    monitor.response.response, monitor.background.least_w_m2 = response, 5
    assert read(monitor, w_m2, 1, field).is_in_question == has_fallen


def test_a_probe_that_stays_fallen_beyond_its_time_to_answer_loses_trust():
    monitor = trusted()
    monitor.response.response = 1
    assert read(read(monitor, 0, 0, 9), 0, DUE_S, 9).is_trusted
    assert not read(monitor, 0, DUE_S + JUST, 9).is_trusted and not monitor.has_failed


def test_a_probe_that_comes_back_from_a_fall_owes_nothing():
    monitor = trusted()
    monitor.response.response = 1
    assert read(read(monitor, 0, 1, 9), 9, 2, 9).unanswered_since_s == math.inf


@pytest.mark.parametrize("owes", [False, True])
def test_a_retest_that_gets_no_verdict_in_time_fails_unless_one_is_still_to_come(owes):
    monitor = ready_monitor(failed=True)
    monitor.is_retesting, monitor.response.owes_answer = True, owes
    assert read(read(monitor, 0, 10, 0.5), 0, 11, 0.5).is_retesting
    assert read(monitor, 0, 13, 0.5).is_retesting == owes


@pytest.mark.parametrize(
    ("answers", "failed", "since_s"), [(0, 0, 1), (1, 0, math.inf), (0, 1, math.inf)]
)
def test_darkness_does_not_clear_a_probe_that_has_never_seen_our_field(answers, failed, since_s):
    monitor = ready_monitor(failed=failed)
    monitor.answers = answers
    assert read(read(monitor, 0, 1, 9), 0, 2).unanswered_since_s == since_s


@pytest.mark.parametrize(
    ("is_trusted", "late_s", "fades"), [(False, 0, True), (False, JUST, False), (True, JUST, True)]
)
def test_nothing_fades_on_the_word_of_an_untrusted_probe_whose_answer_is_overdue(
    is_trusted, late_s, fades
):
    monitor = ready_monitor(excess=2)
    monitor.is_trusted, monitor.response.response = is_trusted, 100
    read(read(monitor, 10, 0, 9), 10, ANSWER_WITHIN_S + late_s, 9)
    assert (monitor.excess.faded < 2) == fades


def test_an_operator_has_the_probe_measure_and_be_tested_at_once():
    monitor = hopeful()
    monitor.retests.tried(0)
    monitor.grant_test()
    assert monitor.retests.due_s < 0 and not monitor.permits_power(0)
    assert (monitor.background.measured_w_m2, monitor.excess.faded) == (None, 3)
    read(read(monitor, 0.5, 2), 0.5, 3)
    background = verdict_on(monitor, WEAK, 4).background
    assert (background.confirmed_w_m2, background.w_m2) == (0.5, 1)


@pytest.mark.parametrize(
    ("late_s", "answers", "failed", "left"),
    [(JUST, 0, 0, (0, 1)), (0, 0, 0, (5, 3)), (JUST, 1, 0, (5, 3)), (JUST, 0, 1, (5, 3))],
)
def test_the_operators_word_alone_does_only_for_a_sound_probe_that_has_long_not_seen_our_field(
    late_s, answers, failed, left
):
    monitor = ready_monitor(background=5, excess=3, failed=failed)
    monitor.answers = answers
    read(read(monitor, 0, 1, 0.1), 0, 1 + NEXT_STEP_WITHIN_S + late_s, 0.1).grant_test()
    assert (monitor.background.w_m2, monitor.excess.value) == left


@pytest.mark.parametrize(("floor_w_m2", "noise_w_m2"), [(0, 0.2), (0.5, 0.5), (2, 1)])
def test_its_floor_is_allowed_for_as_noise_within_bounds(floor_w_m2, noise_w_m2):
    monitor = ProbeMonitor(probe(floor_w_m2=floor_w_m2), 100, 1, ProbeMemory("p1"))
    assert monitor.excess.noise_w_m2 == noise_w_m2


def test_a_second_step_proves_it_until_it_is_doubted_and_each_further_step_must_show_too():
    assert new_monitor().is_unproven and not new_monitor().awaits_second_step
    monitor = retested()
    assert monitor.awaits_second_step
    assert not read(monitor, 23, 3, 18).is_unproven and not monitor.awaits_second_step
    assert read(monitor, 23, 4, 36).is_in_question
    assert verdict_on(monitor, Verdict.DOUBTFUL, 5).is_unproven


@pytest.mark.parametrize(("field", "awaits"), [(1, True), (0.9, False)])
def test_a_second_step_that_is_late_is_still_awaited_where_it_could_be_seen(field, awaits):
    assert read(retested(), 14, 9, field).awaits_second_step == awaits


def test_nothing_more_is_asked_of_a_proven_probe_once_the_ramp_is_over():
    monitor = read(read(retested(), 23, 3, 18), 23, 10, 18)
    assert not read(monitor, 23, 11, 36).is_in_question


def test_a_probe_in_doubt_proves_nothing_by_a_second_step():
    monitor = read(retested(), 23, 3, 18, Verdict.DOUBTFUL)
    assert monitor.is_unproven and not monitor.awaits_second_step


def test_an_answer_with_a_flat_reading_starts_no_new_step():
    monitor = read(read(retested(), 15, 3, 18), 15, 4, 18)
    assert not read(monitor, 15, 5, 18, STRONG).awaits_second_step


def test_no_second_step_is_asked_where_chargers_take_turns():
    assert read(retested(), 14, 3, 18).is_in_question
    assert not read(retested(), 14, 3, 18, has_turns=True).is_in_question


@pytest.mark.parametrize(
    ("verdict", "shown", "part"),
    [(WEAK, 0.6, 0.2), (STRONG, 4, 1), (WEAK, 0, 1e-6), (None, 0.6, 1)],
)
def test_an_answer_tells_what_part_of_the_prediction_it_reads(verdict, shown, part):
    monitor = ready_monitor()
    monitor.response.verdict, monitor.response.shown = verdict, shown
    monitor.learn(Sample(1, 2, 2, True), LitReading(1, 6, np.ones(1), 1, True))
    assert monitor.read_part == pytest.approx(part)
