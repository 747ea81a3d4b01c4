import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from pytest import approx

from lrec_ctl.paper import Instance, Options, iterative, random_instance, solve, upper_bound
from lrec_ctl.paper.constraints import SampledConstraint
from lrec_ctl.paper.planners import PLANNERS
from lrec_profiles.errors import InputError
from tests.paper.oracle import densest_radiation, lemma_2, odd_instance, replayed, seeds

SEARCHES = [name for name in PLANNERS if name != "given"]


def assert_safe_and_true(instance, answer):
    assert answer.safe
    for phase in answer.phases:
        assert densest_radiation(instance, phase.radii) <= answer.peak.bound
    assert answer.peak.bound <= instance.rho * (1 + 1e-9)
    phases = [(phase.start, phase.radii) for phase in answer.phases]
    assert replayed(instance, phases) == approx(answer.objective, abs=1e-8)
    assert answer.objective <= upper_bound(instance) + 1e-6


@pytest.mark.parametrize("planner", ["iterative", "exhaustive"])
@pytest.mark.parametrize("seed", range(3))
def test_the_optimum_of_lemma_2_is_found(planner, seed):
    answer = solve(lemma_2(), planner, Options(seed=seed))
    assert answer.objective == approx(5 / 3)
    assert answer.radii == approx([1, math.sqrt(2)])


def test_phases_beat_the_optimum_of_lemma_2():
    assert solve(lemma_2(), "phased").objective == approx(2) == upper_bound(lemma_2())


@pytest.mark.parametrize("planner", ["iterative", "phased"])
@given(seed=seeds)
def test_our_plans_are_safe_and_replay_to_their_objective_on_any_instance(planner, seed):
    instance = odd_instance(seed)
    assert_safe_and_true(instance, solve(instance, planner))


def test_a_radius_never_ends_within_rounding_of_a_node():
    instance = odd_instance(2025, max_chargers=12, max_nodes=50)
    assert_safe_and_true(instance, solve(instance))


def test_a_peak_on_the_edge_of_the_area_does_not_cost_the_optimum():
    instance = odd_instance(2621, max_chargers=12, max_nodes=50)
    assert solve(instance).objective == approx(solve(instance, "exhaustive").objective)


@pytest.mark.parametrize("repairs", [0, 3])
def test_the_certificate_makes_a_plan_safe_even_after_a_blind_search(monkeypatch, repairs):
    def blind(field):
        return SampledConstraint(field, iterative.radius_grids(field, 20), np.array([-99]))

    monkeypatch.setattr(iterative, "search_constraint", blind)
    monkeypatch.setattr(iterative, "REPAIRS_PER_CHARGER", repairs)
    instance = random_instance(0, chargers=4, nodes=40)
    assert_safe_and_true(instance, solve(instance))


@pytest.mark.parametrize("planner", SEARCHES)
@pytest.mark.parametrize(
    ("chargers", "nodes", "expected"),
    [
        ([], [], 0),
        ([], [(1, 1)], 0),
        ([(1, 1), (2, 2)], [], 0),
        ([(2, 2)], [(2, 2)], 1),
        ([(2, 2)], [(2, 2), (3, 2)], 2),
        ([(2, 2)], [(1, 2), (3, 2), (2, 1), (2.6, 2.8)], 4),
        ([(2, 2), (2, 2)], [(2.5, 2), (2, 2.5)], 2),
    ],
    ids=["empty", "no chargers", "no nodes", "on a charger", "on and off", "ties", "stacked"],
)
def test_degenerate_networks_work(planner, chargers, nodes, expected):
    instance = Instance((5, 5), chargers, [10] * len(chargers), nodes, [1] * len(nodes))
    assert solve(instance, planner).objective == approx(expected)
    assert upper_bound(instance) == approx(expected)


def best_disjoint_plan(instance):
    outside = np.linalg.norm(instance.chargers - instance.chargers.clip(0, instance.area), axis=1)
    share = math.sqrt(instance.rho / instance.gamma / instance.alpha)
    choices = []
    for distances, gap in zip(instance.distances, outside, strict=True):
        safe = [d for d in distances if d < gap * (1 - 1e-9) or d <= share * (instance.beta + gap)]
        choices.append({(), *(tuple(np.flatnonzero(distances <= d * (1 + 1e-12))) for d in safe)})
    return max(
        sum(map(min, instance.energies, (instance.capacities[list(part)].sum() for part in plan)))
        for plan in itertools.product(*choices)
        if sum(map(len, plan)) == len(set().union(*plan))
    )


@given(seeds)
def test_lrdc_ip_equals_brute_force_and_rounding_stays_disjoint(seed):
    instance = odd_instance(seed, max_chargers=4, max_nodes=9)
    exact, rounded = solve(instance, "lrdc-ip"), solve(instance, "lrdc-lp")
    assert exact.objective == approx(best_disjoint_plan(instance))
    assert rounded.objective <= exact.objective + 1e-9
    for answer in (exact, rounded):
        assert (instance.rates(answer.radii) > 0).sum(axis=0).max() <= 1


@settings(max_examples=10)
@given(seeds)
def test_exhaustive_beats_every_safe_point_of_the_papers_grid(seed):
    instance = odd_instance(seed, max_chargers=3, max_nodes=8)
    answer = solve(instance, "exhaustive", Options(steps=5))
    assert_safe_and_true(instance, answer)
    for radii in itertools.product(*np.linspace(0, instance.farthest, 6).T):
        if replayed(instance, [(0, radii)]) > answer.objective + 1e-6:
            assert not solve(instance, "given", radii=radii).safe


def test_exhaustive_takes_a_few_chargers_at_once_and_refuses_too_many():
    instance = random_instance(0)
    answer = solve(instance, "exhaustive", Options(steps=5, iterations=8, group_size=2))
    assert_safe_and_true(instance, answer)
    assert answer.objective > 40
    with pytest.raises(InputError, match="lower c or l"):
        solve(instance, "exhaustive", Options(group_size=10))


def test_the_deterministic_baselines_keep_their_means_over_100_deployments():
    instances = [random_instance(seed) for seed in range(100)]
    for planner, expected in (("charging-oriented", 76.91), ("lrdc-ip", 57.54)):
        mean = np.mean([solve(instance, planner).objective for instance in instances])
        assert mean == approx(expected, abs=0.01)
    assert np.mean([upper_bound(instance) for instance in instances]) == approx(82.75, abs=0.01)


def test_iterative_delivers_more_than_the_printed_algorithm_which_breaks_rho():
    instances = [random_instance(seed) for seed in range(12)]
    ours, printed = ([solve(i, planner) for i in instances] for planner in ("iterative", "paper"))
    assert all(answer.safe for answer in ours)
    assert sum(answer.safe for answer in printed) <= 4
    assert sum(a.objective for a in ours) > sum(a.objective for a in printed)


@pytest.mark.parametrize("seed", range(5))
def test_phased_nears_the_bound_with_chargers_running_together(seed):
    instance = random_instance(seed)
    answer = solve(instance, "phased")
    assert_safe_and_true(instance, answer)
    assert answer.objective >= 0.99 * upper_bound(instance)
    assert max(np.count_nonzero(phase.radii) for phase in answer.phases) >= 2


def test_chargers_far_apart_share_one_phase():
    instance = Instance((20, 5), [(2, 2), (12, 2)], [5, 5], [(3, 2), (13, 2)], [1, 1])
    assert solve(instance, "phased").charging.finish_time == approx(2)


def test_a_network_too_large_to_compare_whole_is_still_planned_well():
    instance = random_instance(0, chargers=36, nodes=300, side=8)
    answer = solve(instance)
    assert_safe_and_true(instance, answer)
    assert answer.objective > 0.85 * upper_bound(instance)


def test_a_seed_repeats_its_plan_and_another_changes_it():
    instance = random_instance(3)
    first, again, other = (solve(instance, "paper", Options(s, iterations=15)) for s in (1, 1, 2))
    assert first.radii.tolist() == again.radii.tolist() != other.radii.tolist()
