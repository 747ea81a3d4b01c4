import re
import tomllib

import jsonschema
import pytest

from lrec_ctl.site.json_schema import site_schema
from lrec_ctl.site.load import load_site
from lrec_ctl.site.rewrite import rewired_site_text
from lrec_profiles.quantities import unit_of_key
from tests.site.files import NODE, PROBE, SITE, errors, load

TEMPLATE = """version = 1
[site]
area = [[0, 0], [<"25 ft"|7.62>, 0], [7.62, <"600 cm"|6>], [0, 6]]
height_m = <"6' 6"|1.9812>
[exposure]
limit = "0.4 W/m2"
margin_db = <"2 dB"|2>
[building]
ceiling_m = <"10 ft"|3.048>
[control]
cycle_s = <"250 ms"|0.25>
[[charger]]
id = "c1"
profile = "reference-charger"
position = [2, <"3000 mm"|3>, <"8 ft"|2.4384>]
keep_out_m = <"12 in"|0.3048>
frequency_mhz = <"2.45 GHz"|2450>
max_eirp_dbm = <"1 W"|30>
energy_j = <"10 Wh"|36000>
beam_width_deg = <"60°"|60>
[[node]]
id = "n1"
profile = "reference-node"
position = [2, 3, <"80 cm"|0.8>]
capacity_j = <"270 mJ"|0.27>
drain_w = <"100 uW"|1e-4>
[[probe]]
id = "p1"
profile = "tinysa"
position = [2, 3, 1.5]
options = { span_mhz = <"10000 kHz"|10>, cable_loss_db = <"30 dB"|30> }
"""
WITH_UNITS, PLAIN = (re.sub(r"<(.*?)\|(.*?)>", rf"\{n}", TEMPLATE) for n in (1, 2))


def test_a_site_with_units_is_the_same_site_also_when_written_out_again(tmp_path):
    plain, site = load(tmp_path, PLAIN), load(tmp_path, WITH_UNITS)
    assert (site.scene, site.control, site.devices) == (plain.scene, plain.control, plain.devices)
    again = tmp_path / "again.toml"
    again.write_text(rewired_site_text(tmp_path / "lab.toml", {}, {}, None, None), "utf-8")
    assert load_site(again).scene == plain.scene


def test_the_json_schema_takes_units_wherever_the_reader_does():
    validator = jsonschema.Draft202012Validator(site_schema())
    assert validator.is_valid(tomllib.loads(WITH_UNITS))
    assert not validator.is_valid(tomllib.loads(WITH_UNITS.replace('"8 ft"', '"high"')))


def test_every_number_whose_key_names_a_unit_takes_text():
    keys = [
        (key, part["type"])
        for table in site_schema()["$defs"].values()
        for key, part in table.get("properties", {}).items()
        if unit_of_key(key) and "number" in part.get("type", "")
    ]
    assert len(keys) > 30
    assert [key for key, kinds in keys if "string" not in kinds] == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SITE + 'keep_out_m = "3 W"', ':11: charger "c1": "keep_out_m": "W" is a power, not a len'),
        (SITE + 'keep_out_m = "-1 ft"', '"keep_out_m" should be greater than'),
        (
            SITE.replace("2.6]", '"8 fet"]'),
            ':10: charger "c1": an item of "position": unknown unit',
        ),
        (SITE + NODE.replace("= 1\n", '= "9 mAh"'), "add the voltage"),
        (SITE + PROBE.replace("reference-probe", "tinysa") + 'options.span_mhz = "3 m"', "length"),
        (SITE.replace("2.6]", "8 ft]"), 'put a number with its unit in quotes, like "8 ft"'),
        (SITE + "keep_out_ft = 1", 'write keep_out_m = "1 ft"'),
    ],
    ids=lambda value: value[-20:],
)
def test_a_wrong_unit_is_an_error_at_its_line(tmp_path, text, expected):
    (error,) = errors(tmp_path, text)
    assert expected in error
