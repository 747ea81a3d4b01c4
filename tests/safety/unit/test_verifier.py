import numpy as np
import pytest

from lrec_ctl.safety.verifier import PlanVerifier
from tests.safety.unit.scenes import scene, zone

NOWHERE = frozenset()


@pytest.mark.parametrize(
    "answer", [None, "12", [], [1], [1, 1, 1], [[1, 1]], [1.0, 1], [True, True], [-1, 0], [0, 3]]
)
def test_an_answer_that_is_not_one_valid_level_for_each_charger_is_refused(answer):
    assert PlanVerifier(scene()).verify(answer, NOWHERE) is None


@pytest.mark.parametrize(("answer", "w_m2"), [([0, 0], 0), (np.array([2, 1], np.uint8), 1.1)])
def test_the_certificate_is_worked_out_from_the_levels_alone(answer, w_m2):
    levels, certificate = PlanVerifier(scene(10)).verify(answer, NOWHERE)
    assert levels == tuple(answer)
    assert w_m2 / 10 <= certificate.bound <= 1.01 * w_m2 / 10


def test_a_zones_limit_counts_unless_the_plan_is_for_that_zone_empty():
    verifier = PlanVerifier(scene(10, zones=(zone("desk", 2),)))
    cases = (frozenset({"desk"}), NOWHERE)
    bounds = [verifier.verify([2, 0], vacant)[1].bound for vacant in cases]
    assert bounds == pytest.approx([0.1, 0.5], rel=0.01)


def test_a_site_with_no_charger_has_an_empty_plan():
    assert PlanVerifier(scene(chargers=())).verify([], NOWHERE)[0] == ()


def test_the_same_answer_is_not_proved_twice():
    verifier = PlanVerifier(scene())
    assert verifier.verify([0, 0], NOWHERE)[1] is verifier.verify((0, 0), NOWHERE)[1]
