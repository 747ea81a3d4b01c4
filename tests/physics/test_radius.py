from math import pi, sqrt

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_ctl.physics.radius import RadiusMap, level_for_radius

FRIIS = RadiusMap.friis(915e6, gain_dbi=6, sensitivity_dbm=-20)
MEASURED = RadiusMap(((20, 2.0), (30, 8.0), (36, 10.0)))


def test_the_friis_radius_is_where_the_receiver_gets_its_sensitivity():
    assert FRIIS.radius_m(30) == pytest.approx(0.32764 / (4 * pi) * sqrt(10**0.6 / 1e-5), rel=1e-4)


def test_a_measured_table_is_followed_and_goes_on_as_free_space():
    radii = [MEASURED.radius_m(dbm) for dbm in (0, 20, 25, 36, 56)]
    assert radii == pytest.approx([0.2, 2, 4, 10, 100])


@given(st.sampled_from([FRIIS, MEASURED]), st.floats(-10, 60))
def test_a_power_comes_back_from_its_radius(radii, eirp_dbm):
    assert radii.eirp_dbm(radii.radius_m(eirp_dbm)) == pytest.approx(eirp_dbm, abs=1e-9)


def test_a_radius_gives_the_highest_level_that_does_not_pass_it():
    asked_m = (0, 1.99, 2, 7.99, 8, 1e9, float("nan"))
    assert [level_for_radius((2, 8, 10), radius) for radius in asked_m] == [0, 0, 1, 1, 2, 3, 0]
