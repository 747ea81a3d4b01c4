"""How a sweep becomes a power density, on each analyser."""

from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_drivers.protocols._field import AnalyserOptions, Sweep, bands_hz, sweep_reports
from tests.drivers.sensing.rig import Rig, densities, device, notices, readings

ANALYSERS = ["tinysa", "tinysa-ultra", "rf-explorer"]


@pytest.mark.parametrize(("mhz", "w_m2"), [(868, 0.064211), (915, 0.071353), (2450, 0.511565)])
def test_a_milliwatt_from_a_dipole_is_the_textbook_density(mhz, w_m2):
    options = AnalyserOptions(antenna_gain_dbi=2.15, cable_loss_db=30)
    reports = sweep_reports("d", [Sweep([-30.0], mhz * 1e6, 3e5, 6e5)], options)
    assert densities(reports) == [pytest.approx(w_m2, rel=1e-4)]


def test_a_spread_signal_counts_with_its_whole_width():
    def w_m2(levels_dbm):
        return sweep_reports("d", [Sweep(levels_dbm, 912e6, 3e5, 6e5)], AnalyserOptions())[0].w_m2

    assert w_m2([-40.0] * 20) == pytest.approx(10 * w_m2([-40.0]), rel=0.01)


@given(st.lists(st.floats(100e6, 6e9), min_size=1, max_size=8), st.floats(2, 200))
def test_bands_cover_every_charger_and_do_not_overlap(frequencies_hz, span_mhz):
    bands = bands_hz(frequencies_hz, span_mhz)
    assert all(any(low <= f <= high for low, high in bands) for f in frequencies_hz)
    assert all(first[1] <= second[0] for first, second in pairwise(bands))


@pytest.mark.parametrize("profile", ANALYSERS)
@given(st.lists(st.floats(860, 940), min_size=1, max_size=3))
def test_carriers_anywhere_add_up_and_never_read_low(profile, frequencies_mhz):
    probe = device(profile, "d", frequencies_mhz, antenna_gain_dbi=2, cable_loss_db=40)
    found = densities(Rig(probe, w_m2=0.3).run(4))
    assert found and all(0.3 <= w_m2 <= 0.3 * 1.4 for w_m2 in found)


@pytest.mark.parametrize("profile", ["tinysa-ultra", "rf-explorer"])
def test_chargers_on_two_bands_give_one_total_each_cycle(profile):
    rig = Rig(device(profile, frequencies_mhz=(915, 2450)))
    rig.run(2)
    reports = rig.run(3)
    assert len(densities(reports)) >= 6 and not notices(reports)
    assert all(0.002 <= w_m2 <= 0.0023 for w_m2 in densities(reports))


@pytest.mark.parametrize(
    ("profile", "mhz"), [("tinysa", 2450), ("tinysa-ultra", 5800), ("tinysa", 100)]
)
def test_a_charger_out_of_the_range_stops_all_readings(profile, mhz):
    reports = Rig(device(profile, frequencies_mhz=(915, mhz))).run(3)
    assert not densities(reports) and "would miss a charger" in notices(reports)


@pytest.mark.parametrize("profile", ANALYSERS)
@pytest.mark.parametrize("w_m2", [0.0001, 0.02, 0.2, 2, 200])
def test_a_saturated_input_says_at_least(profile, w_m2):
    reports = Rig(device(profile), w_m2=w_m2).run(2.5)
    assert readings(reports) and all(r.w_m2 >= w_m2 or r.at_top for r in readings(reports))
    assert w_m2 > 0.0001 or not any(r.at_top for r in readings(reports))
    assert w_m2 < 0.2 or "attenuator" in notices(reports)
