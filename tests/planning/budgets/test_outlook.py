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


def advice(scene, *out_of_service):
    energy_j = np.full(len(scene.nodes), 0.1)
    nodes = Outlook.of(scene).nodes(0 * ON, energy_j, scene.budget, frozenset(out_of_service))
    return [node["starved"] for node in nodes]


def test_a_charger_out_of_service_is_the_cause_where_it_would_feed_the_node():
    scene = hall([3, 2, 2.6], [9, 2, 2.6])
    before = advice(scene)
    near, far = advice(scene, "tx")
    assert (near["cause"], near["charger"]) == ("service", "tx")
    assert near["reason"].startswith('"tx" is out of service') and 'put "tx" back' in near["mend"]
    assert far["cause"] == "reach" and far["mend"] == before[1]["mend"] + '; put "tx" back'
    assert advice(scene) == advice(scene, "another") == before and before[0]["cause"] == "plan"


def test_putting_back_is_not_offered_as_enough_where_the_limit_forbids_the_charger():
    (near,) = advice(hall([3, 2, 2.6], exposure={"limit": "0.01 W/m2"}), "tx")
    assert near["cause"] == "limit" and near["reason"].endswith('"tx" is out of service')
