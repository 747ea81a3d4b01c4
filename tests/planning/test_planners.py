from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from benchmarks.layouts import charger, hall, office
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Antenna, Probe
from lrec_ctl.planning import certificate_cache, exhaustive
from lrec_ctl.planning.objective import useful_energy_j
from lrec_ctl.planning.planners import PLANNERS, make_planner
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.planning.upper_bound import lp_bound_j
from lrec_ctl.safety.certificate.certifier import Certifier
from lrec_ctl.site.load import load_site
from tests.planning.sites import node, random_site, room

CERTIFIED = [name for name, kind in PLANNERS.items() if kind.certified]


def plan(scene, name="iterative", **changes):
    return make_planner(name, scene).plan(replace(PlanRequest.initial(scene), **changes))


def energy_j(scene, levels, **changes):
    return useful_energy_j(scene, replace(PlanRequest.initial(scene), **changes), levels)


def worst(scene, levels):
    certifier = Certifier(scene)
    field, powers_w = certifier.field, certifier.field.powers_w(levels)
    shares = field.at_probes_w_m2(powers_w) / field.probe_limits_w_m2
    return max([certifier.certify(powers_w).bound, *shares])


def rivals(levels_dbm=None, far_node=(8, 3, 0.5), drain_w=0.0):
    """Two beams from one mast, which share the limit above people's heads."""
    beams = [
        charger(name, (4, 3, 2.6), Antenna((x, 0.0, -0.8), 90))
        for name, x in (("west", -0.6), ("east", 0.6))
    ]
    if levels_dbm:
        beams = [charger(c.id, c.position, c.antenna, levels_dbm) for c in beams]
    nodes = node("near", (2, 3, 0.5)), node("far", far_node, drain_w=drain_w)
    return room(*beams, nodes=nodes)


@pytest.mark.parametrize(
    ("name", "seed"),
    [(n, seed) for n in CERTIFIED for seed in range(16 if n == "iterative" else 5)],
)
def test_certified_planners_honour_every_field_of_a_run_of_requests(name, seed):
    scene, rng = random_site(seed), np.random.default_rng(seed)
    planner, first = make_planner(name, scene), PlanRequest.initial(scene)
    count, levels = len(scene.chargers), None
    for objective in ("energy", "lifetime", "energy"):
        request = replace(
            first,
            budget=rng.uniform(0.2, 0.9),
            objective=objective,
            node_energy_j=rng.choice([0.0, 0.1, 0.3], len(scene.nodes)),
            node_weight=rng.choice([0.0, 1.0, 5.0], len(scene.nodes)),
            charger_energy_j=rng.choice([np.inf, np.inf, np.inf, 80.0, 0.0], count),
            highest=rng.integers(first.highest // 2, first.highest + 1),
            pinned=(rng.random(count) < 0.15).astype(np.intp),
            running=levels,
        )
        levels, free = planner.plan(request), request.pinned == 0
        assert (levels[~free] == request.pinned[~free]).all()
        assert (levels <= request.highest * (request.charger_energy_j > 0))[free].all()
        assert worst(scene, levels) <= request.budget or not levels[free].any()


@pytest.mark.parametrize("name", PLANNERS)
def test_no_chargers_and_no_nodes_are_planned(name):
    assert len(plan(room(nodes=(node("n", (1, 1, 1)),)), name)) == 0
    assert len(plan(room(charger("c", (1, 1, 2.6))), name)) == 1


@pytest.mark.parametrize("name", sorted(set(PLANNERS) - set(CERTIFIED)))
def test_the_uncertified_planners_do_pass_the_budget(name):
    scene = hall(10)
    assert worst(scene, plan(scene, name)) > scene.budget


@pytest.mark.parametrize(
    ("name", "bound_j", "share"), [("intel-lab", 5.77, 0.92), ("grenoble", 67.91, 0.98)]
)
def test_real_floors_get_nearly_their_published_bound(shared, name, bound_j, share):
    scene = load_site(shared / "sites" / f"{name}.toml").scene
    assert lp_bound_j(scene, PlanRequest.initial(scene)) == pytest.approx(bound_j, rel=0.005)
    assert share * bound_j <= energy_j(scene, plan(scene)) <= bound_j


@pytest.mark.parametrize("seed", range(5))
def test_scattered_beams_and_zones_get_92_percent_of_the_bound(seed):
    scene = office(27, seed)
    assert 0.92 <= energy_j(scene, plan(scene)) / lp_bound_j(scene, PlanRequest.initial(scene)) <= 1


def test_a_site_planned_in_windows_is_safe_and_beats_the_baselines():
    scene = hall(140)
    levels = plan(scene)
    assert worst(scene, levels) <= scene.budget
    assert energy_j(scene, levels) > 1.2 * energy_j(scene, plan(scene, "from-zero"))


@pytest.mark.parametrize("cells", [0, exhaustive.MOST_CELLS], ids=["integer program", "all tried"])
def test_on_off_chargers_get_the_best_safe_combination(monkeypatch, cells):
    monkeypatch.setattr(exhaustive, "MOST_CELLS", cells)
    scene = replace(hall(6, 2, (26.0,)), limit=Limit.flat(0.32))
    plans = sorted(map(np.array, product((0, 1), repeat=6)), key=lambda p: -energy_j(scene, p))
    best = next(p for p in plans if worst(scene, p) <= scene.budget)
    assert 1 < best.sum() < 6
    assert plan(scene).tolist() == best.tolist()


def test_weights_decide_whose_turn_it_is():
    scene = rivals((28.0,))
    assert plan(scene).tolist() == [1, 0]
    assert plan(scene, node_weight=np.array([1.0, 9.0]), running=plan(scene)).tolist() == [0, 1]


def test_full_or_unweighted_nodes_mean_silent_chargers():
    scene = hall(5)
    assert not plan(scene, node_energy_j=np.full(50, 0.5), running=plan(scene)).any()
    assert not plan(scene, node_weight=np.zeros(50)).any()


def test_power_falls_to_what_nearly_full_nodes_can_use():
    scene, nearly_j = hall(5), np.full(50, 0.499)
    levels = plan(scene, node_energy_j=nearly_j, running=plan(scene))
    assert levels.sum() < plan(scene).sum() / 5
    assert energy_j(scene, levels, node_energy_j=nearly_j) == pytest.approx(0.05)


def test_a_probe_outside_the_volume_is_kept_under_the_budget():
    scene = replace(rivals(), probes=(Probe("p", (3.8, 3, 2.3), ()),))
    assert plan(scene).any()
    assert worst(scene, plan(scene)) <= scene.budget < worst(scene, plan(rivals()))


def test_where_pinned_chargers_alone_pass_the_budget_the_rest_are_off():
    assert plan(hall(3), pinned=np.array([0, 33, 0])).tolist() == [0, 33, 0]


def test_a_battery_is_spent_at_the_level_that_delivers_most():
    lone = replace(charger("c", (4, 3, 3.5)), energy_j=300.0, supply_w=0.05)
    scene = room(lone, nodes=(node("n", (4, 3, 1), 0.001, drain_w=1e-4),))
    best_j = max(energy_j(scene, np.array([level])) for level in range(34))
    assert energy_j(scene, plan(scene)) == pytest.approx(best_j)
    assert best_j > 2 * energy_j(scene, plan(scene, "charging-oriented"))


def test_the_same_request_and_seed_give_the_same_plan():
    assert plan(office(12)).tolist() == plan(office(12)).tolist()


def test_a_trivial_change_keeps_the_running_plan_without_a_new_certificate(monkeypatch):
    scene = hall(10)
    planner, request = make_planner("iterative", scene), PlanRequest.initial(scene)
    running = planner.plan(request)
    monkeypatch.setattr(Certifier, "certify", None)
    later = replace(request, running=running, node_energy_j=request.node_energy_j + 0.01)
    assert planner.plan(later).tolist() == running.tolist()


@pytest.mark.parametrize("seed", range(3))
def test_a_real_change_gets_near_the_cold_plan(seed):
    scene = hall(10, seed)
    scene = replace(
        scene,
        chargers=tuple(replace(c, position=(*c.position[:2], 4.0)) for c in scene.chargers),
        limit=Limit.flat(0.1),
    )
    west = np.array([n.position[0] < 4 for n in scene.nodes], dtype=float)
    planner, levels = make_planner("iterative", scene), None
    for changes in ({"node_weight": west}, {"node_weight": 1 - west}, {"budget": 0.3}, {}):
        request = replace(PlanRequest.initial(scene), **changes)
        levels = planner.plan(replace(request, running=levels))
        warm, cold = (Harvest(scene).stored_w(p) for p in (levels, plan(scene, **changes)))
        worth = [request.node_weight @ np.minimum(600 * w, 0.3) for w in (warm, cold)]
        assert worth[0] >= 0.97 * worth[1]
        assert worst(scene, levels) <= request.budget


def test_a_loose_certificate_lowers_the_plan_until_it_passes(monkeypatch):
    monkeypatch.setattr(certificate_cache, "Certifier", lambda scene: Certifier(scene, work=3000))
    scene = office(8)
    levels, hurried = plan(scene), Certifier(scene, work=3000)
    assert levels.any()
    assert hurried.certify(hurried.field.powers_w(levels)).bound <= scene.budget


def outage_s(scene, objective, step_s=120):
    planner, harvest = make_planner("iterative", scene), Harvest(scene)
    request, total_s = PlanRequest.initial(scene, objective=objective), 0
    capacity_j, drain_w = np.array([(n.capacity_j, n.drain_w) for n in scene.nodes]).T
    for _ in range(86400 // step_s):
        levels = planner.plan(request)
        stored_j = request.node_energy_j + (harvest.stored_w(levels) - drain_w) * step_s
        total_s += step_s * (stored_j < 0).sum()
        request = replace(request, running=levels, node_energy_j=np.clip(stored_j, 0, capacity_j))
    return total_s


def test_lifetime_keeps_alive_for_a_day_a_far_node_that_energy_starves():
    scene = rivals((28.0,), drain_w=2e-5)
    scene = replace(scene, nodes=(replace(scene.nodes[0], capacity_j=100.0), scene.nodes[1]))
    assert outage_s(scene, "energy") > 80_000
    assert outage_s(scene, "lifetime") == 0


def test_lifetime_does_not_starve_a_node_for_one_that_nothing_can_save():
    scene = rivals((28.0,), far_node=(5, 3, 1.5), drain_w=1.0)
    near = replace(scene.nodes[0], drain_w=8e-5)
    assert outage_s(replace(scene, nodes=(near, scene.nodes[1])), "lifetime") == 86400
