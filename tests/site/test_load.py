import copy
import tomllib
from contextlib import suppress

import pytest

from lrec_ctl.site.load import load_site, site_from_data
from lrec_drivers.registry import driver_class
from lrec_profiles.catalog import BUILTIN_FOLDER
from lrec_profiles.errors import InputError
from tests.site.files import CHARGER, HEAD, MQTT, NODE, PROBE, SITE, TABLE, errors, load

ZONE = '[[zone]]\nname = "z"\narea = [[0, 0], [3, 0], [3, 4], [0, 4]]\nlimit = "0.1 W/m2"\n'
SECOND = CHARGER.replace("c1", "c2")


@pytest.mark.parametrize(("name", "nodes"), [("intel-lab", 54), ("grenoble", 231)])
def test_the_real_floors_load_ready_to_run(shared, name, nodes):
    site = load_site(shared / "sites" / f"{name}.toml", wired=True)
    assert len(site.scene.nodes) == nodes
    assert ["does not hold indoors" in warning.message for warning in site.warnings] == [True]


def test_a_small_site_takes_its_defaults_from_the_profiles(tmp_path):
    site = load(tmp_path, SITE + NODE + PROBE + MQTT + "[control]\nlease_s = 5\n")
    [charger], [probe] = site.scene.chargers, site.scene.probes
    assert charger.levels_dbm == tuple(20 + step / 2 for step in range(33))
    assert charger.radii_m[17] == pytest.approx(13.84, abs=0.01)
    assert charger.alpha_w == pytest.approx(1e-5 / 10**0.6)
    assert (charger.antenna.aim, probe.guards) == ((0, 0, -1), ("c1",))
    assert {(d.frequencies_hz, d.lease_s) for d in site.devices} == {((915e6,), 5)}
    assert (site.mqtt.port, site.mqtt.status_topic, site.http) == (1883, "lrec-ctl/lab-2-b", None)


def test_tls_secrets_and_listen_addresses_are_read(tmp_path):
    text = '[mqtt]\nurl = "mqtts://h"\nca_file = "ca.pem"\nstatus_topic = ""\n'
    site = load(tmp_path, SITE + text + '[http]\nlisten = "[::1]:81"\n')
    assert (site.mqtt.port, site.mqtt.tls, site.mqtt.status_topic) == (8883, True, None)
    assert (site.mqtt.ca_file, site.http.host, site.http.port) == (tmp_path / "ca.pem", "::1", 81)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (
            SITE.replace("-charger", "-chargr"),
            ':9: charger "c1": unknown profile "reference-chargr"',
        ),
        (SITE.replace("-charger", "-node"), "is a node profile, not a charger one"),
        (SITE.replace("reference-charger", "no.toml"), ':9: charger "c1": no file'),
        (SITE.replace("position", "postion"), ':10: charger "c1": unknown key "postion"; did you'),
        (SITE + NODE.replace("n1", "c1"), ':12: node "c1": duplicate id "c1", first used at lab'),
        (SITE.replace("[8, 0], [8, 6]", "[8, 6], [8, 0]"), "crosses itself at (4, 3)"),
        (SITE.replace("[8, 6], [0, 6]", "[4, 0]"), "encloses nothing"),
        (SITE.replace("2.6", "nan"), "should be a finite number, not nan"),
        (SITE.replace(", 2.6", ""), '"position" lacks its item 3'),
        (SITE + NODE.replace("j = 1", "j = -1"), ':15: node "n1": "capacity_j" should be greater'),
        (SITE + NODE + "initial_j = 2", "at most capacity_j"),
        (SITE + TABLE, ":12: node_table 1: no file"),
        (SITE.replace('"0.4 W/m2"', "0.4"), "a number and a unit"),
        (SITE.replace("0.4 W/m2", "fcc"), "choose from fcc-public, fcc-occupational"),
        (SITE.replace("0.4 W/m2", "FCC public") + "frequency_mhz = 13.56", "not cover 13.56 MHz"),
        (HEAD + "margin_db = -1\n" + CHARGER, "greater than or equal to 0"),
        (HEAD + "reflection = 0.5\n" + CHARGER, "greater than or equal to 1"),
        (SITE + "[control]\nlease_s = 1", "at least 3 times cycle_s"),
        (SITE + "[control]\nlease_s = 61", "less than or equal to 60"),
        (SITE + PROBE + "stale_s = 0.5", "above cycle_s"),
        (SITE + PROBE + 'guards = ["C1"]', 'unknown charger "C1"; did you mean "c1"?'),
        (SITE + "aim = [0, 0, 0]", "points nowhere"),
        (SITE + 'port = "a"\ntopic = "b"', "not both"),
        (SITE + 'topic = "lab/+"', "wildcard"),
        (SITE + 'topic = "lab/{ID}"', "write {id}"),
        (SITE + 'port = "sockt://host:1"', 'did you mean "socket"?'),
        (SITE + 'port = "socket://host"', "socket://host:5025"),
        (SITE + TABLE + 'columns = { x = "y" }', "name the same column"),
        (SITE.replace("c1", "a/b") + 'topic = "lab/{id}"', 'the id "a/b" cannot go into a topic'),
        (SITE.replace("c1", "a\\u001b[2J"), 'charger "a\\x1b[2J": "id": remove the control'),
        (SITE + "options = { speed = 1 }", ':11: charger "c1": unknown key "speed"'),
        (SITE + 'port = "a"\n' + SECOND + 'port = "a"\nbaud = 9600', "other serial settings"),
        (SITE + MQTT.replace("//", "//me:secret@"), "keep credentials out"),
        (SITE + MQTT + 'ca_file = "ca.pem"', "certificates need TLS"),
        (SITE + '[http]\nlisten = "8080"', "an address and a port"),
        (SITE + ZONE + ZONE, "another zone has this name"),
        (SITE.replace("[[charger]]", "[charger]"), "double brackets"),
        (SITE.replace("version = 1", "version = 2\nnew = 1"), "upgrade lrec-ctl"),
        (HEAD + CHARGER * 5001, "than the limit of 5,000"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_mistake_is_one_error_with_its_place(tmp_path, text, expected):
    [error] = errors(tmp_path, text)
    assert expected in error
    assert "secret" not in error


def test_errors_of_every_kind_and_file_come_at_once(tmp_path):
    (tmp_path / "n.csv").write_text("id,x,y,z\na,1,one,1\n")
    broken = CHARGER.replace("position", "place").replace("-charger", "-x")
    found = errors(tmp_path, HEAD + "margin_db = true\n" + CHARGER + broken + TABLE)
    places = [error.split(": ")[0] for error in found]
    assert places == [*(f"lab.toml:{line}" for line in (7, 12, 13, 14, 15)), "n.csv:2"]


@pytest.mark.parametrize("name", ["<script>", "=1+1", "a/#", "Küche 北"])
def test_any_printable_name_stays_as_it_is(tmp_path, name):
    scene = load(tmp_path, SITE.replace("c1", name) + ZONE.replace('"z"', f'"{name}"')).scene
    assert scene.chargers[0].id == scene.zones[0].name == name


def test_only_running_needs_wiring_and_a_node_needs_none(tmp_path):
    text = SITE + NODE + PROBE + 'topic = "p"\n'
    assert len(load(tmp_path, text).devices) == 3
    port, broker = errors(tmp_path, text, wired=True)
    assert 'lab.toml:7: charger "c1": to run, it needs a "port" or "topic"' in port
    assert "needs a broker" in broker


def test_running_needs_the_secrets(tmp_path):
    text = SITE + 'topic = "c"\n' + MQTT + 'username = "u"\npassword_file = "absent"'
    assert "must exist" in errors(tmp_path, text, wired=True)[0]


def test_a_drivers_limits_on_its_link_are_kept(tmp_path, monkeypatch):
    monkeypatch.setattr(driver_class("reference"), "shareable", False)
    monkeypatch.setattr(driver_class("reference"), "transports", ("port",))
    text = SITE + 'port = "a"\n' + SECOND + 'port = "a"\n' + PROBE + 'topic = "p"'
    sharing, transport = errors(tmp_path, text)
    assert "cannot share" in sharing
    assert 'needs a "port", not a "topic"' in transport


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SITE + PROBE + 'top = "6 V/m"', "below the limit there of 0.4"),
        (SITE + PROBE.replace("3, 2]", "3, 2.5]"), "inside the keep-out"),
        (SITE + ZONE.replace("0.1 W", "1 W"), "no stricter"),
        (SITE + 'coherent_group = "a"', "alone in its coherent group"),
        (SITE.replace("[2, 3,", "[20, 3,"), "outside the site's area"),
        (SITE + "keep_out_m = 0.05", "raise keep_out_m"),
        (SITE + "keep_out_m = 30", "not kept within 30 m"),
        (SITE.replace("2.6]", "260]"), "z is 260"),
        (SITE.replace("2.6]", "-2.6]"), "z is -2.6"),
        (SITE.replace("W/m2", "W/cm2"), "4000 W/m2 is above every published limit"),
        (SITE + NODE.replace("[2, 3, 1]", "[200, 300, 100]"), "over 50 m from the site"),
    ],
    ids=lambda value: value[-24:],
)
def test_what_is_seldom_meant_is_a_warning(tmp_path, text, expected):
    [warning] = load(tmp_path, text).warnings
    assert expected in warning.message


@pytest.mark.parametrize(
    ("profile", "w_m2", "db"), [("tinysa", 0.000147, 35), ("rf-explorer", 0.00117, 26)]
)
def test_an_analyser_that_overloads_below_the_limit_is_told_the_attenuation(
    tmp_path, profile, w_m2, db
):
    text = SITE + PROBE.replace("reference-probe", profile)
    [warning] = load(tmp_path, text).warnings
    assert f"at {w_m2} W/m2" in warning.message
    assert f"at least {db} dB" in warning.message
    assert load(tmp_path, text + f"options = {{ cable_loss_db = {db} }}").warnings == ()
    assert load(tmp_path, text + f"options = {{ cable_loss_db = {db - 1} }}").warnings != ()


def test_a_probes_range_is_compared_with_its_zones_limit(tmp_path):
    assert load(tmp_path, SITE + ZONE + PROBE + 'top = "0.2 W/m2"').warnings == ()


def test_a_table_gives_each_row_its_own_topic(tmp_path):
    (tmp_path / "n.csv").write_text("Mote;X;Y;Z\n1;1,5;2;\n2;3;4;1\n")
    site = load(tmp_path, SITE + TABLE + 'columns = { id = "mote" }\nz_m = 0.8\ntopic = "n/{id}"')
    assert [node.position for node in site.scene.nodes] == [(1.5, 2, 0.8), (3, 4, 1)]
    assert [device.topic for device in site.devices] == [None, "n/1", "n/2"]


@pytest.mark.parametrize(
    ("rows", "keys", "expected"),
    [
        ("id,x,y\na,1,2", "", 'has no column "z"'),
        ("id,x,y\na,1,2", 'z_m = 1\ncolumns = { z = "height" }', 'has no column "height"'),
        ("id,x,y,z\na,1,2,3\nb,1,2,", "", 'n.csv:3: node "b": it has no z'),
        ("id,x,y,z\na,1,2,3\na,1,2,3", "", 'n.csv:3: duplicate id "a", first used at n.csv:2'),
    ],
)
def test_a_mistake_in_a_node_table_is_placed(tmp_path, rows, keys, expected):
    (tmp_path / "n.csv").write_text(rows)
    [error] = errors(tmp_path, SITE + TABLE + keys)
    assert expected in error


def test_telemetry_and_harvester_can_come_from_two_profiles(tmp_path):
    head = 'version = 1\nkind = "node"\n'
    (tmp_path / "radio.toml").write_text(head + '[wire]\nprotocol = "reference"')
    chip = (BUILTIN_FOLDER / "reference-node.toml").read_text().replace("-20", "-11")
    (tmp_path / "chip.toml").write_text(chip)
    text = SITE + NODE.replace("reference-node", "radio.toml")
    assert "is assumed" in load(tmp_path, text).warnings[0].message
    harvester = (
        load(tmp_path, text + 'harvester = "chip.toml"\ngain_dbi = 0').scene.nodes[0].harvester
    )
    assert (harvester.sensitivity_dbm, harvester.gain_dbi) == (-11, 0)


@pytest.mark.parametrize("odd", [True, -1, 1e308, "", "\0", "x/", [], [[]], {}, {"a": 1}], ids=repr)
def test_no_value_in_any_place_gives_a_traceback(tmp_path, odd):
    (tmp_path / "n.csv").write_text("id,x,y,z\na,1,2,3")
    sound = tomllib.loads(SITE + NODE + PROBE + ZONE + TABLE + MQTT)
    for section, value in sound.items():
        keys = value[0] if isinstance(value, list) else value if isinstance(value, dict) else ()
        for key in (None, *keys, "interlock", "pattern", "guards", "options"):
            data = copy.deepcopy(sound)
            if key is None or not keys:
                data[section] = odd
            else:
                (data[section][0] if isinstance(value, list) else data[section])[key] = odd
            with suppress(InputError):
                assert site_from_data(data, tmp_path).scene.chargers
