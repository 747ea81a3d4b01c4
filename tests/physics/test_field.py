from dataclasses import replace

import numpy as np
import pytest

from benchmarks.layouts import charger, rectangle
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.limits import Band, Limit
from lrec_ctl.physics.scene import Probe, Zone
from tests.planning import oracle
from tests.planning.sites import random_site, room


@pytest.mark.parametrize("seed", range(15))
def test_exposure_agrees_with_its_definition(seed):
    scene, rng = random_site(seed), np.random.default_rng(seed)
    points, powers_w = rng.uniform(-4, 4, (500, 3)), rng.random(len(scene.chargers))
    expected = oracle.exposure(scene, powers_w, points)
    assert Field(scene).exposure(points, powers_w) == pytest.approx(expected)


def test_levels_are_watts_of_eirp():
    field = Field(room(charger("a", (1, 1, 3)), charger("b", (2, 1, 3), levels_dbm=(30.0,))))
    assert field.powers_w(np.array([1, 1])) == pytest.approx([0.1, 1.0])
    assert field.powers_w(np.array([0, 0])).tolist() == [0, 0]


def test_a_probe_reads_a_coherent_pair_as_four_times_one():
    one = replace(charger("a", (4, 3, 3)), coherent_group="g", exposure_factor=1.5)
    field = Field(room(one, replace(one, id="b"), probes=(Probe("p", (4, 3, 1), ()),)))
    expected = 4 * 1.5 * 2.56 / (16 * np.pi)
    assert field.probe_gains == pytest.approx(np.full((1, 2), 1 / (16 * np.pi)))
    assert field.at_probes_w_m2(np.ones(2)) == pytest.approx([expected])


def test_a_probe_on_a_zones_border_has_its_lowest_limit_over_the_frequencies():
    zone = Zone("z", rectangle(0, 0, 2, 2), Limit("l", (Band(0, 2e3, 0.2), Band(2e3, 1e5, 0.1))))
    pair = charger("a", (4, 3, 3)), replace(charger("b", (5, 3, 3)), frequency_hz=2.45e9)
    probes = Probe("on", (2, 1, 1), ()), Probe("off", (2.001, 1, 1), ())
    assert Field(room(*pair, zones=(zone,), probes=probes)).probe_limits_w_m2.tolist() == [0.1, 0.4]
    assert Field(room(zones=(zone,), probes=probes)).probe_limits_w_m2[0] == 0.1


def test_the_map_is_the_worst_over_height_and_blank_off_the_floor():
    ell = ((0, 0), (8, 0), (8, 2), (4, 2), (4, 6), (0, 6))
    grid = Field(room(charger("c", (1.5, 0.5, 3)), area=ell)).exposure_map(np.ones(1), cells=8)
    assert (grid.x_m[1], grid.y_m[0]) == pytest.approx((1.5, 0.5))
    assert grid.exposure[0, 1] == pytest.approx(2.56 / (4 * np.pi) / 0.4)
    assert np.isnan(grid.exposure[2:, 4:]).all()
    assert np.isnan(grid.exposure).sum() == 16
