import itertools
import math
import random

import pytest

from lrec_ctl.safety.probes.noise import KEPT_STEPS, Noise

DB_PER_NEPER = 10 / math.log(10)
# A step between two Gaussian readings has a median size of 0.6745 * sqrt(2) deviations.
MEDIAN_STEP = 0.6745 * math.sqrt(2)


def after(steps):
    noise = Noise()
    for step in steps:
        noise.add(0.5, 0.5 * math.exp(step))
    return noise


def test_two_thirds_of_a_decibel_is_assumed_until_there_are_three_steps():
    assert after([0, 0]).sigma * DB_PER_NEPER == pytest.approx(0.65, abs=0.01)
    assert after([0, 0, 0]).sigma == 0


@pytest.mark.parametrize("pair", [(0, 1), (1, 0)])
def test_a_reading_of_zero_is_no_step(pair):
    noise = after([0, 0])
    noise.add(*pair)
    assert not noise.is_known


def test_the_median_step_counts_and_is_doubled_while_there_are_only_three():
    assert after([3, -0.02, 0.01]).sigma == pytest.approx(2 * 0.02 / MEDIAN_STEP, rel=1e-3)


def test_gaussian_noise_is_found():
    rng, noise = random.Random(1), Noise()
    for pair in itertools.pairwise(rng.lognormvariate(0, 0.1) for _ in range(64)):
        noise.add(*pair)
    assert noise.sigma == pytest.approx(0.1, rel=0.25)


def test_more_than_about_two_decibels_is_not_forgiven_as_noise():
    assert after([2] * 9).sigma * DB_PER_NEPER == pytest.approx(2, rel=0.1)


def test_old_noise_is_forgotten_once_most_of_the_kept_steps_are_quiet():
    noisy = [0.1] * 200
    assert after(noisy + [0] * (KEPT_STEPS // 2)).sigma > 0.1
    assert after(noisy + [0] * ((KEPT_STEPS + 1) // 2)).sigma == 0


def test_a_probe_is_noisy_from_6_percent_and_until_its_noise_is_known():
    noise = Noise()
    assert noise.is_noisy
    for sigma, is_noisy in [(0.059, False), (0.06, True)]:
        noise.sigma = sigma
        assert noise.is_noisy == is_noisy
