import pytest

from tests.site.files import HEAD, SITE, TABLE, errors, load

BOARD = 'profile = "powercast-p2110-eval"\nport = "/dev/ap"\ncapacity_j = 1\n'
SENSOR = 'profile = "zigbee2mqtt"\ntopic = "lab/all"\ncapacity_j = 1\n'
METER = 'profile = "mqtt-probe"\ntopic = "lab/all"\n'
SYNTH = (
    'profile = "generic-transmitter"\ncontrol = "windfreak-synthhd"\nport = "/dev/synth"\n'
    "amplifier_gain_db = 25\nunleased = true\n"
)


def pair(table, keys, first="", second="", ids=("a", "b")):
    entries = (
        f'[[{table}]]\nid = "{name}"\nposition = [1, 1, 1]\n{keys}options = {{ {options} }}\n'
        for name, options in zip(ids, (first, second), strict=True)
    )
    return (HEAD if table == "charger" else SITE) + "".join(entries)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (pair("node", BOARD, "node = 3", "node = 3"), "both have node = 3"),
        (pair("node", BOARD), "its own options.node"),
        (pair("node", BOARD, ids=("n1", "n11")), "both have node = 1"),
        (pair("node", BOARD, second="node = 2", ids=("n2", "b")), "both have node = 2"),
        (pair("charger", SYNTH), "both have channel = 0"),
        (pair("node", SENSOR), "options.match or options.path"),
        (pair("node", SENSOR, 'path = "a[0]"', 'path = "$.a.0"'), 'path = "a.0"'),
        (pair("node", SENSOR, "match = { id = 1 }", "match = { id = 1 }"), "match.id = 1"),
        (pair("node", SENSOR, "", "match = { id = 1 }"), "cannot be told"),
        (pair("node", SENSOR, "match = { id = 1 }", ""), "cannot be told"),
        (pair("probe", METER), "cannot be told"),
    ],
    ids=lambda value: value[-20:],
)
def test_devices_that_cannot_be_told_apart_are_an_error(tmp_path, text, words):
    (error,) = errors(tmp_path, text)
    assert words in error


@pytest.mark.parametrize(
    "text",
    [
        pair("node", BOARD, "node = 3", "node = 4"),
        pair("node", BOARD, ids=("n1", "n2")),
        pair("charger", SYNTH, "", "channel = 1"),
        pair("node", SENSOR, 'path = "a"', 'path = "b"'),
        pair("node", SENSOR, 'match = { id = "{id}" }', 'match = { id = "{id}" }'),
        pair("node", SENSOR.replace("all", "{id}")),
        pair("node", SENSOR.replace("zigbee2mqtt", "reference-node")),
    ],
    ids=range(7),
)
def test_devices_with_addresses_of_their_own_share_a_link(tmp_path, text):
    assert {"a", "n1"} & {device.id for device in load(tmp_path, text).devices}


def test_a_clash_in_a_table_is_placed_in_its_row(tmp_path):
    (tmp_path / "n.csv").write_text("id,x,y,z,options.node\na,1,1,1,1\nb,2,2,1,2\nc,3,3,1,1\n")
    table = TABLE.replace("reference-node", "powercast-p2110-eval") + 'port = "/dev/ap"'
    (error,) = errors(tmp_path, SITE + table)
    assert error.startswith('n.csv:4: node "c": it cannot be told from "a"')


def test_one_port_under_two_names_is_an_error(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    text = pair("node", BOARD, "node = 1", "node = 2").replace("/dev/ap", f"{tmp_path}/tty", 1)
    (error,) = errors(tmp_path, text.replace("/dev/ap", f"{tmp_path}/by-id"))
    assert "under another name" in error
