import json
import math
from itertools import product

import pytest
from pytest import approx

from lrec_ctl.commissioning.calibration.jobs import OutputOptions, calibrate_table
from lrec_profiles.errors import InputError

COORDINATES = "tx_x,tx_y,tx_z,x,y,z,power_dbm"


def rows(heights_m, exponent=2.0, width_deg=60):
    """Under an antenna at (0, 0, 3) that is aimed down: x, z, distance, angle and power."""
    for x, z in product([0, 0.3, 0.6, 0.9, 1.2, 1.5, 1.8], heights_m):
        distance_m, angle_deg = math.hypot(x, 3 - z), math.degrees(math.atan2(x, 3 - z))
        loss_db = 10 * exponent * math.log10(distance_m) + 12 * (angle_deg / width_deg) ** 2
        yield x, z, distance_m, angle_deg, -10 - loss_db


def with_coordinates(*given, **options):
    return [f"0,0,3,{x},0,{z},{dbm}" for x, z, _, _, dbm in rows(*given, **options)]


@pytest.fixture
def fit(tmp_path, capsys):
    def run(header, lines=None, **options):
        path = header
        if lines is not None:
            (path := tmp_path / "readings.csv").write_text("\n".join([header, *lines]))
        plain = {"distance": None, "power": None, "group_by": (), "sensitivity_dbm": -20}
        calibrate_table(path, OutputOptions(None, False, True), **plain | options)
        summary = json.loads(capsys.readouterr().out)
        return summary["groups"], " ".join(summary["warnings"])

    return run


def test_readings_at_several_heights_give_both_the_beam_and_the_exponent(fit):
    (group,), warnings = fit(COORDINATES, with_coordinates([0, 1, 1.8], exponent=1.5))
    assert (group["exponent"], group["beam_width_deg"]) == approx((1.5, 60), rel=0.02)
    assert "aimed straight down" in warnings


def test_on_one_plane_it_says_that_it_cannot_tell_the_beam_from_the_room(fit):
    (group,), warnings = fit(COORDINATES, with_coordinates([1]))
    assert (group["exponent"], group["beam_source"]) == (2, "free space")
    assert (group["beam_width_deg"], group["at_1m_dbm"]) == approx((60, -10), rel=0.02)
    assert "cannot tell the beam" in warnings and "not free space" not in warnings


def test_a_given_beam_leaves_the_true_exponent(fit):
    lines = [f"{m},{-deg},{dbm}" for _, _, m, deg, dbm in rows([1], exponent=3)]
    (group,), warnings = fit("distance_m,Angle (deg),rssi_dbm", lines, beam_width_deg=60)
    assert group["exponent"] == approx(3)
    assert "the room is not free space" in warnings


def test_an_aim_along_the_floor_and_coordinates_in_centimetres(fit):
    header = "TX X (cm),TX Y (cm),TX Z (cm),X (cm),Y (cm),Z (cm),RSSI (dBm)"
    lines = [f"0,0,100,{300 - 100 * z},{100 * x},100,{dbm}" for x, z, _, _, dbm in rows([0, 1.8])]
    (group,), _ = fit(header, lines, aim="2,0,0")
    assert (group["at_1m_dbm"], group["beam_width_deg"]) == approx((-10, 60), rel=0.02)


def test_an_isotropic_antenna_is_given_no_beam(fit):
    (group,), _ = fit(COORDINATES, with_coordinates([1], width_deg=math.inf))
    assert (group["exponent"], group["beam_width_deg"]) == (approx(2), None)


@pytest.mark.parametrize("angle", [None, "", "left"])
def test_without_angles_a_steep_fall_is_not_blamed_on_the_room_alone(fit, angle):
    header = "distance_m,rssi_dbm" + ("" if angle is None else ",angle")
    lines = [f"{m},{dbm}" + ("" if angle is None else f",{angle}") for *_, m, _, dbm in rows([1])]
    (group,), warnings = fit(header, lines)
    assert group["exponent"] > 4
    assert "cannot allow for the beam" in warnings


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"aim": "down"}, "X,Y,Z"),
        ({"aim": "0,0,0"}, "X,Y,Z"),
        ({"aim": "0,0,-1"}, "needs the columns tx_x"),
        ({"beam_width_deg": 60}, "needs a column angle_deg"),
    ],
)
def test_a_beam_that_cannot_be_used_is_refused(fit, options, words):
    with pytest.raises(InputError, match=words):
        fit("distance_m,rssi_dbm", ["1,-10", "2,-16", "4,-22"], **options)


def test_the_scans_under_a_real_patch_antenna_are_not_blamed_on_the_room(fit, shared):
    groups, warnings = fit(shared / "data/techtile_920mhz_single.csv")
    assert [group["exponent"] for group in groups] == [2] * 4
    assert all(40 < group["beam_width_deg"] < 120 for group in groups)
    assert "cannot tell the beam" in warnings and "not free space" not in warnings
