import math

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from lrec_ctl.paper import Instance, Phase, objective_value, random_instance, replay, time_bound
from lrec_ctl.paper.objective import DeliveredEnergy
from lrec_profiles.errors import InputError
from tests.paper.oracle import any_radii, lemma_2, odd_instance, rate, replayed, seeds


def test_lemma_2_gives_three_halves_and_five_thirds():
    assert objective_value(lemma_2(), [1, 1]).objective == approx(3 / 2)
    best = objective_value(lemma_2(), [1, math.sqrt(2)])
    assert best.objective == approx(5 / 3)
    assert best.node_energy == approx([2 / 3, 1])
    assert best.node_finish_times == approx([8 / 3, 4 / 3])
    assert best.charger_finish_times == approx([8 / 3, 4 / 3])
    assert best.times == approx([0, 4 / 3, 8 / 3])
    assert best.delivered == approx([0, 4 / 3, 5 / 3])


@given(seeds)
def test_energy_is_conserved_in_at_most_n_plus_m_events_before_t_star(seed):
    instance = odd_instance(seed)
    radii = any_radii(instance, seed)
    run = objective_value(instance, radii)
    assert run.objective == approx(run.charger_spent.sum())
    assert run.objective == approx(replayed(instance, [(0, radii)]))
    assert (run.node_energy <= instance.capacities).all()
    assert (run.charger_spent <= instance.energies).all()
    assert len(run.times) - 1 <= len(instance.nodes) + len(instance.chargers)
    assert run.finish_time <= time_bound(instance) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_a_small_step_integration_agrees_node_by_node(seed):
    instance = random_instance(seed, chargers=3, nodes=40, side=3)
    radii = [1.0, 1.3, 1.6]
    rates = np.array([[rate(instance, u, radii[u], xy) for xy in instance.nodes] for u in range(3)])
    run = objective_value(instance, radii)
    energy, stored = instance.energies.copy(), np.zeros(40)
    for _ in range(4400):
        moved = rates * (energy > 0)[:, None] * (stored < 1) * run.finish_time / 4000
        energy -= moved.sum(axis=1)
        stored += moved.sum(axis=0)
    assert stored == approx(run.node_energy, abs=0.005)


def test_a_tiny_node_is_counted_beside_a_huge_supply():
    instance = Instance((5, 5), [(1, 1)], [1e20], [(2, 1)], [1e-9])
    assert objective_value(instance, [1]).charger_spent == approx([1e-9], abs=0)


def test_t_star_follows_lemma_1_and_is_infinite_with_a_node_on_a_charger():
    assert time_bound(lemma_2()) == approx(16)
    assert time_bound(Instance((5, 5), [(1, 1)], [1], [(1, 1)], [1])) == math.inf


def test_a_phase_ends_when_the_next_starts_and_a_pause_is_flat():
    phases = [Phase(0, np.array([0, 1])), Phase(2, np.zeros(2)), Phase(5, np.array([0, 1]))]
    run = replay(lemma_2(), phases)
    assert run.times == approx([0, 2, 5, 7])
    assert run.delivered == approx([0, 0.5, 0.5, 1])
    with pytest.raises(InputError, match="rising order"):
        replay(lemma_2(), phases[::-1])


@given(seeds)
def test_candidates_evaluated_together_and_locally_match_objective_value(seed):
    instance = odd_instance(seed, max_chargers=12, max_nodes=50)
    objective = DeliveredEnergy(instance)
    for draw in range(2):
        radii = any_radii(instance, seed + draw) / 2
        candidates = np.linspace(0, instance.area.mean() / 2, 5)
        trials = [np.append(radius, radii[1:]) for radius in candidates]
        expected = np.array([objective_value(instance, trial).objective for trial in trials])
        values = objective.values(radii, 0, candidates)
        assert values - values[0] == approx(expected - expected[0], abs=1e-8)
        assert objective.gain(trials[1], trials[3]) == approx(expected[3] - expected[1], abs=1e-8)
