from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lrec_ctl import PlanRequest, coverage_map, make_planner, node_budgets
from lrec_ctl.planning.keep_outs import reachable_keep_outs
from lrec_ctl.planning.report import PlanReport
from lrec_ctl.site.load import site_from_data

ON = np.array([1])
# Friis at 915 MHz, for 34.8 dBm and 6.1 dBi: the input at 1 m on the beam.
AT_1_M_DBM = 34.8 + 6.1 - 20 * np.log10(4 * np.pi * 915e6 / 299_792_458)


def hall(*places, charger=None, node=None, **tables):
    """A TX91501 that looks along x at P2110Bs."""
    tx = {"id": "tx", "profile": "powercast-tx91501", "control": "tasmota-plug"}
    kind = {"profile": "powercast-p2110b", "capacity_j": 0.5, "initial_j": 0.25, "drain_w": 1e-4}
    data = {
        "version": 1,
        "site": {"area": [[0, 0], [14, 0], [14, 8], [0, 8]]},
        "exposure": {"limit": "4 W/m2"},
        "building": {"ceiling_m": 3},
        "charger": [tx | {"position": [1, 2, 2.6], "aim": [1, 0, 0]} | (charger or {})],
        "node": [
            {"id": f"n{index}", "position": place} | kind | (node or {})
            for index, place in enumerate(places)
        ],
    }
    return site_from_data(data | tables, Path()).scene


def planned(scene, **more):
    request = PlanRequest.initial(scene)
    levels = make_planner("iterative", scene).plan(request)
    return PlanReport.of(scene, request, "iterative", levels, **more)


def test_a_budget_follows_friis_and_the_harvesters_curve():
    at_0_dbm, at_minus_4 = (1 + 10 ** ((AT_1_M_DBM - dbm) / 20) for dbm in (0, -4))
    fed, short = node_budgets(hall([at_0_dbm, 2, 2.6], [at_minus_4, 2, 2.6]), ON)
    assert (fed.input_dbm, fed.harvest_w) == pytest.approx((0, 0.38e-3), abs=1e-5)
    assert fed.flat_in_s is None and fed.starved is None
    assert short.flat_in_s == pytest.approx(0.25 / (1e-4 - 0.21 * 10**-3.4), rel=1e-3)


@pytest.mark.parametrize("drain_w", [0, 1e-4])
def test_a_node_within_the_radius_but_beyond_the_real_reach_is_named(drain_w):
    report = planned(hall([3, 2, 2.6], [7.1, 2, 2.6], node={"drain_w": drain_w}))
    answer = report.as_json(0)
    assert answer["chargers"][0]["radius_m"] == pytest.approx(10.7, abs=0.05)
    assert answer["chargers"][0]["reach_m"] == pytest.approx(10 ** ((AT_1_M_DBM + 6) / 20), 1e-3)
    assert answer["starved"] == ["n1"]
    assert "n1: out of reach" in report.as_text(0)


def test_starved_nodes_come_worst_first_each_with_its_cause():
    room = {"name": "store", "area": [[3, 1], [6, 1], [6, 3], [3, 3]], "walls": "concrete"}
    report = planned(hall([2, 2, 2.6], [4.5, 2, 2.6], [1, 5, 2.6], [13, 7, 1], room=[room]))
    causes = [node.starved and node.starved.cause for node in report.nodes]
    assert causes == [None, "wall", "beam", "reach"]
    assert report.as_json(0)["starved"] == ["n3", "n2", "n1"]
    assert "aim = [0, 1, 0]" in report.nodes[2].starved.mend
    assert not node_budgets(hall([1, 5, 2.6], charger={"aim": [0, 1, 0]}), ON)[0].starved


ZONE = {"name": "desks", "area": [[2, 0], [6, 0], [6, 4], [2, 4]], "limit": "0.02 W/m2"}
SENSED = {
    "zone": [ZONE | {"sensors": ["r"]}],
    "presence": [{"id": "r", "profile": "reference-presence"}],
}


def test_a_node_that_the_limit_holds_back_is_told_where():
    starved = planned(hall([3, 2, 2.6], zone=[ZONE])).nodes[0].starved
    assert (starved.cause, starved.charger) == ("limit", "tx")
    assert 'zone "desks"' in starved.reason and 2 <= starved.at[0] + 1e-6 <= 6


def test_an_empty_share_of_the_day_feeds_a_node_that_can_store_enough():
    scene = hall([3, 2, 2.6], node={"capacity_j": 5}, **SENSED)
    empty = planned(scene.with_vacant(["desks"]))
    occupied = planned(scene, empty=empty)
    assert occupied.nodes[0].starved.cause == "limit"
    assert "fed while the zones are empty" in occupied.as_text(0)
    assert "fed while" not in planned(scene, empty=occupied).as_text(0)
    report = planned(scene, empty=empty, empty_share=0.5)
    assert report.nodes[0].harvest_w == pytest.approx(empty.nodes[0].harvest_w / 2)
    assert not report.nodes[0].starved
    assert report.as_json(0)["empty"]["chargers"][0]["eirp_dbm"] == 34.8
    assert "when empty" in report.as_text(0)
    # 12 hours at 100 uW are 4.32 J.
    small = replace(scene, nodes=(replace(scene.nodes[0], capacity_j=4),))
    (node,) = node_budgets(small, 0 * ON, empty_levels=ON, empty_share=0.5)
    assert node.starved.cause == "capacity"


def test_a_node_runs_flat_after_its_chargers_battery():
    (node,) = node_budgets(hall([3, 2, 2.6], charger={"energy_j": 5000}), ON)
    assert node.starved.cause == "battery"
    assert node.flat_in_s == pytest.approx(5000 / 5 + 0.5 / 1e-4)


def test_coverage_says_what_a_node_at_each_place_would_find():
    area = [[0, 0], [14, 0], [14, 3], [4, 3], [4, 8], [0, 8]]
    scene = hall([3, 2, 1], site={"area": area}, charger={"aim": [1, 0, -1]})
    grid = coverage_map(scene, ON, cells=300)
    rows, columns = np.nonzero(np.isfinite(grid.margin_db))
    places = zip(grid.x_m[columns], grid.y_m[rows], strict=True)
    nodes = tuple(replace(scene.nodes[0], position=(x, y, 1)) for x, y in places)
    lives = [not node.starved for node in node_budgets(replace(scene, nodes=nodes), ON)]
    assert lives == list(grid.margin_db[rows, columns] >= 0)
    assert 0 < sum(lives) < len(lives) < grid.margin_db.size


def test_a_keep_out_that_people_can_reach_is_named_with_its_distance():
    report = planned(hall([3, 2, 1], charger={"position": [1, 2, 1.5], "keep_out_m": 1.45}))
    assert report.safe and report.verdict().startswith("Safe only outside the keep-outs")
    assert '1.45 m of "tx"' in report.verdict()
    assert "everywhere" not in report.as_text(0)


@pytest.mark.parametrize(
    ("position", "radii_m"),
    [([1, 2, 2.5], []), ([1, 2, 2.3], [0.4]), ([-0.6, 2, 1], []), ([-0.4, 2, 1], [0.5])],
)
def test_a_keep_out_is_reachable_where_it_cuts_the_space_of_people(position, radii_m):
    scene = hall(charger={"position": position, "keep_out_m": 0.5})
    assert [ball.radius_m for ball in reachable_keep_outs(scene)] == pytest.approx(radii_m)
