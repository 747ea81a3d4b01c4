import numpy as np
import pytest

from lrec_ctl import node_budgets
from lrec_ctl.planning.budgets.outlook import Outlook
from tests.planning.budgets.test_budgets import ON, hall


def test_the_status_has_the_plans_budgets_from_the_present_energy():
    scene = hall([3, 2, 2.6], [9, 2, 2.6])
    fed, far = Outlook.of(scene).nodes(ON, np.array([0.1, 0.1]), scene.budget)
    planned_fed, planned_far = node_budgets(scene, ON)
    assert (fed["harvest_w"], fed["starved"]) == (planned_fed.harvest_w, None)
    assert far["starved"] == planned_far.starved.as_json()
    assert far["flat_in_s"] == pytest.approx(0.1 / 1e-4)


def test_a_stopped_site_blames_the_stop_only_where_the_layout_would_do():
    scene = hall([3, 2, 2.6], [9, 2, 2.6])
    near, far = Outlook.of(scene).nodes(0 * ON, np.array([0.1, 0.1]), None)
    assert near["starved"]["reason"] == "the chargers are off"
    assert far["starved"]["cause"] == "reach"
