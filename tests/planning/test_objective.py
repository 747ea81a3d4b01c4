from dataclasses import replace

import numpy as np
import pytest

from benchmarks.layouts import hall
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.planning.objective import ChargingNetwork, UsefulEnergy, useful_energy_j
from lrec_ctl.planning.request import PlanRequest


def on_batteries(seed):
    rng, scene = np.random.default_rng(seed), hall(4, seed)
    energies_j = [None, *rng.uniform(20, 900, 3).tolist()]
    chargers = [replace(c, energy_j=e) for c, e in zip(scene.chargers, energies_j, strict=True)]
    nodes = [
        replace(n, initial_j=rng.uniform(0.4, 0.5), drain_w=rng.uniform(0, 5e-4))
        for n in scene.nodes
    ]
    return replace(scene, chargers=tuple(chargers), nodes=tuple(nodes)), rng.integers(1, 30, 4)


@pytest.mark.parametrize("seed", range(4))
def test_useful_energy_agrees_with_small_steps_in_time(seed):
    scene, levels = on_batteries(seed)
    request, harvest, step_s = PlanRequest.initial(scene), Harvest(scene), 0.25
    supply_w = 0.5 + 10 ** ((19.5 + levels / 2) / 10 - 3)
    drain_w = np.array([node.drain_w for node in scene.nodes])
    energy_j, total_j = request.node_energy_j.copy(), 0.0
    for now_s in np.arange(step_s / 2, 600, step_s):
        stored_w = harvest.stored_w(levels * (request.charger_energy_j > supply_w * now_s))
        energy_j -= drain_w * step_s
        gained_j = np.minimum(stored_w * step_s, 0.5 - energy_j)
        energy_j += gained_j
        total_j += gained_j.sum()
    assert useful_energy_j(scene, request, levels) == pytest.approx(total_j, rel=2e-3)


@pytest.mark.parametrize("goal", ["energy", "lifetime"])
@pytest.mark.parametrize("scene", [on_batteries(0)[0], hall(4), hall(130)])
def test_a_chargers_candidates_differ_by_what_whole_plans_do(scene, goal):
    objective = UsefulEnergy(ChargingNetwork(scene), PlanRequest.initial(scene, objective=goal))
    plans = np.full((3, len(scene.chargers)), 9)
    plans[:, 2] = 0, 5, 30
    together = objective.values(plans[1].astype(float), 2, plans[:, 2].astype(float))
    assert np.diff(together) == pytest.approx(np.diff([objective.value(p) for p in plans]))


def test_far_chargers_count_on_a_large_site():
    scene, levels = hall(130), np.full(130, 3)
    exact_j = np.minimum(Harvest(scene).stored_w(levels) * 600, 0.3).sum()
    assert useful_energy_j(scene, PlanRequest.initial(scene), levels) == pytest.approx(exact_j)


def test_a_pinned_charger_is_not_counted_on_for_energy():
    scene, levels = hall(2), np.array([9, 0])
    request = PlanRequest.initial(scene)
    assert useful_energy_j(scene, request, levels) > 0
    assert useful_energy_j(scene, replace(request, pinned=levels), levels) == 0
