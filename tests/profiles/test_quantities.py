import pytest

from lrec_profiles.quantities import in_unit, parse_quantity, unit_of_key


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("8 ft", "m", 2.4384),
        ("8feet", "m", 2.4384),
        ("8' 6\"", "m", 2.5908),
        ("8\u2032-6\u2033", "m", 2.5908),
        ("-8 ft 6 in", "m", -2.5908),
        ("12 Inches", "m", 0.3048),
        ("35 centimetres", "m", 0.35),
        ("2600 MM", "m", 2.6),
        ("\u22122,5\u00a0m", "m", -2.5),
        ("100 uW", "W", 1e-4),
        ("100 \u00b5W", "W", 1e-4),
        ("1e2 microwatts", "W", 1e-4),
        ("-10 dBm", "W", 1e-4),
        ("30 uA at 3 V", "W", 9e-5),
        ("1 W", "dBm", 30),
        ("6 dBW", "dBm", 36),
        ("270 mJ", "J", 0.27),
        ("2 mWh", "J", 7.2),
        ("1000 mAh @ 3.7V", "J", 13320),
        ("50 mF at 3 V", "J", 0.225),
        ("2.45 GHz", "MHz", 2450),
        ("915 mhz", "MHz", 915),
        ("915e6 Hz", "MHz", 915),
        ("10 min", "s", 600),
        ("500 ms", "s", 0.5),
        ("60°", "deg", 60),
        ("1 rad", "deg", 57.29577951308),
        ("6 dBd", "dBi", 8.15),
        ("6 dB", "dBi", 6),
    ],
)
def test_a_quantity_is_converted(text, unit, value):
    assert parse_quantity(text, unit) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "unit", "words"),
    [
        ("8 furlongs", "m", 'unknown unit "furlongs" for a length; choose from m, cm'),
        ("8 W", "m", '"W" is a power, not a length'),
        ("5 MW", "W", 'mega; for milli write "mW"'),
        ("2000 mAh", "J", 'add the voltage, like "mAh at 3.3 V"'),
        ("30 uA", "W", "add the voltage"),
        ("2,600 mm", "m", "could be a decimal or thousands"),
        ("0 W", "dBm", "above zero"),
        ("36 dB", "dBm", "not a power"),
        ("high", "m", 'such as "2.5 m"'),
        ("1e999 m", "m", "too large"),
    ],
)
def test_what_cannot_be_converted_is_named(text, unit, words):
    with pytest.raises(ValueError, match=words):
        parse_quantity(text, unit)


def test_a_key_names_its_unit_and_lists_are_converted_item_by_item():
    assert in_unit([["1 ft", 2], "3"], unit_of_key("origin_m")) == [[0.3048, 2], 3]
    assert [unit_of_key(key) for key in ("m", "max_mb", "pixels_per_m", "top_w_m2")] == [None] * 4
