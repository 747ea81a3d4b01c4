"""A doubtful reading never passes as a low one, live or in a capture."""

import math

import pytest

from tests.drivers.sensing.rig import Rig, decoded, densities, device, notices, readings
from tests.drivers.sensing.test_rf_explorer import CONFIG, MODEL, SWEEP
from tests.drivers.sensing.test_tinysa import SCAN, shell, sweep

ULTRA_VERSION = shell(b"version", b"tinySA4_v1.4-143\r\nHW Version:V0.4.5.1\r\n")
# What -24 dBm from an isotropic antenna is at 915 MHz.
W_M2 = 4.660e-4


def at_the_port(dbm):
    return 10 ** (dbm / 10 - 3) * 4 * math.pi / (299.79 / 915) ** 2


def session(rig, seconds):
    """The live driver's readings, and all that the device sent."""
    sent = []
    rig.spoil = lambda payload: sent.append(payload) or payload
    rig.reboot()
    rig.reconnect()
    return readings(rig.run(seconds)), b"".join(sent)


def assert_marked_from(profile, top_dbm, unit=()):
    for dbm in (top_dbm - 5, top_dbm + 0.5, top_dbm + 3, top_dbm + 17):
        rig = Rig(device(profile), w_m2=at_the_port(dbm), unit=unit)
        live, capture = session(rig, 3.5)
        for found in (live, readings(decoded(device(profile), capture))[-len(live) :]):
            assert found and all(report.at_top == (dbm > top_dbm) for report in found), dbm
            assert all(report.at_top or report.w_m2 >= 0.98 * rig.w_m2 for report in found)


@pytest.mark.parametrize(("profile", "top_dbm"), [("tinysa", -29), ("tinysa-ultra", 0)])
def test_a_tinysas_input_has_its_own_top(profile, top_dbm):
    assert_marked_from(profile, top_dbm)


@pytest.mark.parametrize("calibrated", [True, False])
@pytest.mark.parametrize(
    ("models", "top_dbm"),
    [((1, 255), -15), ((2, 255), -15), ((3, 255), -18), ((10, 5), -20), ((3, 6), -18)],
)
def test_an_rf_explorers_module_has_its_own_top(models, top_dbm, calibrated):
    unit = {"models": models, "on_expansion": models[1] != 255}
    unit |= {"linear_to_dbm": top_dbm, "calibrated": calibrated}
    assert_marked_from("rf-explorer", top_dbm, unit)


@pytest.mark.parametrize("profile", ["tinysa", "tinysa-ultra", "rf-explorer"])
@pytest.mark.parametrize("carrier_mhz", [902.75, 909.1, 915, 921.4, 927.25])
def test_the_whole_of_a_band_is_swept_between_its_edges(profile, carrier_mhz):
    rig = Rig(device(profile, "d", (902.75, 927.25), span_mhz=2, cable_loss_db=30))
    rig.twin.carriers_hz = [carrier_mhz * 1e6]
    found = densities(rig.run(3))
    assert found and all(0.002 <= w_m2 <= 0.0028 for w_m2 in found)


@pytest.mark.parametrize("profile", ["tinysa-ultra", "rf-explorer"])
def test_a_capture_of_two_bands_gives_the_live_totals(profile):
    probe = device(profile, "d", (915, 2450))
    live, capture = session(Rig(probe), 4)
    assert live and densities(decoded(probe, capture))[: len(live)] == densities(live)
    assert "--frequency-mhz" in notices(decoded(device(profile), capture))


@pytest.mark.parametrize(
    ("before", "why"),
    [
        (CONFIG + b"#a1\r\n", "input stage"),
        (b"#a2\r\n" + CONFIG, "input stage"),
        (b"#a1\r\n", "input stage"),
        (CONFIG.replace(b"000\r", b"002\r"), "calculator"),
        (CONFIG + b"#C+\x02\r\n", "calculator"),
        (CONFIG.replace(b",0,000,", b",0,002,"), "mode"),
        (CONFIG.replace(b"00300", b"00100"), "gaps"),
    ],
)
def test_an_rf_explorer_capture_that_would_read_low_has_no_reading(before, why):
    reports = decoded(device("rf-explorer"), MODEL + before + SWEEP)
    assert not readings(reports) and why in notices(reports)


def test_an_rf_explorer_capture_reads_again_once_the_input_is_direct_and_keeps_no_negative_offset():
    capture = CONFIG.replace(b",0000,", b",-010,") + b"#a1\r\n" + SWEEP + b"#a0\r\n" + SWEEP
    assert densities(decoded(device("rf-explorer"), capture)) == [pytest.approx(W_M2, rel=0.01)]


@pytest.mark.parametrize(
    ("before", "factor"),
    [
        (shell(b"ext_gain 10"), 10),
        (shell(b"ext_gain -10"), 1),
        (shell(b"ext_gain 10") + shell(b"ext_gain 0"), 1),
        (shell(b"leveloffset ultra -10"), 10),
        (shell(b"trace RAW") + shell(b"trace dBm"), 1),
        (shell(b"trace dBuV"), 1),
        (shell(b"trace RAW"), None),
        (shell(b"trace", b"1: RAW -10.000000000 10.000000000 \r\n"), None),
        (shell(b"correction off", b"correction off\r\n"), None),
        (shell(b"mode low output"), None),
    ],
)
def test_a_tinysa_capture_follows_the_settings_that_it_shows(before, factor):
    reports = decoded(device("tinysa-ultra"), before + shell(SCAN, sweep()), 7)
    assert densities(reports) == ([pytest.approx(factor * W_M2, rel=0.01)] if factor else [])
    assert factor or "skipped" in notices(reports)


def test_a_text_scan_in_another_unit_is_no_reading():
    scan = shell(b"scan 915M 915M 1 3", b"915000000 -2.400000e+01 0.000000000 \r\n")
    assert not readings(decoded(device("tinysa-ultra"), shell(b"trace dBV") + scan))


def test_a_capture_of_the_other_tinysa_is_read_as_that_model():
    capture = shell(b"version", b"tinySA_v1.4-175\r\n") + shell(SCAN, sweep(b"x\x00\x0d"))
    [report] = readings(decoded(device("tinysa-ultra"), capture))
    assert report.w_m2 == pytest.approx(W_M2, rel=0.01) and report.at_top
    [report] = readings(decoded(device("tinysa"), ULTRA_VERSION + shell(SCAN, sweep())))
    assert report.w_m2 == pytest.approx(W_M2, rel=0.01) and not report.at_top


@pytest.mark.parametrize(
    ("profile", "model", "name"),
    [
        ("ets-hi6006", 6022, "6022"),
        ("ets-hi61xx", 6122, "6122"),
        ("narda-ep601", b"EP602", "EP602"),
    ],
)
def test_another_model_of_the_make_is_refused_by_name_also_when_swapped_in(profile, model, name):
    rig = Rig(device(profile))
    assert readings(rig.run(3))
    rig.twin.model = model
    rig.run(5)
    reports = rig.run(3)
    assert not readings(reports) and name in notices(reports) and "models" in notices(reports)
    live, capture = session(rig, 3)
    field = b":D03.0004.0012.0013.00N\r" if "ets" in profile else b"T\x00\x00\xc8\x41"
    assert not live and not readings(decoded(device(profile), capture + field))
    rig = Rig(device(profile, models=[name]))
    rig.twin.model = model
    assert readings(rig.run(3))
