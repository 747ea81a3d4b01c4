import tomllib
from pathlib import Path

import pytest
from PIL import Image

from lrec_ctl.site import load as loader
from lrec_ctl.site.floor_plan import read_floor_plan
from lrec_ctl.site.load import site_from_data
from lrec_ctl.site.reading import Reading
from lrec_profiles.catalog import BUILTIN_FOLDER
from lrec_profiles.files import Document
from tests.site.files import CHARGER, NODE, PROBE, SITE, TABLE, errors, load

AREA = "[[0, 0], [8, 0], [8, 6], [0, 6]]"
BENCH = SITE.replace("reference-charger", "generic-transmitter") + (
    'control = "keysight-scpi"\ninterlock = { control = "tasmota-plug" }\n'
)
AMPLIFIED = BENCH + "amplifier_gain_db = 30\n"
ZONE = '[[zone]]\nname = "z"\narea = [[0, 0], [7, 0], [7, 2], [0, 2]]\nlimit = "0.1 W/m2"\n'
WATCHED = '[[presence]]\nid = "r"\nprofile = "reference-presence"\n'
GRID = [(x, y) for x in (0.5, 4, 7.5) for y in (1, 3, 5.5)]


def in_site(line):
    return SITE.replace("[exposure]", f"{line}\n[exposure]")


def in_exposure(line):
    return SITE.replace("[[charger]]", f"{line}\n[[charger]]")


def on_floor(area, x, y):
    return SITE.replace(AREA, area).replace("[2, 3,", f"[{x}, {y},")


def said(folder, text):
    return "\n".join(warning.message for warning in load(folder, text).warnings)


def write_rows(folder, points):
    rows = "".join(f"n{i},{x},{y},{z}\n" for i, (x, y, z) in enumerate(points))
    (folder / "n.csv").write_text("id,x,y,z\n" + rows)


MISTAKES = [
    (in_site("height_m = 6.56"), 'if it is in feet, write "6.56 ft" (2 m)'),
    (in_site("height_m = 79"), "inches"),
    (in_site("height_m = 200"), "centimetres"),
    (in_site("height_m = 0.8"), "heads are unprotected"),
    (SITE.replace("2.6]", "8.53]"), 'if it is in feet, write "8.53 ft" (2.6 m)'),
    (SITE.replace("2.6]", "102]"), "inches"),
    (SITE.replace("2.6]", "2600]"), "millimetres"),
    (SITE.replace("2.6]", "0]"), "not above the floor"),
    (SITE + "[building]\nceiling_m = 10", "feet"),
    (SITE + "[building]\nceiling_m = 300", "centimetres"),
    (SITE + f'[[room]]\nname = "r"\narea = {AREA}\nceiling_m = 9', "feet"),
    (SITE + "keep_out_m = 9", "inches"),
    (SITE + "keep_out_m = 3", "feet"),
    (SITE + "frequency_mhz = 2.45", '"2.45 GHz" (2450 MHz)'),
    (SITE + "frequency_mhz = 9150", "above the usual bands"),
    (SITE + "beam_width_deg = 1.05", "radians"),
    (SITE + "beam_width_deg = 60\nfront_to_back_db = 100", "if it is a ratio"),
    (SITE + "energy_j = 37", '"37 Wh"'),
    (SITE + "max_eirp_dbm = 100", '"100 mW" (20 dBm)'),
    (SITE + "min_dwell_s = 5000", "milliseconds"),
    (SITE + "baud = 11520", "no standard rate"),
    (SITE + "aim = [2.5, 3, 0.8]", "to point there write [0.5, 0, -1.8]"),
    (SITE + "aim = [4, 3, 0]", "looks like a position"),
    (SITE + "aim = [0, 0, 1]", "points upward"),
    (SITE + "aim = [90, -45, 0]", "angles in degrees"),
    (BENCH + "amplifier_gain_db = -3", "drop the minus sign"),
    (AMPLIFIED + "antenna_gain_dbi = -6", "check its sign"),
    (AMPLIFIED + "cable_loss_db = 22", "weaker than it is"),
    (SITE.replace("0.4 W/m2", "40 W/m2"), "above every public limit"),
    (SITE.replace("0.4 W/m2", "40 uW/m2"), "m2 for cm2"),
    (SITE + ZONE.replace("0.1 W", "0.1 mW"), "mW for W"),
    (in_exposure("margin_db = 20"), "20% is 1 dB"),
    (in_exposure("reflection = 1.6"), "field strength"),
    (in_exposure("reflection = 256"), "not a percentage"),
    (SITE + NODE + "drain_w = 0.1", '"0.1 mW"'),
    (SITE + NODE + "drain_w = 100", '"100 uW"'),
    (SITE + NODE.replace("= 1\n", "= 2400\n"), '"2400 mAh at 3.7 V"'),
    (SITE + NODE.replace("= 1\n", "= 7.5e-5\ndrain_w = 1e-4"), "in Wh"),
    (SITE + NODE + "gain_dbi = 40", "if it is a ratio"),
    (SITE + NODE.replace("3, 1]", "3, 80]"), "centimetres"),
    (SITE + PROBE.replace("3, 2]", "3, 5]"), "feet"),
    (SITE + PROBE.replace("[2, 3,", "[2, 7,"), "x and y look swapped"),
    (SITE + PROBE + "stale_s = 500", "milliseconds"),
    (SITE + PROBE + "average_s = 500", "milliseconds"),
    (SITE + PROBE + "average_s = 6", "minutes"),
    (SITE + PROBE + 'top = "20 W/cm2"', "beyond any probe's range"),
    (SITE + ZONE + 'sensors = ["r"]\nvacant_after_s = 10\n' + WATCHED, "minutes"),
    (SITE + ZONE + 'sensors = ["r"]\nvacant_after_s = 600000\n' + WATCHED, "milliseconds"),
    (SITE + ZONE + 'sensors = ["r"]\n' + WATCHED + "stale_s = 500", "milliseconds"),
    (SITE + ZONE.replace("7", "23").replace(", 2]", ", 6.6]"), "feet"),
    (SITE + "[control]\nhorizon_s = 5", "minutes"),
    (SITE + "[control]\nsilent_s = 120000", "milliseconds"),
    (SITE + "[history]\nmax_mb = 2", "1 GB is 1000"),
    (on_floor("[[5.71, 45.1], [5.713, 45.1], [5.713, 45.102]]", 5.712, 45.1), "longitude"),
    (on_floor("[[0, 0], [8000, 0], [8000, 6000], [0, 6000]]", 2000, 3000), "millimetres"),
    (on_floor("[[0, 0], [800, 0], [800, 600], [0, 600]]", 2, 3), "centimetres"),
    (on_floor("[[0, 0], [800, 0], [800, 600], [0, 600]]", 200, 300), "centimetres"),
    (SITE + "[[mount]]\nspot = [2, 3, 8.5]", "feet"),
    (SITE + "[[mount]]\nwall = [[0, 0], [26, 0]]\nz_m = 2", "feet"),
    (SITE + '[[mount]]\nwall = [[0, 0], ["26 ft", 0]]\nz_m = 250', "centimetres"),
    (on_floor(AREA, 2, 7), "x and y look swapped"),
    (on_floor(AREA, 20, 10), "feet"),
]


@pytest.mark.parametrize(("text", "words"), MISTAKES, ids=[words for _, words in MISTAKES])
def test_a_mistake_is_warned_of_by_name(tmp_path, text, words):
    assert words in said(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (SITE + "frequency_mhz = 915e6", '"915000000 Hz" (915 MHz)'),
        (SITE + "frequency_mhz = 0.915", '"0.915 GHz"'),
        (SITE + "beam_width_deg = 0.8", "radians"),
        (SITE + "max_eirp_dbm = 3", '"3 W" (34.8 dBm)'),
        (AMPLIFIED + "cable_loss_db = -1.5", "drop the minus sign"),
        (SITE + NODE + "drain_w = -10", '"-10 dBm"'),
        (SITE + "[control]\nlease_s = 3000", '"3000 ms"'),
        (in_site("height_m = 2000"), "millimetres"),
        (SITE.replace("2.6]", "8.53]") + "[building]\nceiling_m = 3", "feet"),
        (SITE.replace(AREA, "[[5.7, 45.1], [5.7001, 45.1], [5.7, 45.1001]]"), "longitude"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_mistake_that_is_an_error_is_named_too(tmp_path, text, words):
    assert words in errors(tmp_path, text)[0]


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([(y, x, 1) for x, y in GRID], "x and y look swapped"),
        ([(x / 0.3048, y / 0.3048, 1) for x, y in GRID], "feet"),
        ([(x * 100, y * 100, 80) for x, y in GRID], "centimetres"),
        ([(x * 1000, y * 1000, 1) for x, y in GRID], "millimetres"),
        ([(x, -y, 1) for x, y in GRID], "wrong sign"),
        ([(x, 1, y) for x, y in GRID], "y and z may be swapped"),
        ([(5.7 + x * 1e-5, 45.1 + y * 1e-5, 1) for x, y in GRID], "longitude"),
        ([(5.7 + x * 1e-5, 4.1 + y * 1e-5, 1) for x, y in GRID], "longitude"),
        ([(x + 20, y, 1) for x, y in GRID], "the same origin"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_through_a_table_is_one_warning_in_that_table(tmp_path, points, words):
    write_rows(tmp_path, points)
    (warning,) = load(tmp_path, SITE + TABLE).warnings
    assert words in warning.message
    assert warning.file.endswith("n.csv")


def test_corners_in_feet_round_devices_in_metres_are_named(tmp_path):
    write_rows(tmp_path, [(x, y, 1) for x, y in GRID])
    text = SITE.replace(AREA, "[[0, 0], [26, 0], [26, 20], [0, 20]]") + TABLE
    assert "if its corners are in feet" in said(tmp_path, text)


def test_a_drain_in_a_table_is_judged_and_needs_a_unit(tmp_path):
    (tmp_path / "n.csv").write_text("id,x,y,z,Drain\na,1,1,1,100\nb,2,2,1,50\n")
    assert 'column "Drain" has no unit' in (text := said(tmp_path, SITE + TABLE))
    assert '"100 uW" (0.0001 W) (likewise 1 more)' in text


@pytest.mark.parametrize(
    "text",
    [
        SITE.replace("2.6]", '"9 m"]'),
        SITE.replace("2.6]", "9]") + '[building]\nceiling_m = "10 m"',
        SITE + NODE.replace("= 1\n", '= "2400 J"\n'),
        SITE + PROBE + 'average_s = "6 min"',
        SITE + "aim = [1, 1, 0]",
        SITE.replace("2.6]", "0.5]") + "aim = [0, 0, 1]\n" + NODE,
        SITE.replace('"0.4 W/m2"', '"fcc-occupational"'),
        on_floor("[[5e5, 5e6], [500040, 5e6], [5e5, 5000030]]", 500005, 5000005),
        SITE + CHARGER.replace("c1", "c2").replace("[2, 3", "[8, 6"),
    ],
    ids=range(9),
)
def test_what_is_real_or_said_with_its_unit_is_not_warned_of(tmp_path, text):
    assert said(tmp_path, text) == ""


def test_a_mistake_in_a_chargers_own_profile_is_named(tmp_path):
    profile = (BUILTIN_FOLDER / "reference-charger.toml").read_text()
    (tmp_path / "own.toml").write_text(profile.replace("keep_out_m = 0.3", "keep_out_m = 30"))
    text = SITE.replace("reference-charger", "own.toml")
    assert "in its profile, keep_out_m is 30" in said(tmp_path, text)


def test_a_floor_plans_width_in_feet_is_named_until_it_has_its_unit(tmp_path):
    Image.new("L", (8, 6)).save(tmp_path / "plan.png")
    text = SITE + '[floor_plan]\nfile = "plan.png"\norigin = ["-1 ft", 0]\nwidth_m = '
    for width, count in (("27", 1), ('"27 ft"', 0)):
        reading = Reading(Document(tomllib.loads(text + width)), tmp_path)
        read_floor_plan(reading)
        assert ["write its unit" in w.message for w in reading.document.warnings] == [True] * count


def test_a_unit_does_not_excuse_what_no_room_has(tmp_path):
    assert "higher than most ceilings" in said(tmp_path, SITE.replace("2.6]", '"260 m"]'))


def mistakes_in(paths, monkeypatch):
    found, warn = [], loader.warn_of_likely_mistakes

    def record(reading, *arguments):
        before = len(reading.document.warnings)
        warn(reading, *arguments)
        found.extend(reading.document.warnings[before:])

    monkeypatch.setattr(loader, "warn_of_likely_mistakes", record)
    sites = [(tomllib.loads(path.read_text()), path.parent) for path in paths]
    sites = [(data, folder) for data, folder in sites if isinstance(data.get("charger"), list)]
    for data, folder in sites:
        site_from_data(data, folder)
    assert len(sites) >= 5
    return found


def test_the_examples_the_demo_and_the_starter_have_no_mistake(monkeypatch):
    root = Path(__file__).parents[2]
    paths = [*root.glob("examples/**/*.toml"), *root.glob("lrec_ctl/**/*.toml")]
    assert mistakes_in(paths, monkeypatch) == []


def test_the_real_floors_and_rooms_have_no_mistake(shared, monkeypatch):
    assert (
        mistakes_in([*shared.glob("sites/*.toml"), *shared.glob("rooms/*.toml")], monkeypatch) == []
    )
