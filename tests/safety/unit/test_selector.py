from types import SimpleNamespace

import numpy as np
import pytest

from lrec_ctl.physics.field import Field
from lrec_ctl.physics.levels import PowerLevels
from lrec_ctl.safety.causes import Shortfall
from lrec_ctl.safety.probes.budget import Budget, Trial
from lrec_ctl.safety.probes.group import Probes
from lrec_ctl.safety.selector import LevelSelector
from lrec_drivers.messages import ProbeReport
from tests.safety.unit.plans import CHARGERS, DESK, NOWHERE, plan, survey
from tests.safety.unit.scenes import probe, scene


class Site:
    def __init__(self, *plans, present=(0, 0), probes=()):
        site = scene(10, chargers=CHARGERS, probes=probes)
        field = Field(site)
        self.fleet = SimpleNamespace(levels=np.array(present), table=PowerLevels(CHARGERS))
        self.probes = Probes(site, field, ())
        self.probes.emissions.note(survey(), True, -9)
        self.selector = LevelSelector(field, self.fleet, self.probes)
        for held in plans:
            self.selector.adopt(held)

    def choose(self, allowed=(1, 1), may_w=None, share=0.8, background=0.0):
        on = survey(self.fleet.table.at(self.fleet.levels) if may_w is None else may_w)
        budget = Budget(share, background)
        return self.selector.choose(on, np.array(allowed, bool), budget, NOWHERE, 1).tolist()


def test_with_no_plan_all_is_off():
    site = Site(present=(1, 1))
    assert site.selector.plans() == [] and site.selector.target.tolist() == [0, 0]
    assert (site.selector.capped_by, site.selector.waiting_for) == (
        Shortfall.BUDGET,
        Shortfall.RAMP,
    )
    assert site.choose() == [0, 0]


def test_the_plan_for_empty_zones_is_followed_only_while_they_are_and_with_one_to_fall_back_on():
    strict, lax = plan([1, 1]), plan([3, 3], vacant=DESK)
    selector = Site(strict, lax).selector
    assert [selector.plan(v) for v in (NOWHERE, DESK, DESK | {"bed"})] == [strict, lax, lax]
    assert Site(lax).selector.plan(DESK) is None and Site(strict).selector.plan(DESK) is strict


def test_dropping_the_plans_turns_all_off_and_leaves_no_target():
    site = Site(plan([1, 1]), plan([3, 3], vacant=DESK))
    site.choose()
    site.selector.drop_plans()
    assert site.choose() == site.selector.target.tolist() == [0, 0]


def test_only_allowed_chargers_follow_the_plan():
    assert Site(plan([3, 2])).choose(allowed=(0, 1)) == [0, 2]


def test_with_no_charger_allowed_nothing_is_waited_for():
    site = Site(plan([1, 1]), present=(3, 3))
    assert site.choose(allowed=(0, 0)) == [0, 0] and site.selector.waiting_for is Shortfall.RAMP


def test_the_target_is_the_plan_under_the_budget_and_halved_for_a_probes_test():
    site = Site(plan([3, 3]))
    assert site.choose(share=0.79) == [2, 2] and site.selector.capped_by is Shortfall.BUDGET
    site.probes.challenges.dipped_for = 0
    assert site.choose() == site.selector.target.tolist() == [2, 2]
    assert site.selector.capped_by is Shortfall.PROBE_TEST


def test_a_new_plan_lowers_first_and_the_old_one_is_kept_until_it_is_covered():
    old, new = plan([3, 1]), plan([1, 3])
    site = Site(old, present=(3, 1))
    site.choose()
    site.selector.adopt(new)
    assert site.choose() == [1, 1] and old in site.selector.plans()
    assert site.selector.waiting_for is Shortfall.UNCONFIRMED_CHARGER
    site.fleet.levels = np.array([1, 1])
    assert site.choose() == [1, 3] and old not in site.selector.plans()
    assert site.selector.waiting_for is Shortfall.RAMP


def test_nothing_rises_while_a_charger_that_is_not_allowed_may_be_beyond_the_plan():
    assert Site(plan([1, 3])).choose(allowed=(0, 1), may_w=(1, 0)) == [0, 0]


def watched(bound):
    """Its probe has measured no background, and sees the plan as 2 W/m2."""
    site = Site(plan([3, 3], bound), probes=(probe(),))
    for read_s in (0, 1):
        site.probes.add(ProbeReport("p1", 0), NOWHERE, read_s)
    site.probes.monitors[0].is_unproven = False
    site.probes.monitors[0].excess.noise_w_m2 = 0.1
    return site


@pytest.mark.parametrize(
    ("bound", "background", "trial", "level"),
    [
        # The probe may rise to (2 W/m2 * what is free / bound + 0.1 for noise) / 2.5.
        (0.0, 0, None, 3),
        (0.4, 0, None, 3),
        (0.42, 0, None, 2),
        (0.4, 0.1, None, 2),
        (0.4, 0.6, None, 1),
        (0.4, 0.6, Trial.AUTOMATIC, 3),
        (0.42, 0.6, Trial.AUTOMATIC, 2),
    ],
)
def test_a_step_leaves_room_at_the_worst_point_less_the_background_but_for_a_trial(
    bound, background, trial, level
):
    site = watched(bound)
    site.probes.challenges.trial = trial
    assert site.choose(background=background) == [level] * 2
