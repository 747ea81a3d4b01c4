import math
import random

import numpy as np
import pytest

from lrec_ctl.safety.probes.excess import LitReading
from lrec_ctl.safety.probes.surplus import Surplus


def sees(surplus, *readings_w_m2, predicted=10, background=0, sigma=0, is_settled=True):
    for w_m2 in readings_w_m2:
        surplus.add(LitReading(w_m2, predicted, np.ones(1), 0.5, is_settled), background, sigma)
    return surplus.is_seen


def measured(*readings_w_m2, **settings):
    surplus = Surplus(1)
    assert sees(surplus, 100)
    surplus.note_measurement()
    assert not surplus.is_seen and not sees(surplus, *readings_w_m2, **settings)
    return surplus


def test_there_is_none_at_first():
    assert not Surplus(1).is_seen


@pytest.mark.parametrize(("w_m2", "is_seen"), [(14, False), (14.01, True)])
def test_it_is_what_the_prediction_the_background_and_the_floor_leave_unexplained(w_m2, is_seen):
    assert sees(Surplus(1), w_m2, background=3) == is_seen


def test_a_low_reading_does_not_make_one_of_the_prediction():
    assert not sees(Surplus(1), 2, 11)


def test_it_ends_with_its_cause():
    assert not sees(Surplus(1), *[20] * 50, 10)


def test_a_reading_under_changing_power_shows_none_and_teaches_nothing():
    surplus = measured(20)
    assert sees(surplus, 30) and not sees(surplus, 30, 5, is_settled=False)
    assert not sees(surplus, 21)


@pytest.mark.parametrize(("w_m2", "is_seen"), [(14, False), (14.1, True)])
def test_what_is_left_after_a_measurement_is_none_and_scales_with_the_power(w_m2, is_seen):
    assert sees(measured(23, background=3), w_m2, predicted=5, background=3) == is_seen


def test_once_that_has_gone_a_smaller_source_is_one_again():
    assert sees(measured(30, 10), 12)


@pytest.mark.parametrize(("count", "is_seen"), [(9, False), (10, True)])
def test_a_mean_is_believed_from_five_standard_errors(count, is_seen):
    assert sees(Surplus(0), *[10 * math.exp(0.16)] * count, sigma=0.1) == is_seen


@pytest.mark.parametrize("change", [{"predicted": 5}, {"is_settled": False}])
def test_the_means_start_again_with_each_change_of_power(change):
    surplus, high_w_m2 = Surplus(0), 10 * math.exp(0.24)
    sees(surplus, *[high_w_m2] * 9, sigma=0.1)
    sees(surplus, high_w_m2, sigma=0.1, **change)
    assert not sees(surplus, *[high_w_m2] * 4, sigma=0.1)
    assert sees(surplus, high_w_m2, sigma=0.1)


def test_and_after_a_measurement():
    surplus = Surplus(0)
    sees(surplus, *[13] * 9, sigma=0.1)
    surplus.note_measurement()
    sees(surplus, 15, sigma=0.1)
    most_w_m2 = 15 * math.exp(0.5)
    assert not sees(surplus, 0.99 * most_w_m2) and sees(surplus, 1.01 * most_w_m2)


def test_noise_is_none_but_a_source_about_as_large_as_the_noise_is_found():
    draw = random.Random(0)
    noisy = [20 * math.exp(draw.gauss(0, 0.2)) for _ in range(2000)]
    surplus = measured(noisy[0], sigma=0.2)
    assert not any(sees(surplus, w_m2, sigma=0.2) for w_m2 in noisy)
    assert sees(surplus, *[1.3 * w_m2 for w_m2 in noisy[:400]], sigma=0.2)
