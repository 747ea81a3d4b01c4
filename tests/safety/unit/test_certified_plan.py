import numpy as np
import pytest

from lrec_ctl.physics.levels import ROUNDING
from tests.safety.unit.plans import DESK, NOWHERE, plan


@pytest.mark.parametrize(
    ("eirp_w", "bound"), [((1, 0.5), 0.8), ((0.5, 0.1), 0.4), ((0.1, 1), 1.6), ((0, 0), 0)]
)
def test_a_state_is_bounded_by_its_largest_ratio_to_the_plan(eirp_w, bound):
    assert plan([3, 2]).bound(np.array(eirp_w)) == pytest.approx(bound)


def test_any_power_from_a_charger_that_the_plan_has_off_is_unbounded():
    assert plan([3, 0]).bound(np.array([0, 1e-9])) == np.inf
    assert plan([0, 0]).bound(np.array([0, 1e-9])) == np.inf
    assert plan([3, 0]).bound(np.array([1.0, 0])) == pytest.approx(0.8)


def test_a_state_is_covered_up_to_the_budget_and_two_roundings():
    def covers(bound):
        return plan([3, 3], bound).covers(np.ones(2), 0.5, NOWHERE)

    assert covers(0.5) and covers(0.5 * ROUNDING**2)
    assert not covers(0.5 * ROUNDING**2.5)


def test_a_plan_for_an_empty_zone_covers_nothing_unless_that_zone_is_empty():
    lax, off = plan([3, 3], vacant=DESK), np.zeros(2)
    assert lax.covers(off, 1, DESK) and lax.covers(off, 1, DESK | {"bed"})
    assert not lax.covers(off, 1, NOWHERE) and not lax.covers(off, 1, frozenset({"bed"}))


@pytest.mark.parametrize(
    ("budget", "levels"),
    [(2, [3, 2]), (0.8, [3, 2]), (0.79, [2, 1]), (0.4, [2, 1]), (0.39, [1, 0])],
)
def test_a_smaller_budget_turns_the_whole_plan_down_and_a_larger_never_up(budget, levels):
    assert plan([3, 2]).within(budget).tolist() == levels


def test_a_dip_comes_on_top_of_the_budget():
    assert plan([3, 3]).within(2, dip=0.5).tolist() == [2, 2]
    assert plan([3, 3]).within(0.4, dip=0.5).tolist() == [1, 1]


def test_a_plan_of_no_exposure_fits_a_budget_of_nothing():
    assert plan([0, 0], bound=0.0).within(0.0).tolist() == [0, 0]


def test_a_pinned_charger_is_covered_but_not_turned_on():
    held = plan([3, 1], pinned=(0, 1))
    assert held.covers(np.array([1, 0.25]), 0.8, NOWHERE)
    assert held.within(0.8).tolist() == [3, 0]
    assert plan([3, 3], pinned=(0, 3)).within(0.4).tolist() == [2, 0]
