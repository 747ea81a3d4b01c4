import numpy as np
import pytest

from lrec_ctl.physics.pattern import cautious
from tests.planning.oracle import cautious_db, summed_cuts_db
from tests.planning.sites import ragged_pattern


@pytest.fixture(params=range(5))
def pattern(request):
    return ragged_pattern(np.random.default_rng(request.param))


def directions(count=20_000):
    rng = np.random.default_rng(0)
    return rng.uniform(-180, 180, count), np.clip(rng.uniform(-92, 92, count), -90, 90)


def test_the_loss_is_never_above_the_sum_of_the_cuts(pattern):
    loss_db = cautious_db(pattern, *directions())
    assert (loss_db <= summed_cuts_db(pattern, *directions()) + 1e-9).all()
    assert loss_db.mean() > 10


def test_the_loss_is_never_above_a_cut_on_that_cut(pattern):
    azimuth, elevation = directions()
    zero = np.zeros_like(azimuth)
    for cut, angle, direction in (
        (pattern.horizontal_db, azimuth, (azimuth, zero)),
        (pattern.vertical_db, -elevation, (zero, elevation)),
        (pattern.vertical_db, 180 + elevation, (zero + 180, elevation)),
        (pattern.vertical_db, zero + 90, (azimuth, zero - 90)),
        (pattern.vertical_db, zero + 270, (azimuth, zero + 90)),
    ):
        measured_db = np.interp(angle, range(360), cut, period=360)
        assert (cautious_db(pattern, *direction) <= measured_db + 1e-9).all()


def test_the_least_loss_of_a_window_is_above_none_within_it(pattern):
    rng, (azimuth, elevation) = np.random.default_rng(1), directions()
    reach = 180 * rng.random((2, len(azimuth))) ** 4
    within = reach * np.clip(rng.uniform(-1.5, 1.5, reach.shape), -1, 1)
    there = azimuth + within[0], np.clip(elevation + within[1], -90, 90)
    there_db = cautious(pattern).least_loss_db(*there, *np.zeros_like(reach))
    assert (cautious(pattern).least_loss_db(azimuth, elevation, *reach) <= there_db).all()
