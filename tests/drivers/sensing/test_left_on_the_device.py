"""Settings left on a probe, or keyed in while it runs, never make it read low."""

import pytest

from tests.drivers.sensing.rig import Rig, densities, device, notices, readings

W_M2 = 0.05
FAR_MHZ, NEAR_MHZ = (915,), (300,)


def analyser(profile, frequencies_mhz=FAR_MHZ, unit=(), **options):
    probe = device(profile, "d", frequencies_mhz, cable_loss_db=40, **options)
    return Rig(probe, w_m2=W_M2, unit=unit)


def assert_true_readings(reports, high_db=1.5):
    assert readings(reports), notices(reports)
    assert not any(report.at_top for report in readings(reports))
    assert all(0.98 * W_M2 <= w_m2 <= W_M2 * 10 ** (high_db / 10) for w_m2 in densities(reports))


@pytest.mark.parametrize(
    ("profile", "mhz", "panel"),
    [
        ("tinysa", FAR_MHZ, {"ext_gain": "10"}),
        ("tinysa", FAR_MHZ, {"mode": "low input"}),
        ("tinysa", FAR_MHZ, {"mode": "high output"}),
        ("tinysa", FAR_MHZ, {"rbw": "10"}),
        ("tinysa", NEAR_MHZ, {"spur": "on"}),
        ("tinysa-ultra", FAR_MHZ, {"ext_gain": "10"}),
        ("tinysa-ultra", FAR_MHZ, {"trace": "RAW"}),
        ("tinysa-ultra", FAR_MHZ, {"ultra": "off"}),
        ("tinysa-ultra", FAR_MHZ, {"lna": "on", "attenuate": "0"}),
        ("tinysa-ultra", FAR_MHZ, {"mode": "low output"}),
    ],
)
def test_a_tinysas_panel_is_set_again_for_each_sweep(profile, mhz, panel):
    rig = analyser(profile, mhz)
    rig.twin.settings |= panel
    assert_true_readings(rig.run(2.45))
    rig.twin.settings |= panel
    assert_true_readings(rig.run(2))


@pytest.mark.parametrize("running_s", [0, 3])
@pytest.mark.parametrize(
    ("profile", "store", "change", "said"),
    [
        ("tinysa", "offsets_db", {"high": -12.0}, "12 dB"),
        ("tinysa", "table_db", {"high": -9.0}, "9 dB"),
        ("tinysa", "settings", {"agc": "off"}, ""),
        ("tinysa-ultra", "offsets_db", {"ultra": -12.0}, "12 dB"),
        ("tinysa-ultra", "settings", {"correction": "off"}, ""),
    ],
)
def test_a_tinysas_expert_settings_are_undone_within_seconds(
    profile, store, change, said, running_s
):
    rig = analyser(profile)
    rig.run(running_s)
    getattr(rig.twin, store).update(change)
    before = rig.run(4 if running_s else 0)
    reports = rig.run(2)
    assert_true_readings(reports)
    assert said in notices(before + reports)


@pytest.mark.parametrize(
    "keypad",
    [
        {"stage": 1},
        {"stage": 2},
        {"calculator": 4},
        {"points": 1024},
        {"top_dbm": -60},
        {"range_khz": (430_000, 440_000)},
    ],
)
def test_an_rf_explorers_keypad_is_undone_within_seconds_though_it_says_nothing(keypad):
    rig = analyser("rf-explorer")
    rig.w_m2 = 4 * W_M2
    rig.run(3)
    vars(rig.twin).update(keypad)
    rig.run(0.5)
    rig.w_m2 = W_M2
    rig.run(4.5)
    assert_true_readings(rig.run(1))


def test_an_rf_explorer_that_is_already_tuned_gives_readings_after_a_restart():
    rig = analyser("rf-explorer")
    rig.run(3)
    rig.reconnect()
    assert_true_readings(rig.run(1.5))


@pytest.mark.parametrize("span_mhz", [2, 5.6, 26, 39.9])
def test_an_older_rf_explorers_step_and_rbw_are_taken(span_mhz):
    for mhz in (915, 915.013, 915.025):
        unit = {"models": (3, 255), "carriers_hz": [mhz * 1e6]}
        rig = analyser("rf-explorer", unit=unit, span_mhz=span_mhz)
        assert_true_readings(rig.run(3.5))


def test_a_switch_to_an_rf_explorers_other_module_stops_the_readings():
    rig = analyser("rf-explorer", unit={"models": (10, 5)})
    assert_true_readings(rig.run(3))
    rig.twin.on_expansion = True
    rig.run(3)
    reports = rig.run(3)
    assert not readings(reports) and "main module" in notices(reports)
    rig = analyser("rf-explorer", unit={"models": (10, 5)}, module="expansion")
    assert "expansion module" in notices(rig.run(4))


def test_a_narda_that_lost_its_correction_gets_it_back():
    rig = Rig(device("narda-ep601"), w_m2=W_M2)
    rig.run(2.25)
    rig.twin.correction_mhz = 0.0
    assert_true_readings(rig.run(1), high_db=0.1)


def test_a_narda_that_does_not_take_the_frequency_gives_no_readings():
    rig = Rig(device("narda-ep601"))
    rig.twin.top_mhz = 500
    reports = rig.run(4)
    assert not readings(reports) and "correction" in notices(reports)
