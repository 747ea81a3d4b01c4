import math

import pytest

from lrec_ctl.physics.levels import ROUNDING
from lrec_ctl.safety.causes import ChargerFault, Fault
from lrec_ctl.safety.chargers.emission_bound import REMEMBERED_COMMANDS, EmissionBound
from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.timing import CLOCK_SLACK, PAUSE_AFTER_FAULT_S
from lrec_drivers.messages import ChargerReport, PowerCommand
from tests.safety.unit.scenes import JUST, dbm

# 20, 30 and 40 dBm are 0.1, 1 and 10 W.
LEASE_S, LATE_S = 3 * CLOCK_SLACK, 0.5
ON_FOR_S = LEASE_S + LATE_S


def new(earlier_s=0.0, **rules):
    return EmissionBound(ChargerRules(40, 3, 1.5, LATE_S, **rules), 0, earlier_s)


def tell(bound, ticket, eirp_dbm, now_s=10):
    bound.issue(PowerCommand("c", eirp_dbm, ticket), now_s)


def hear(bound, ticket, eirp_dbm, now_s=10, leased=True, **more):
    bound.read_back(ChargerReport("c", eirp_dbm, ticket, leased, **more), now_s)


def obeying(eirp_dbm):
    """It has confirmed command 1 at 10 s."""
    bound = new()
    tell(bound, 1, eirp_dbm)
    hear(bound, 1, eirp_dbm)
    return bound


def falls(bound, at_s, from_w, to_w=0):
    return (bound.may_emit_w(at_s - JUST), bound.may_emit_w(at_s)) == (from_w, to_w)


def rests_from(bound, now_s):
    end_s = now_s + PAUSE_AFTER_FAULT_S
    return bound.is_faulty(end_s - JUST) and not bound.is_faulty(end_s) and not bound.is_barred


@pytest.mark.parametrize(
    ("earlier", "until_s"),
    [({}, ON_FOR_S), ({"earlier_s": 9}, 9), ({"earlier_lease_s": 9}, 9 * CLOCK_SLACK + LATE_S)],
)
def test_at_the_start_it_may_be_at_its_top_for_the_longest_lease_it_may_hold(earlier, until_s):
    assert falls(new(**earlier), until_s, 10)


def test_a_charger_never_heard_is_not_under_control_nor_at_fault():
    bound = new()
    assert not (bound.is_under_control(0) or bound.is_faulty(0) or bound.surely_emits_w(0))


def test_the_first_confirmed_off_ends_what_an_earlier_run_left():
    bound = new(math.inf)
    tell(bound, 1, None)
    assert bound.may_emit_w(10) == 10
    hear(bound, 1, None)
    assert (bound.may_emit_w(10), bound.dark_by_s()) == (0, -math.inf)


def test_the_bound_rises_as_a_command_is_issued_and_lasts_for_its_lease():
    bound = new()
    tell(bound, 1, 30)
    assert bound.may_emit_w(10) == 1 and falls(bound, 10 + ON_FOR_S, 1)


@pytest.mark.parametrize(("lower_dbm", "lower_w"), [(20, 0.1), (None, 0)])
def test_a_lower_level_counts_only_once_it_is_read_back(lower_dbm, lower_w):
    bound = obeying(30)
    tell(bound, 2, lower_dbm)
    assert bound.may_emit_w(10) == 1
    hear(bound, 2, lower_dbm)
    assert bound.may_emit_w(10) == lower_w and not bound.is_faulty(10)


def test_unconfirmed_commands_each_run_out_with_their_own_lease():
    bound = new()
    tell(bound, 1, 30)
    tell(bound, 2, 20, 11)
    tell(bound, 3, None, 12)
    assert falls(bound, 10 + ON_FOR_S, 1, 0.1) and falls(bound, 11 + ON_FOR_S, 0.1)
    assert bound.dark_by_s() == 11 + ON_FOR_S


def test_a_read_back_frees_nothing_that_a_later_command_may_bring():
    bound = obeying(None)
    tell(bound, 2, 30)
    hear(bound, 1, None)
    assert bound.may_emit_w(10) == 1


def test_a_late_read_back_of_a_higher_level_does_not_stand_for_a_later_command():
    bound = obeying(30)
    tell(bound, 2, 20)
    hear(bound, 1, 30, 11)
    hear(bound, 1, None, 11)
    assert bound.may_emit_w(11) == 0.1


def test_an_earlier_runs_long_lease_outlasts_a_command_that_is_not_confirmed():
    bound = new(100)
    tell(bound, 1, 40)
    assert falls(bound, 100, 10)


def test_leases_that_have_ended_or_are_outlasted_take_no_memory():
    bound = obeying(40)
    for ticket in range(2, 99):
        tell(bound, ticket, 30, 10 + LEASE_S)
    assert len(bound._leases) == 1
    for _ in range(99):
        hear(bound, None, 30, 14)
    assert len(bound._leases) == 1


def test_a_read_back_of_on_counts_for_a_whole_lease_from_its_arrival():
    bound = obeying(30)
    hear(bound, 1, 30, 12)
    assert falls(bound, 12 + LEASE_S, 1)
    assert (bound.heard_s, bound.reported_dbm) == (12, 30)


def test_a_read_back_that_was_overtaken_is_ignored():
    bound = obeying(None)
    tell(bound, 2, 30)
    hear(bound, 2, 30)
    hear(bound, 1, None, 11)
    assert (bound.heard_s, bound.surely_emits_w(11)) == (10, 1)


@pytest.mark.parametrize("ticket", [None, 99])
def test_a_read_back_tied_to_no_command_frees_nothing_and_shows_no_control(ticket):
    bound = new()
    tell(bound, 1, 30)
    hear(bound, ticket, None)
    assert bound.may_emit_w(10) == 1 and not bound.is_under_control(10)
    hear(bound, ticket, 30, 12)
    assert falls(bound, 12 + LEASE_S, 1) and not bound.is_faulty(12)
    hear(bound, 1, None, 12)
    assert bound.may_emit_w(12) == 0


def test_an_untied_read_back_may_exceed_the_bound_by_rounding_alone():
    bound = obeying(30)
    hear(bound, None, *dbm(ROUNDING**0.5))
    assert not bound.is_faulty(10)
    hear(bound, None, 30.001)
    assert bound.fault == ChargerFault(Fault.ON_UNASKED, 30.001)


@pytest.mark.parametrize(
    ("later", "is_known"), [(REMEMBERED_COMMANDS - 1, 1), (REMEMBERED_COMMANDS, 0)]
)
def test_a_command_too_old_to_be_remembered_confirms_nothing(later, is_known):
    bound = new()
    for ticket in range(1, later + 2):
        tell(bound, ticket, None)
    hear(bound, 1, None)
    assert bound.is_under_control(10) == is_known


def test_control_dates_from_when_the_confirmed_command_was_sent():
    bound = new()
    tell(bound, 1, 30)
    hear(bound, 1, 30, 11)
    assert bound.is_under_control(11.5) and not bound.is_under_control(11.5 + JUST)
    assert bound.surely_emits_w(12) == 0


def test_a_lost_link_ends_control_and_frees_nothing():
    bound = obeying(30)
    bound.begin_lease_test(10)
    bound.lose_touch()
    assert not bound.is_under_control(10) and bound.may_emit_w(10) == 1


@pytest.mark.parametrize(("read_dbm", "told_dbm"), [(20, 30), (30, 20)])
def test_it_surely_emits_the_lower_of_what_it_said_and_what_it_was_told_since(read_dbm, told_dbm):
    bound = obeying(read_dbm)
    tell(bound, 2, told_dbm)
    assert bound.surely_emits_w(10) == 0.1


def test_without_a_working_timer_nothing_ends_by_time():
    on, asked, later = obeying(30), obeying(None), obeying(None)
    hear(on, 1, 30, leased=False)
    tell(asked, 2, 30)
    hear(asked, 1, None, leased=False)
    hear(later, 1, None, leased=False, blocker="no timer")
    tell(later, 2, 30)
    assert [bound.may_emit_w(1e6) for bound in (on, asked, later)] == [1, 1, 1]
    assert later.blocker == "no timer"


def test_a_timer_that_fails_does_not_revive_a_lease_that_has_ended():
    bound = obeying(30)
    hear(bound, None, None, 10 + LEASE_S, leased=False)
    assert bound.may_emit_w(20) == 0


@pytest.mark.parametrize(
    ("told_dbm", "kind"), [(None, Fault.ON_UNASKED), (30, Fault.BELOW_ITS_LEVEL)]
)
def test_a_wrong_level_counts_until_a_later_command_reads_back_off(told_dbm, kind):
    bound = obeying(told_dbm)
    hear(bound, 1, 20)
    assert bound.fault == ChargerFault(kind, 20, told_dbm)
    assert not bound.is_under_control(10) and bound.dark_by_s() == math.inf
    hear(bound, 1, None, 11)
    assert bound.may_emit_w(1e6) == 0.1 and bound.is_faulty(1e6)
    tell(bound, 2, None, 12)
    hear(bound, 2, None, 12)
    assert bound.may_emit_w(12) == 0 and rests_from(bound, 12)


def test_a_charger_that_disobeys_again_keeps_its_first_fault_and_its_highest_level():
    bound = obeying(None)
    hear(bound, 1, 30)
    hear(bound, 1, 20)
    assert (bound.fault.read_dbm, bound.may_emit_w(1e6)) == (30, 1)


@pytest.mark.parametrize(("read_dbm", "is_wrong"), [(0.001, 0), (-0.001, 0), (0.0015, 1)])
def test_a_thousandth_of_a_decibel_is_the_same_level(read_dbm, is_wrong):
    bound = obeying(0)
    hear(bound, 1, read_dbm)
    assert bound.is_faulty(10) == is_wrong


def test_a_charger_above_its_level_is_barred_until_an_operator_clears_it():
    bound = obeying(20)
    hear(bound, 1, 30)
    for ticket, eirp_dbm in enumerate([None, 20, None], 2):
        tell(bound, ticket, None)
        hear(bound, ticket, eirp_dbm)
    assert bound.fault == ChargerFault(Fault.ABOVE_ITS_LEVEL, 30, 20)
    assert bound.is_barred and bound.is_faulty(1e9)
    bound.clear_fault()
    assert not bound.is_faulty(10)


def test_a_driver_can_bar_its_charger():
    bound = obeying(None)
    hear(bound, 1, None, barred=True)
    assert bound.is_barred and bound.fault.kind is Fault.BARRED_BY_DRIVER


def answer_each(bound, replies, first_ticket, told_dbm=30):
    for ticket, eirp_dbm in enumerate(replies, first_ticket):
        tell(bound, ticket, told_dbm)
        hear(bound, ticket, eirp_dbm)
        hear(bound, ticket, eirp_dbm)


@pytest.mark.parametrize("before", [[], [None] * 3 + [30], [None] * 4])
def test_four_commands_in_a_row_that_read_back_off_are_a_fault(before):
    bound = new()
    answer_each(bound, before, 1)
    bound.clear_fault()
    answer_each(bound, [None] * 3, len(before) + 1)
    assert not bound.is_faulty(10)
    answer_each(bound, [None], len(before) + 4)
    assert bound.fault == ChargerFault(Fault.STAYED_OFF, None, 30) and rests_from(bound, 10)


def test_staying_off_is_no_fault_when_told_off_or_left_to_run_out():
    bound = new()
    answer_each(bound, [None] * 5, 1, told_dbm=None)
    answer_each(bound, [None] * 3, 6)
    tell(bound, 9, 30)
    bound.begin_lease_test(10)
    hear(bound, 9, None)
    assert bound.fault is None


def test_a_lease_under_test_counts_as_on_until_a_later_command_is_read_back():
    bound = obeying(30)
    assert bound.begin_lease_test(11) == (10, 10 + ON_FOR_S)
    assert bound.is_under_control(20) and bound.surely_emits_w(11) == 0
    hear(bound, 1, None, 14)
    tell(bound, 2, None, 20)
    assert bound.may_emit_w(1e6) == 1 and not bound.is_under_control(20)
    hear(bound, 2, None, 20)
    assert bound.may_emit_w(20) == 0


def test_a_lease_that_ended_earns_a_rest_and_one_that_did_not_a_bar():
    passed, failed = obeying(30), obeying(30)
    passed.end_lease_test(True, 15)
    failed.end_lease_test(False, 15)
    assert passed.fault.kind is Fault.LEASE_ENDED and rests_from(passed, 15)
    assert failed.fault.kind is Fault.LEASE_NOT_SEEN_TO_END and failed.is_barred


def test_each_command_that_reads_back_off_counts_with_its_first_reply():
    bound = new()
    for ticket in range(1, 5):
        tell(bound, ticket, 30)
        hear(bound, ticket, None)
    assert bound.fault.kind is Fault.STAYED_OFF


def test_before_any_command_an_off_is_no_fault_and_an_on_counts_until_the_first_off_is_confirmed():
    bound = EmissionBound(ChargerRules(40, 0.5, 1.5), 0)
    hear(bound, None, None, 0.6)
    assert not bound.is_faulty(0.6) and bound.may_emit_w(0.6) == 0
    hear(bound, None, 30)
    tell(bound, 1, None)
    assert bound.may_emit_w(1e6) == 1
    hear(bound, 1, None)
    assert bound.may_emit_w(10) == 0


def test_a_read_back_that_is_not_a_number_frees_nothing():
    bound = obeying(30)
    tell(bound, 2, None)
    hear(bound, 2, math.nan)
    assert bound.may_emit_w(10) == 1
