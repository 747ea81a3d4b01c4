import json
import math

import pytest
from pytest import approx

from lrec_ctl.commissioning.calibration.plots import draw_table, rendered
from lrec_ctl.commissioning.calibration.table import read_groups
from lrec_ctl.commissioning.calibration.table_fit import fit_groups
from lrec_profiles.errors import InputError
from tests.live import lrec_ctl

DISTANCES_M = (0.5, 1, 2, 4, 8)


def free_space_dbm(distance_m):
    return -10 - 20 * math.log10(distance_m)


@pytest.fixture
def fitted(tmp_path):
    def fit(header, rows, distance=None, power=None, group_by=()):
        (path := tmp_path / "readings.csv").write_text("\n".join([header, *rows]) + "\n")
        groups, notes = read_groups(path, distance, power, group_by)
        fits, warnings = fit_groups(groups)
        return fits, notes + warnings

    return fit


def test_the_two_offices_of_the_lora_data_are_not_free_space(shared):
    run = lrec_ctl("calibrate", "--csv", shared / "data/lora_rssi_vs_distance.csv", "--json")
    groups = json.loads(run.stdout)["groups"]
    assert [group["exponent"] for group in groups] == approx([1.33, 1.10], abs=0.01)
    assert [group["residual_db"] for group in groups] == approx([2.8, 2.3], abs=0.05)
    assert run.stderr.count("the room is not free space") == 2


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("distance_m,rssi_dbm", lambda m, dbm: f"{m},{dbm}"),
        ("RSSI (dBm);Distance [cm]", lambda m, dbm: f"{dbm};{100 * m}".replace(".", ",")),
        ("d_ft\tReceived power (mW)", lambda m, dbm: f"{m / 0.3048}\t{10 ** (dbm / 10)}"),
        ("Range in metres,Pr (µW),note", lambda m, dbm: f"{m},{1000 * 10 ** (dbm / 10)},x"),
        ("# dist_m rxPowerDbm", lambda m, dbm: f"{m} {dbm}"),
        ("Distance and RSSI, hall 2\n\ndistance_m,power_dbw", lambda m, dbm: f"{m},{dbm - 30}"),
    ],
)
def test_columns_are_found_by_their_usual_titles_and_units(fitted, header, row):
    (fit,), warnings = fitted(header, [row(m, free_space_dbm(m)) for m in DISTANCES_M])
    assert (fit.path_loss.exponent, fit.path_loss.at_1m_db, fit.beta_m) == approx((2, -10, 0))
    assert not warnings


def test_beta_and_the_radius_are_those_of_the_planners_law(fitted):
    rows = [f"{m},{10 * math.log10(0.01 * 7**2 / (0.4 + m) ** 2)}" for m in DISTANCES_M]
    result = fitted("distance_m,rssi_dbm", rows)[0][0].as_json(-20)
    assert [result[k] for k in ("alpha_w", "radius_m", "beta_m")] == approx(
        [1e-5, 7, 0.4], rel=0.02
    )


def test_rows_are_grouped_by_room_and_sent_power_unless_told_otherwise(fitted, tmp_path):
    header = "Room,tx_power_dbm,distance_m,rssi_dbm"
    rows = [
        f"{room},{sent},{m},{free_space_dbm(m) + sent}"
        for room in ("$\\hall$", "lab")
        for sent in (0, 6)
        for m in DISTANCES_M
    ]
    fits, _ = fitted(header, rows)
    assert [fit.path_loss.at_1m_db for fit in fits] == approx([-10, -4, -10, -4])
    assert rendered(draw_table(fits, "$\\x$"), tmp_path / "plot.svg")
    assert len(fitted(header, rows, group_by=["room"])[0]) == 2
    assert len(fitted(header, rows, group_by=["none"])[0]) == 1


def test_what_was_assumed_or_left_out_is_told(fitted):
    _, notes = fitted("distance,rssi", [f"{m},{free_space_dbm(m)}" for m in DISTANCES_M] + ["9,"])
    assert notes == [
        "left out 1 rows with no power",
        'took "distance" to be in metres',
        'took "rssi" to be in dBm',
    ]


@pytest.mark.parametrize(
    ("header", "rows", "words"),
    [
        ("a,b", ["1,2"], ':1: no column of distance among these: "a", "b"'),
        ("distance,rssi,rx_power", ["1,-2,-3"], "several columns may be the power"),
        ("distance,power", ["1,2"], 'the unit of "power" is unclear'),
        ("distance,rssi", ["1,-2", "0,-3"], ":3: .*0 m is no distance"),
        ("distance,power_mw", ["1,2", "2,0"], ":3: .*0 is no received power"),
        ("distance,rssi", ["1,-2", "2,weak"], ":3: .*no plain number"),
        ("", [], "empty"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_place(fitted, header, rows, words):
    with pytest.raises(InputError, match=words):
        fitted(header, rows)


def test_other_titles_can_be_named_and_two_distances_are_too_few(fitted):
    fits, warnings = fitted("Abstand (m),Pegel (dBm)", ["1,-2", "2,-8"], "abstand m", "Pegel (dBm)")
    assert not fits and warnings == ["a fit needs readings at three or more distances"]
