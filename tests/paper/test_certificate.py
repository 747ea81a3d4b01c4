import math

import numpy as np
import pytest
from hypothesis import given
from pytest import approx

from lrec_ctl.paper import Options, Radiation, certificate, max_radiation, sampled_radiation, solve
from lrec_ctl.paper import random_instance as deployment
from lrec_profiles.errors import InputError
from tests.paper.oracle import any_radii, bare, densest_radiation, lemma_2, odd_instance, seeds


@given(seeds)
def test_the_bound_is_above_every_point_and_close_to_a_real_one(seed):
    instance = odd_instance(seed)
    radii = any_radii(instance, seed)
    peak = max_radiation(instance, radii)
    assert peak.certified
    assert densest_radiation(instance, radii) <= peak.bound <= peak.found * 1.001


@pytest.mark.parametrize("boxes_per_charger", [0, 3, 10_000])
def test_the_bound_holds_with_no_hint_of_the_peak_and_on_any_budget(monkeypatch, boxes_per_charger):
    monkeypatch.setattr(certificate, "BOXES_PER_CHARGER", boxes_per_charger)
    monkeypatch.setattr(certificate, "likely_peaks", lambda *_: np.zeros(1, dtype=complex))
    for seed in range(15):
        instance = odd_instance(seed)
        radii = any_radii(instance, seed)
        assert max_radiation(instance, radii).bound >= densest_radiation(instance, radii)


@pytest.mark.parametrize("overlap", [1e-3, 1e-9, 0])
def test_a_thin_lens_that_random_points_miss_is_found(overlap):
    instance, radii = bare([(1.1, 2.3), (3.1, 2.3)], beta=10, gamma=1), [1, 1 + overlap]
    assert max_radiation(instance, radii).bound == approx(2 / 121, rel=2e-3)
    assert sampled_radiation(instance, radii).found < 1.01 / 100


def test_discs_a_hair_apart_do_not_add():
    instance = bare([(1, 1), (2.2, 2.6)], beta=10, gamma=1)
    assert max_radiation(instance, [1, 1 - 1e-9]).bound == approx(1 / 100, rel=2e-4)


def test_the_optimum_of_lemma_2_is_safe_and_a_little_more_is_not():
    assert solve(lemma_2(), "given", radii=[1, math.sqrt(2)]).safe
    assert not solve(lemma_2(), "given", radii=[1, math.sqrt(2) + 1e-8]).safe


def test_only_the_area_counts():
    instance = bare([(-1, 2)], gamma=1)
    assert max_radiation(instance, [0.99]).bound == 0
    assert max_radiation(instance, [2]).bound == approx(1, rel=2e-4)


def test_with_beta_0_a_charger_in_the_area_is_unbounded_unless_off():
    instance = bare([(1, 2)], beta=0)
    assert max_radiation(instance, [0.001]).bound == math.inf
    assert max_radiation(instance, [0]).bound == 0


def without_cut_off(distances, radii):
    return 0.1 * (radii**2 / (1 + distances) ** 2).sum(axis=1)


@pytest.mark.parametrize("planner", ["iterative", "phased", "exhaustive"])
@pytest.mark.parametrize("falls", [True, False])
def test_a_plugged_formula_is_obeyed_and_certified_only_on_a_promise(planner, falls):
    instance = deployment(1, chargers=3, nodes=30, side=3)
    options = Options(points=100, steps=10, radiation=Radiation(without_cut_off, falls))
    answer = solve(instance, planner, options)
    assert answer.peak.certified == answer.safe == falls
    assert answer.objective > 10
    for phase in answer.phases:
        assert without_cut_off(instance.spacings, phase.radii).max() <= answer.peak.bound
    assert answer.peak.bound <= instance.rho * (1 + 1e-9)


def test_a_formula_that_no_radii_can_satisfy_ends_with_all_off_and_unsafe():
    background = Radiation(lambda d, r: without_cut_off(d, r) + 5, falls_with_distance=True)
    answer = solve(lemma_2(), options=Options(radiation=background))
    assert not answer.radii.any()
    assert not answer.safe


@pytest.mark.parametrize("formula", [lambda d, r: d, lambda d, r: d[:, 0] * np.nan])
def test_a_formula_that_returns_nonsense_is_refused(formula):
    with pytest.raises(InputError, match="one number for each point"):
        max_radiation(lemma_2(), [1, 1], Options(radiation=Radiation(formula, True)))
