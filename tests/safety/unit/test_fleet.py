import math

import pytest

from lrec_ctl.safety.causes import Abort, Fault
from lrec_ctl.safety.chargers.fleet import Fleet
from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.memory import ChargerMemory
from lrec_drivers.messages import ChargerReport, PowerCommand
from tests.safety.unit.scenes import scene


def new(*earlier, lease_s=3.0, **rules):
    own = [ChargerRules(30, lease_s, 1.5, address=address, **rules) for address in "ab"]
    return Fleet(scene().chargers, own, earlier, 10)


def obey(fleet, index, level, now_s=10, leased=True, **more):
    command = fleet.command(index, level, now_s)
    report = ChargerReport(command.device_id, command.eirp_dbm, command.ticket, leased, **more)
    fleet.read_back(report, now_s)
    return fleet


def under_test():
    fleet = obey(new(), 0, 2)
    fleet.begin_lease_test(0, 2, 10)
    return fleet


def test_every_charger_needs_its_rules():
    with pytest.raises(ValueError):
        Fleet(scene().chargers, [ChargerRules(30, 3, 1.5)], (), 0)


def test_each_command_has_a_higher_ticket_and_is_counted_before_it_leaves():
    fleet = new()
    commands = [fleet.command(1, 1, 20), fleet.command(0, 0, 20)]
    assert commands == [PowerCommand("c2", 20, 1), PowerCommand("c1", None, 2)]
    assert fleet.levels.tolist() == [0, 1] and fleet.survey(20).may_emit_w.tolist() == [0, 0.1]
    assert [relay.switch_ons for relay in fleet.relays] == [0, 1]


def test_only_a_charger_that_has_confirmed_a_command_is_under_control_and_fit():
    survey = obey(new(), 0, 1).survey(10)
    assert survey.under_control.tolist() == survey.fit.tolist() == [True, False]
    assert (survey.may_emit_w.tolist(), survey.surely_emits_w.tolist()) == ([0.1, 1], [0.1, 0])


@pytest.mark.parametrize("said", [{"leased": False}, {"blocker": "too hot"}, {"barred": True}])
def test_no_timer_a_blocker_or_a_fault_makes_a_charger_unfit(said):
    survey = obey(new(), 0, 0, **said).survey(10)
    assert survey.under_control[0] and not survey.fit[0]


def test_a_site_may_waive_the_timer():
    assert obey(new(lease_s=math.inf), 0, 0, leased=False).survey(10).fit[0]


def test_a_relay_rests_after_an_off():
    assert obey(obey(new(min_dwell_s=10), 0, 1), 0, 0).survey(14).rest_s.tolist() == [6, 0]


@pytest.mark.parametrize(
    ("replies", "switch_ons"), [([30, None], 2), ([30, 30], 1), ([None, None], 1)]
)
def test_a_renewal_wears_the_relay_only_if_it_had_closed_and_then_opened(replies, switch_ons):
    fleet = new()
    fleet.command(0, 2, 10)
    for eirp_dbm in replies:
        fleet.read_back(ChargerReport("c1", eirp_dbm, 1, True), 10)
    fleet.command(0, 2, 11)
    assert fleet.relays[0].switch_ons == switch_ons


def test_a_bar_a_long_lease_wear_and_service_outlive_a_restart():
    earlier = ChargerMemory("c1", "a", None, True), ChargerMemory("c2", "b", 50, False, False, 70)
    fleet = new(*earlier, switch_ons_per_day=100)
    assert fleet.memory(False, 10) == earlier and not fleet.former_chargers_on(10)
    assert fleet.bounds[0].fault.kind is Fault.BARRED_EARLIER
    assert obey(obey(fleet, 0, 0), 1, 0).survey(10).fit.tolist() == [False, False]
    fleet.clear_faults()
    assert fleet.survey(10).fit.tolist() == [True, False]


def test_memory_covers_commands_yet_to_come_unless_there_will_be_none():
    fleet = obey(new(), 0, 0)
    assert fleet.memory(True, 10)[0].on_for_s == fleet.bounds[0].rules.on_for_s
    assert fleet.memory(False, 10)[0].on_for_s == 0


@pytest.mark.parametrize(("name", "address"), [("gone", "a"), ("c1", "elsewhere")])
def test_a_charger_of_an_earlier_site_file_counts_until_its_lease_is_over(name, address):
    fleet = new(ChargerMemory(name, address, 5))
    fleet.clear_faults()
    assert fleet.former_chargers_on(14) == [(name, 15)] and not fleet.former_chargers_on(15)
    assert fleet.memory(False, 14)[2:] == (ChargerMemory(name, address, 1),)
    assert fleet.memory(False, 15)[2:] == ()


def test_only_an_operator_clears_a_former_charger_that_has_no_lease():
    fleet = new(ChargerMemory("gone", on_for_s=None))
    assert fleet.former_chargers_on(1e9)
    fleet.clear_faults()
    assert not fleet.former_chargers_on(10)


@pytest.mark.parametrize("why", [{"barred": True}, {"in_service": False}])
def test_a_former_charger_stays_barred_or_out_of_service_for_its_return(why):
    assert new(ChargerMemory("gone", **why)).memory(False, 99)[2:] == (
        ChargerMemory("gone", **why),
    )


@pytest.mark.parametrize(("lease_s", "level"), [(3, 0), (math.inf, 2)])
def test_only_a_charger_that_is_on_under_a_lease_can_be_tested(lease_s, level):
    fleet = obey(new(lease_s=lease_s), 0, level)
    fleet.begin_lease_test(0, 2, 10)
    assert fleet.lease_test.aborted_by is Abort.NOT_ON_A_LEASE and fleet.under_lease_test is None


def test_a_lease_test_concerns_one_charger_and_a_command_to_it_ends_the_test():
    fleet = obey(under_test(), 1, 2)
    fleet.begin_lease_test(1, 2, 10)
    assert fleet.under_lease_test == 0 and fleet.lease_test.lit_s is None
    fleet.command(0, 0, 11)
    fleet.review_lease_test(99)
    assert fleet.lease_test.aborted_by is Abort.COMMANDED and fleet.bounds[0].fault is None


@pytest.mark.parametrize(
    ("replies", "kind"),
    [
        ([(None, 13)], Fault.LEASE_ENDED),
        ([], Fault.LEASE_NOT_SEEN_TO_END),
        ([(30, 14), (None, 14.5)], Fault.LEASE_NOT_SEEN_TO_END),
    ],
)
def test_a_lease_passes_its_test_only_if_it_is_seen_to_end_in_time(replies, kind):
    fleet = under_test()
    fleet.review_lease_test(12)
    assert fleet.survey(12).fit[0]
    for eirp_dbm, now_s in replies:
        fleet.read_back(ChargerReport("c1", eirp_dbm, 1, True), now_s)
    fleet.review_lease_test(16)
    assert fleet.bounds[0].fault.kind is kind
    assert fleet.under_lease_test is None and not fleet.survey(16).fit[0]


def test_with_no_lease_test_there_is_none_to_review():
    fleet = new()
    fleet.review_lease_test(99)
    assert fleet.lease_test is None
