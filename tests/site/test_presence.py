"""Presence sensors and their zones in a site file."""

import pytest

from lrec_ctl.physics.scene import PresenceSensor
from lrec_ctl.site.json_schema import profile_schema, site_schema
from lrec_ctl.site.rewrite import rewired_site_text
from tests.site.files import PROBE, SITE, errors, load

ZONE = '[[zone]]\nname = "desks"\narea = [[0, 0], [3, 0], [3, 2]]\nlimit = "0.1 W/m2"\n'
SENSOR = '[[presence]]\nid = "r1"\nprofile = "reference-presence"\n'
WATCHED = SITE + SENSOR + ZONE + 'sensors = ["r1"]\n'


def warnings(folder, text):
    return " | ".join(warning.message for warning in load(folder, text).warnings)


def test_a_zone_names_its_sensors(tmp_path):
    site = load(tmp_path, WATCHED)
    assert site.scene.presence == (PresenceSensor("r1", 3.0, shows_life=True),)
    assert (site.scene.zones[0].sensors, site.scene.zones[0].vacant_after_s) == (("r1",), 600)
    assert [d.role for d in site.devices] == ["charger", "presence"]
    assert not site.warnings


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (WATCHED.replace('["r1"]', '["r1", "R1"]'), "sensors", 'sensor "R1"; did you mean "r1"?'),
        (SITE + PROBE + ZONE + 'sensors = ["p1"]\n', "sensors", "add a [[presence]] entry"),
        (WATCHED + "vacant_after_s = 0.5\n", "vacant", "equal to 1,"),
        (WATCHED + "vacant_after_s = 1e9\n", "vacant", "equal to 604800"),
        (WATCHED + "vacant_after_s = nan\n", "vacant", "finite"),
        (SITE + SENSOR + "stale_s = 0.5\n", "stale", "above cycle_s"),
        (SITE + SENSOR + "stale_s = 601\n", "stale", "at most 600"),
        (SITE + SENSOR.replace("r1", "c1"), 'id = "c1"', "duplicate id"),
        (SITE + SENSOR.replace("-presence", "-probe"), "profile", "not a presence one"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, text, line, words):
    [error] = errors(tmp_path, text)
    number = max(n for n, row in enumerate(text.splitlines(), 1) if row.startswith(line))
    assert error.startswith(f"lab.toml:{number}: ")
    assert words in error


def test_to_run_a_sensor_needs_a_link(tmp_path):
    assert any('"r1"' in e and '"port" or' in e for e in errors(tmp_path, WATCHED, wired=True))


def test_keys_with_no_effect_get_a_warning(tmp_path):
    said = warnings(tmp_path, SITE + SENSOR + ZONE + "vacant_after_s = 60\n")
    assert "no zone names it" in said
    assert "never lapses" in said


def test_rewiring_leaves_no_real_port(tmp_path):
    load(tmp_path, WATCHED.replace(SENSOR, SENSOR + 'port = "/dev/real"\n'))
    text = rewired_site_text(tmp_path / "lab.toml", {}, {"r1": "sim/r1"}, None, None)
    site = load(tmp_path, text)
    assert (site.devices[1].port, site.devices[1].topic) == (None, "sim/r1")
    assert site.scene.zones[0].sensors == ("r1",)


def test_the_json_schemas_have_the_keys():
    assert "presence" in site_schema()["properties"]
    assert "PresenceProfile" in profile_schema()["$defs"]
