import numpy as np
import pytest

from lrec_ctl.safety.gate import permitted_levels
from tests.safety.unit.plans import DESK, NOWHERE, TABLE, plan, survey


def permitted(asked, plans, present=(0, 0), watched=(1, 1), budget=0.8, vacant=NOWHERE, **chargers):
    levels = np.array(asked), np.array(present)
    facts = survey(**chargers), np.array(watched, bool), plans, budget, vacant
    return permitted_levels(*levels, *facts, TABLE).tolist()


def test_certified_levels_pass():
    assert permitted([3, 2], [plan([3, 2])]) == [3, 2]


def test_with_no_certificate_all_go_off():
    assert permitted([1, 1], [], present=(1, 1), may_w=(0.25, 0.25)) == [0, 0]


@pytest.mark.parametrize("why", [{"watched": (1, 0)}, {"fit": (1, 0)}, {"rest_s": (0, 0.001)}])
def test_a_charger_that_is_unwatched_unfit_or_resting_gets_nothing(why):
    assert permitted([3, 3], [plan([3, 3])], **why) == [3, 0]


def test_nothing_rises_when_one_level_is_beyond_the_certificate():
    assert permitted([3, 3], [plan([3, 2])], present=(1, 1), may_w=(0.25, 0.25)) == [1, 1]


def test_any_one_plan_is_enough_but_two_do_not_add_up():
    plans = [plan([3, 0]), plan([0, 3])]
    assert permitted([0, 3], plans) == [0, 3]
    assert permitted([3, 3], plans) == [0, 0]


def test_one_charger_rises_only_when_the_other_is_known_to_have_come_down():
    plans = [plan([1, 3])]
    assert permitted([1, 3], plans, present=(3, 1), may_w=(1, 0.25)) == [1, 1]
    assert permitted([1, 3], plans, present=(1, 1), may_w=(0.25, 0.25)) == [1, 3]


def test_all_go_off_when_a_charger_out_of_control_may_emit_more_than_is_certified():
    lost = {"present": (0, 1), "under_control": (0, 1), "fit": (0, 1)}
    assert permitted([0, 1], [plan([1, 3])], may_w=(0.5, 0.25), **lost) == [0, 0]
    assert permitted([0, 1], [plan([1, 3])], may_w=(0.25, 0.25), **lost) == [0, 1]


def test_a_level_that_the_budget_no_longer_allows_is_not_renewed():
    assert permitted([3, 0], [plan([3, 0])], present=(3, 0), may_w=(1, 0), budget=0.79) == [0, 0]


def test_a_plan_for_an_empty_zone_permits_nothing_once_it_is_entered():
    plans, on = [plan([3, 0], vacant=DESK)], {"present": (3, 0), "may_w": (1, 0)}
    assert permitted([3, 0], plans, vacant=DESK, **on) == [3, 0]
    assert permitted([3, 0], plans, **on) == [0, 0]
