import pytest

from lrec_profiles.units import UNITS, from_w_m2, parse_power_density, to_w_m2


@pytest.mark.parametrize(
    "text",
    [
        *("0.4 W/m2", "0,4 W/m²", "0.4w/m^2", "0.4\u00a0W m⁻²", "400 mW/m2", "0.04 mW/cm2"),
        *("40 uW/cm2", "40 µW/cm²", "40 μW / cm²", "40 UW/CM2", "4e1 uW·cm-2"),
        *("12.276 V/m", "12276 mV/m", "0.032585 A/m", "141.781 dBµV/m", "26.0206 dBm/m2"),
    ],
)
def test_every_spelling_gives_the_same_density(text):
    assert parse_power_density(text) == pytest.approx(0.4, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1 MW/cm2", "mega"),
        ("1,000 uW/cm2", "thousands"),
        ("0.4", "a number and a unit"),
        ("1 000 uW/cm2", "a number and a unit"),
        ("nan W/m2", "a number and a unit"),
        ("0.4 W", "unknown unit"),
        ("0 W/m2", "above zero"),
        ("-6 V/m", "above zero"),
        ("9999 dBm/m2", "within"),
    ],
)
def test_a_doubtful_density_names_its_cause(text, cause):
    with pytest.raises(ValueError, match=cause):
        parse_power_density(text)


@pytest.mark.parametrize("unit", UNITS)
def test_a_density_comes_back_from_any_unit(unit):
    assert to_w_m2(from_w_m2(0.37, unit), unit) == pytest.approx(0.37)
