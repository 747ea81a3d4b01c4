import math

import numpy as np
import pytest

from lrec_ctl.physics.scene import PresenceSensor
from lrec_ctl.safety.causes import Abort, AllOff, ChargerFault, Fault
from lrec_ctl.safety.chargers.rules import ChargerRules
from lrec_ctl.safety.kernel import Kernel
from lrec_ctl.safety.memory import ChargerMemory, Memory
from lrec_ctl.safety.states import Cause, State
from lrec_ctl.safety.timing import COME_DOWN_S, RETRY_AFTER_S, START_COME_DOWN_S, TRANSIT_S
from lrec_drivers.messages import ChargerReport, ProbeReport
from tests.safety.unit.plans import CHARGERS, DESK, NOWHERE, plan
from tests.safety.unit.scenes import JUST, probe, scene, zone

LAG_S, OFF = 0.25, {"c1": None, "c2": None}
PROBES = probe("p1", ("c1",), lag_s=LAG_S), probe("p2", ("c2",))
SCENE = scene(10, chargers=CHARGERS, probes=PROBES)
ZONED = scene(
    10,
    chargers=CHARGERS,
    probes=PROBES,
    zones=(zone("desk", 1), zone("bed", 9, sensors=("r2",))),
    presence=(PresenceSensor("r1"), PresenceSensor("r2")),
)
RULES = ChargerRules(30, 3, 1.5)
BOTH = np.ones(2, bool)


class Site:
    """Two obedient chargers and two probes. It starts at 0 s with a plan of 1 W each."""

    def __init__(self, site=SCENE, rules=(RULES, RULES), **settings):
        self.kernel, self.now_s = Kernel(site, rules, 0, **settings), 0
        self.kernel.selector.adopt(plan([3, 3], 0.2))

    def read(self, name, w_m2):
        return self.kernel.read_probe(ProbeReport(name, w_m2), self.now_s, self.now_s)

    def sent(self, heard=("c1", "c2")):
        commands, self.kernel.commands = self.kernel.commands, []
        for c in commands:
            if c.device_id in heard:
                report = ChargerReport(c.device_id, c.eirp_dbm, c.ticket, True)
                self.kernel.fleet.read_back(report, self.now_s)
        return {command.device_id: command.eirp_dbm for command in commands}

    def run(self, seconds=1, read=("p1", "p2"), heard=("c1", "c2"), is_empty=False):
        """The last second's commands."""
        kernel = self.kernel
        for _ in range(seconds):
            self.now_s += 1
            for name in read:
                self.read(name, float(kernel.fleet.table.at(kernel.fleet.levels).sum()))
            if is_empty:
                kernel.occupancy.add("r1", False, self.now_s)
            self.cause = kernel.review(True, self.now_s)
            kernel.command(BOTH, True, self.now_s)
            commands = self.sent(heard)
            kernel.review(True, self.now_s)
        return commands

    def ask_for_all(self):
        """As a selector with a bug might."""
        self.kernel.selector.choose = lambda *_: np.array([3, 3])
        self.kernel.command(BOTH, True, self.now_s)
        return self.sent()


def running(**settings):
    site = Site(**settings)
    assert site.run(5) == {"c1": 30, "c2": 30} and site.kernel.state is State.RUNNING
    return site


def tripped(**settings):
    site = running(**settings)
    site.read("p1", 11)
    site.sent()
    return site


def vacant():
    site = Site(ZONED)
    site.kernel.selector.adopt(plan([1, 0], 0.25))
    site.kernel.selector.adopt(plan([3, 3], 0.2, DESK))
    assert site.run(6, is_empty=True) == {"c1": 30, "c2": 30}
    return site


def test_nothing_is_known_or_sent_before_the_first_review():
    kernel = Site().kernel
    assert kernel.survey.may_emit_w.tolist() == [1, 1] and kernel.budget.share == SCENE.budget
    assert (kernel.commands, kernel.vacant, kernel.all_off_because(0)) == ([], set(), AllOff.STATE)


def test_it_leaves_the_start_only_when_allowed_and_then_follows_its_probes_regardless():
    site = Site()
    assert site.kernel.review(False, 0) is None and site.kernel.state is State.STARTING
    assert site.kernel.review(True, 0) is Cause.PROBE_UNWELL
    site.read("p1", 0)
    assert site.kernel.review(False, 0) is None
    site.read("p2", 0)
    assert site.kernel.review(False, 0) is Cause.PROBES_WELL


def test_power_waits_for_the_probes_to_measure_the_background():
    site = Site()
    assert site.run(2) == OFF and site.kernel.all_off_because(2) is AllOff.MEASURING_BACKGROUND


def test_a_dry_run_sends_only_off():
    assert Site(dry_run=True).run(6) == OFF


def test_without_a_renewal_only_changes_are_sent_and_they_are_surveyed_at_once():
    site = running()
    site.kernel.command(np.array([True, False]), False, 5)
    assert site.kernel.survey.surely_emits_w.tolist() == [1, 0] and site.sent() == {"c2": None}


def test_a_stale_probe_holds_only_the_chargers_it_guards_whatever_the_selector_asks():
    site = running()
    assert site.run(3, read=["p2"]) == {"c1": None, "c2": 30}
    assert (site.kernel.state, site.cause) == (State.HOLDING, Cause.PROBE_UNWELL)
    assert site.kernel.selector.target.tolist() == [0, 3]
    assert site.ask_for_all() == {"c1": None, "c2": 30}


def test_a_failed_probe_holds_though_it_is_fresh():
    site = running()
    site.kernel.probes.monitors[0].has_failed = True
    assert site.kernel.review(True, 5) is Cause.PROBE_UNWELL


def test_an_unfit_or_resting_charger_is_left_out_of_the_target():
    site = running(rules=(RULES, ChargerRules(30, 3, 1.5, min_dwell_s=60)))
    site.kernel.command(np.array([True, False]), False, 5)
    site.sent()
    site.run()
    assert site.kernel.selector.target.tolist() == [3, 0]
    site.kernel.fleet.in_service[0] = False
    assert site.run() == OFF and site.kernel.selector.target.tolist() == [0, 0]


def test_a_reading_over_the_limit_trips_and_turns_all_off_before_it_returns():
    site = running()
    assert site.read("p1", 10).alarm is None and site.sent() == {}
    assert site.read("p1", 10.1).alarm and site.sent() == OFF
    assert site.kernel.state is State.TRIPPED and site.ask_for_all() == OFF


def test_no_reading_is_too_large_to_add_up():
    assert Site().read("p1", 1e308).w_m2 < 1e100


@pytest.mark.parametrize(
    ("act", "because"),
    [
        (lambda site: site.kernel.stop(0), AllOff.STATE),
        (lambda site: site.kernel.wind_down(0), AllOff.WINDING_DOWN),
        (lambda site: site.read("p1", 11), AllOff.STATE),
    ],
)
def test_an_off_goes_even_to_chargers_that_are_thought_to_be_off(act, because):
    site = Site()
    site.kernel.review(True, 0)
    act(site)
    assert site.sent() == OFF and site.kernel.all_off_because(0) is because


def test_a_stop_latches_and_later_alarms_change_nothing():
    site = running(retries_per_hour=5)
    site.kernel.stop(5)
    site.read("p1", 11)
    assert site.run(20) == OFF and site.kernel.state is State.STOPPED
    assert not site.kernel.retries.may_retry


def test_a_charger_taken_out_of_service_goes_off_at_once_and_alone():
    site = running()
    site.kernel.set_service(1, False, 5)
    assert site.sent() == {"c2": None} and site.run() == {"c1": 30, "c2": None}
    site.kernel.set_service(1, True, 6)
    assert site.sent() == {}


def test_by_default_a_trip_lasts_and_teaches_nothing():
    site = tripped()
    assert site.run(20) == OFF and site.kernel.state is State.TRIPPED
    assert site.kernel.budget.excess == 1 and not site.kernel.memory(25).may_retry


def test_a_retry_comes_when_all_probes_have_been_clear_with_a_lower_budget_and_a_new_background():
    site = tripped(retries_per_hour=1)
    site.run(int(RETRY_AFTER_S))
    assert site.kernel.state is State.TRIPPED and site.kernel.memory(site.now_s).may_retry
    site.run()
    assert site.cause is Cause.RETRY and site.kernel.budget.excess == 4
    assert site.kernel.all_off_because(site.now_s) is AllOff.MEASURING_BACKGROUND
    assert site.kernel.memory(site.now_s).retries_s == (3600,)


@pytest.mark.parametrize("why", ["stop", "wind_down", "stale", "alarm"])
def test_no_retry_follows_a_stop_or_an_exit_or_while_any_probe_is_stale_or_over(why):
    site = tripped(retries_per_hour=1)
    if why in ("stop", "wind_down"):
        getattr(site.kernel, why)(5)
    for _ in range(12):
        if why == "alarm":
            site.read("p1", 11)
        site.run(read={"stale": ["p1"], "alarm": ["p2"]}.get(why, ["p1", "p2"]))
    assert site.kernel.state is State.TRIPPED and not site.kernel.retries.counting_s(site.now_s)


def test_resume_is_refused_while_a_probe_is_over_or_the_one_that_tripped_is_stale():
    site = tripped()
    first = site.kernel.probes.monitors[0]
    assert site.kernel.resume(None, 5) is first
    site.read("p1", 0)
    assert site.kernel.resume("p1", 20) is first and site.kernel.state is State.TRIPPED
    site.now_s = 20
    site.read("p1", 0)
    assert site.kernel.resume("p1", 20) is None and site.kernel.state is State.STARTING


def test_a_resume_from_a_latch_needs_a_new_plan_and_ends_the_right_to_a_retry():
    site = tripped(retries_per_hour=1)
    site.run()
    site.kernel.resume("p1", 6)
    assert not site.kernel.retries.may_retry and site.run(6) == OFF


def test_a_resume_without_a_latch_clears_faults_and_has_probes_measure_but_keeps_the_plan():
    site = running()
    site.kernel.fleet.bounds[0].bar(ChargerFault(Fault.BARRED_BY_DRIVER))
    assert site.kernel.resume("p1", 99) is None
    assert site.kernel.all_off_because(5) is AllOff.MEASURING_BACKGROUND
    assert site.run(6) == {"c1": 30, "c2": 30}


def test_all_stays_off_and_no_background_is_measured_while_a_former_charger_may_be_on():
    site = Site(memory=Memory((ChargerMemory("gone", on_for_s=7),)))
    assert site.run(6) == OFF and site.kernel.all_off_because(6) is AllOff.FORMER_CHARGER
    assert not site.kernel.probes.emissions.latest.is_dark
    assert site.run(5) == {"c1": 30, "c2": 30}


@pytest.mark.parametrize(("on_for_s", "is_dark"), [(7 - JUST, False), (7, True), (None, True)])
def test_a_charger_that_may_be_on_for_two_more_leases_counts_as_background(on_for_s, is_dark):
    site = Site(memory=Memory((ChargerMemory("c1", on_for_s=on_for_s),)))
    site.run(heard=["c2"])
    assert site.kernel.probes.emissions.latest.is_dark == is_dark


def test_it_is_not_dark_while_any_charger_under_control_is_on_or_any_lease_is_about_to_end():
    site = Site(memory=Memory((ChargerMemory("c1", on_for_s=None),)))
    assert not site.kernel.probes.emissions.latest.is_dark
    site = running(rules=[ChargerRules(30, math.inf, 1.5)] * 2)
    site.kernel.set_service(0, False, 5)
    site.sent()
    site.run()
    assert not site.kernel.probes.emissions.latest.is_dark


def test_a_charger_under_a_lease_test_is_not_renewed_until_the_test_is_over():
    site = running()
    site.kernel.fleet.begin_lease_test(0, 1, 5)
    assert site.run(4) == {"c2": 30} and site.run() == {"c1": None, "c2": 30}


def test_a_lease_test_never_holds_back_an_off():
    site = running()
    site.kernel.fleet.begin_lease_test(0, 1, 5)
    site.kernel.stop(5)
    assert site.sent() == OFF and site.kernel.fleet.lease_test.aborted_by is Abort.COMMANDED


@pytest.mark.parametrize(
    ("per_day", "on", "told"),
    [(None, [1, 1], (0, 1)), (1000, [1, 1], (1, 1)), (10, [1, 1], (1, 0)), (10, [1, 0], (0, 1))],
)
def test_probes_are_tested_with_regard_to_the_relays_that_are_closed_and_never_when_all_is_off(
    per_day, on, told
):
    site, reviews = running(rules=(RULES, ChargerRules(30, 3, 1.5, switch_ons_per_day=per_day))), []
    site.kernel.probes.challenges.review = lambda *facts: reviews.append(facts[2:4])
    site.kernel.command(np.array(on, bool), False, 5)
    site.kernel.review(True, 5)
    site.kernel.stop(5)
    site.kernel.review(True, 5)
    assert reviews == [told]


def test_memory_allows_for_further_commands_until_it_winds_down():
    site = Site()
    site.run()
    assert site.kernel.memory(1).chargers[0].on_for_s == RULES.on_for_s
    site.kernel.wind_down(1)
    assert site.kernel.memory(1).chargers[0].on_for_s == 0


def test_the_next_moment_to_look_is_when_a_probe_or_a_sensor_goes_stale():
    site = Site(ZONED)
    site.read("p1", 0)
    site.kernel.occupancy.add("r1", False, 1)
    assert [site.kernel.next_stale_s(now_s) for now_s in (1, 3)] == [3, 4]


def test_the_last_check_sees_an_entry_that_no_review_has_seen():
    site = vacant()
    site.kernel.occupancy.add("r1", True, 6)
    assert site.ask_for_all() == OFF


def is_lapsed(site, taken_s):
    return "desk" in site.kernel.lapsed_for(0, taken_s + LAG_S + TRANSIT_S)


def entered():
    site = vacant()
    site.kernel.occupancy.add("r1", True, 6)
    site.kernel.review(True, 6)
    return site


def test_after_an_entry_probes_allow_the_chargers_a_second_to_come_down():
    site = entered()
    site.kernel.review(True, 6.5)
    assert site.kernel.vacant == NOWHERE
    assert is_lapsed(site, 6 + COME_DOWN_S) and not is_lapsed(site, 6 + COME_DOWN_S + JUST)
    assert site.kernel.read_probe(ProbeReport("p1", 2), 7, 7).alarm is None
    assert site.kernel.read_probe(ProbeReport("p1", 2), 8, 8).alarm


@pytest.mark.parametrize(
    ("levels", "has_plans", "is_down"), [((1, 0), 1, 1), ((0, 0), 0, 1), ((3, 0), 1, 0)]
)
def test_that_allowance_ends_as_soon_as_they_have_read_back_certified_levels(
    levels, has_plans, is_down
):
    site = entered()
    site.now_s = 6.5
    site.kernel.commands = [site.kernel.fleet.command(*told, 6.5) for told in enumerate(levels)]
    site.sent()
    if not has_plans:
        site.kernel.selector.drop_plans()
    site.kernel.review(True, 6.5)
    assert is_lapsed(site, 6.5) and is_lapsed(site, 6.5 + JUST) != is_down


def test_a_start_counts_as_an_entry_while_the_last_runs_power_may_be_on():
    site = Site(ZONED)
    assert is_lapsed(site, START_COME_DOWN_S - JUST) and not is_lapsed(
        site, START_COME_DOWN_S + JUST
    )


@pytest.mark.parametrize(
    ("is_stuck", "levels", "per_hour", "spent"),
    [(1, [0, 0], 1, 1), (0, [0, 0], 1, 0), (1, [1, 0], 1, 0), (1, None, 1, 0), (1, [0, 0], 0, 0)],
)
def test_a_retry_is_spent_on_beginning_afresh_when_what_was_learnt_leaves_a_plan_of_nothing(
    is_stuck, levels, per_hour, spent
):
    kernel = running(retries_per_hour=per_hour).kernel
    kernel.selector.occupied_plan = levels and plan(levels)
    kernel.probes.challenges.is_stuck = lambda now_s: is_stuck
    kernel.review(True, 5)
    assert len(kernel.retries.counting_s(5)) == kernel.probes.need_darkness(5) == spent


def test_a_reading_that_is_not_a_number_trips():
    site = Site()
    site.read("p1", math.nan)
    assert site.kernel.state is State.TRIPPED
