from math import pi, sqrt

import pytest

from lrec_ctl.physics.named_limits import NAMED_LIMITS

WORKED_W_M2 = {
    "fcc-public": (2, 5.7867, 6.1, 10, 10),
    "fcc-occupational": (10, 28.9333, 30.5, 50, 50),
    "icnirp-2020-public": (2, 4.34, 4.575, 10, 10),
    "icnirp-2020-occupational": (10, 21.7, 22.875, 50, 50),
    "icnirp-1998-public": (2, 4.34, 4.575, 10, 10),
    "icnirp-1998-occupational": (10, 21.7, 22.875, 50, 50),
    "eu-public": (2, 4.34, 4.575, 10, 10),
    "safety-code-6-public": (1.291, 2.6688, 2.7668, 5.4236, 9.7738),
    "safety-code-6-occupational": (7.746, 19.0176, 19.5257, 31.9506, 49.1598),
    "gb-8702-public": (0.4, 0.4, 0.4, 0.4, 0.7733),
}


@pytest.mark.parametrize("name", NAMED_LIMITS)
def test_each_table_gives_its_worked_values(name):
    found = [NAMED_LIMITS[name].w_m2(mhz * 1e6) for mhz in (144, 868, 915, 2450, 5800)]
    assert found == pytest.approx(WORKED_W_M2[name], rel=1e-4)


@pytest.mark.parametrize("name", NAMED_LIMITS)
def test_bands_meet_without_a_gap_or_a_jump(name):
    limit = NAMED_LIMITS[name]
    for band in limit.bands[1:]:
        edge_hz = band.low_mhz * 1e6
        assert limit.w_m2(edge_hz - 1) == pytest.approx(limit.w_m2(edge_hz + 1), rel=0.001)


# FCC distances are from zimolzak/fcc-rf-formulas, and Canadian ones from Nokia's AirScale guide.
@pytest.mark.parametrize(
    ("name", "watts", "dbi", "reflection", "mhz", "metres", "within_m"),
    [
        ("fcc-public", 1, 6, 2.56, 868, 0.374370, 1e-6),
        ("fcc-public", 1, 6, 2.56, 915, 0.364628, 1e-6),
        ("fcc-public", 1, 6, 2.56, 2450, 0.284784, 1e-6),
        ("fcc-occupational", 1, 6, 2.56, 868, 0.167423, 1e-6),
        ("fcc-occupational", 1, 6, 2.56, 915, 0.163067, 1e-6),
        ("fcc-occupational", 1, 6, 2.56, 5800, 0.127359, 1e-6),
        ("safety-code-6-occupational", 100, 15.8, 1, 698, 4.21, 0.01),
        ("safety-code-6-occupational", 100, 17.6, 1, 1710, 4.14, 0.01),
        ("safety-code-6-occupational", 100, 5.81, 1, 5725, 0.79, 0.01),
    ],
)
def test_safe_distances_agree_with_others(name, watts, dbi, reflection, mhz, metres, within_m):
    limit_w_m2 = NAMED_LIMITS[name].w_m2(mhz * 1e6)
    distance_m = sqrt(reflection * watts * 10 ** (dbi / 10) / (4 * pi * limit_w_m2))
    assert distance_m == pytest.approx(metres, abs=within_m)
