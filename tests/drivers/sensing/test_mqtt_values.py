import json
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_profiles.errors import InputError
from lrec_profiles.units import UNITS
from tests.drivers.sensing.rig import Rig, Transcript, decoded, densities, device, notices, readings

NODES = ["mqtt-node", "zigbee2mqtt", "esphome", "chirpstack", "things-stack", "senml"]
CAPACITOR = {"unit": "V", "storage": "capacitor", "empty_v": 1, "full_v": 3}
BATTERY = {"unit": "mV", "storage": "battery", "empty_v": 2, "full_v": 3}


def energies(reports):
    return [report.energy_j for report in readings(reports)]


@pytest.mark.parametrize(
    ("profile", "options", "payload", "energy_j"),
    [
        ("mqtt-node", {}, b"0.12\n", 0.12),
        ("mqtt-node", {"unit": "mJ", "path": "$.cells[1].e"}, b'{"cells":[0,{"e":"120"}]}', 0.12),
        ("mqtt-node", CAPACITOR, b"2 V", 2 * 3 / 8),
        ("esphome", {}, b"64.0", 1.28),
        ("esphome", CAPACITOR, b"0.4", 0),
        ("esphome", CAPACITOR, b"3.2", 2),
        ("zigbee2mqtt", {}, b'{"battery":64,"voltage":2870,"linkquality":90}', 1.28),
        ("zigbee2mqtt", {**BATTERY, "path": "voltage"}, b'{"battery":6,"voltage":2870}', 1.74),
        ("chirpstack", {}, b'{"margin":7,"externalPowerSource":false,"batteryLevel":61.5}', 1.23),
        ("things-stack", {}, b'{"uplink_message":{"decoded_payload":{"battery":50}}}', 1),
        (
            "things-stack",
            {"omitted_is_zero": True},
            b'{"uplink_message":{"decoded_payload":{}}}',
            0,
        ),
        ("senml", {}, b'[{"bn":"n:","n":"b","u":"%EL","v":64},{"n":"h","u":"%","v":9}]', 1.28),
        (
            "senml",
            {"path": "n:b"},
            b'[{"bn":"n:","bv":50,"n":"b","v":0},{"n":"b","t":-5,"v":9}]',
            1,
        ),
        ("senml", CAPACITOR, b'[{"bu":"V","n":"vcap","v":2}]', 0.75),
    ],
)
def test_a_payload_becomes_joules(profile, options, payload, energy_j):
    reports = Transcript(device(profile, **options)).hear(payload)
    assert energies(reports) == [pytest.approx(energy_j)]


@pytest.mark.parametrize(
    ("profile", "options", "payload"),
    [
        ("esphome", {}, b"255"),
        ("esphome", CAPACITOR, b"2870"),
        ("esphome", {}, b"3.7 V"),
        ("zigbee2mqtt", {}, b'{"linkquality":90}'),
        ("chirpstack", {}, b'{"batteryLevelUnavailable":true,"batteryLevel":0}'),
        ("things-stack", {"omitted_is_zero": True}, b'{"join_accept":{}}'),
        ("senml", {}, b'[{"n":"b","u":"%EL","v":64,"must_":1}]'),
        ("senml", {}, b'[{"n":"a","u":"%EL","v":64},{"n":"b","u":"%EL","v":9}]'),
        ("senml", {"path": "b"}, b'[{"n":"b","u":"V","v":3}]'),
        ("mqtt-probe", {}, b"6"),
        ("mqtt-probe", {"unit": "V/m"}, b"6 dBm"),
    ],
)
def test_a_payload_that_does_not_fit_the_options_is_a_notice(profile, options, payload):
    reports = Transcript(device(profile, **options)).hear(payload)
    assert not readings(reports) and notices(reports)


@pytest.mark.parametrize("found", [device("esphome"), device("mqtt-probe", unit="V/m")])
@pytest.mark.parametrize(
    "payload",
    [
        b"nan",
        b"NaN",
        b"None",
        b"null",
        b"true",
        b"",
        b"-1",
        b"1,5",
        b"1_0",
        b"412;",
        b"\xff",
    ],
)
def test_nan_and_its_kin_are_no_reading(found, payload):
    reports = Transcript(found).hear(payload)
    assert not readings(reports) and notices(reports)


@pytest.mark.parametrize("payload", [b"inf", b"Infinity", b"1e999"])
def test_an_overflow_is_the_top_of_a_probes_range_and_no_charge_of_a_node(payload):
    (reading,) = readings(Transcript(device("mqtt-probe", unit="V/m")).hear(payload))
    assert reading.at_top
    assert not readings(Transcript(device("esphome")).hear(payload))


@pytest.mark.parametrize(
    ("unit", "payload", "w_m2"),
    [("mW/cm²", b"0.04", 0.4), ("V/m", b"61.378", 10), ("W/m2", "40 µW/cm2".encode(), 0.4)],
)
def test_a_probes_value_is_converted_and_its_own_unit_wins(unit, payload, w_m2):
    reports = Transcript(device("mqtt-probe", unit=unit)).hear(payload)
    assert densities(reports) == [pytest.approx(w_m2, rel=1e-4)]


@pytest.mark.parametrize("found", [device("esphome"), device("mqtt-probe", unit="V/m")])
def test_a_retained_message_is_never_a_reading(found):
    talk = Transcript(found)
    reports = talk.hear(b"5", retained=True)
    assert not readings(reports) and "retained" in notices(reports)
    assert readings(talk.hear(b"5"))


def test_a_cached_reading_that_a_bridge_sends_again_is_not_fresh():
    talk = Transcript(device("zigbee2mqtt"))
    assert readings(talk.hear(b'{"battery":64,"last_seen":1000}'))
    talk.connect()
    assert "cached" in notices(talk.hear(b'{"battery":64,"last_seen":1000}'))
    assert readings(talk.hear(b'{"battery":64,"last_seen":1001}'))


def test_nodes_on_one_topic_are_told_apart_by_a_field():
    rig = Rig(*(device("mqtt-node", name, path="e", match={"dev.id": name}) for name in "ab"))
    assert sorted(report.device_id for report in readings(rig.run(1.01))) == ["a", "b"]


@pytest.mark.parametrize(
    "options",
    [{"unit": "V"}, {**BATTERY, "empty_v": 0}, {**CAPACITOR, "full_v": 1}, {"storage": "battery"}],
)
def test_volts_without_their_limits_are_refused(options):
    with pytest.raises(InputError, match="_v"):
        device("mqtt-node", **options)


@pytest.mark.parametrize("profile", NODES)
@pytest.mark.parametrize("options", [{}, {"unit": "mJ"}, CAPACITOR, BATTERY, {"path": "a[2].b"}])
def test_a_nodes_twin_follows_its_options(profile, options):
    assert energies(Rig(device(profile, **options)).run(2)) == pytest.approx([0.5, 0.5])


@pytest.mark.parametrize("unit", [None, *UNITS])
def test_a_probes_twin_follows_its_options(unit):
    found = densities(Rig(device("mqtt-probe", unit=unit, path="rf.0", stamp="t")).run(1))
    assert found == pytest.approx([0.002] * 4)


KEYS = st.sampled_from(["battery", "batteryLevel", "time", "n", "bn", "u", "bu", "v", "bv", "t"])
LEAVES = st.none() | st.booleans() | st.floats() | st.integers() | st.sampled_from(["%EL", "5 V/m"])
DOCUMENTS = st.recursive(LEAVES, lambda inner: st.lists(inner) | st.dictionaries(KEYS, inner))
EVERY_KIND = [*map(device, NODES), device("mqtt-probe", unit="dBuV/m")]


@given(st.lists(DOCUMENTS | st.lists(st.dictionaries(KEYS, LEAVES)), max_size=4))
def test_any_json_gives_a_sound_reading_or_none(documents):
    for found in EVERY_KIND:
        for document in documents:
            for report in readings(Transcript(found).hear(json.dumps(document).encode())):
                assert 0 <= (report.w_m2 if found.role == "probe" else report.energy_j) < math.inf


def uplink(battery, percent=None):
    message = {"decoded_payload": {} if battery is None else {"battery": battery}}
    if percent is not None:
        message["last_battery_percentage"] = {"f_cnt": 9, "value": percent}
    return json.dumps({"uplink_message": message}).encode()


@pytest.mark.parametrize("battery", [3.6, 3, "3.6", 12.6, 3600, None])
def test_a_formatters_volts_give_way_to_the_network_servers_percent(battery):
    assert energies(Transcript(device("things-stack")).hear(uplink(battery, 80))) == [1.6]


def test_what_may_be_volts_is_no_charge_until_the_field_has_shown_that_it_is_percent():
    talk = Transcript(device("things-stack"))
    reports = talk.hear(uplink(3.6))
    assert energies(reports) == [None] and "may be volts" in notices(reports)
    assert energies(talk.hear(uplink(50, 80)) + talk.hear(uplink(3.5, 80))) == [1, 0.07]


def test_a_bare_percent_that_looks_like_volts_gets_one_warning():
    talk = Transcript(device("esphome"))
    assert notices(talk.hear(b"3.71") + talk.hear(b"3.70")).count("may be volts") == 1


@pytest.mark.parametrize(("unit", "w_m2"), [("mW/cm²", 5), ("C", 0.5)])
def test_a_fields_unit_beside_the_value_wins_over_the_options(unit, w_m2):
    payload = json.dumps({"rf": {"value": 0.5, "unit": unit}}).encode()
    talk = Transcript(device("mqtt-probe", path="rf.value", unit="W/m2"))
    assert densities(talk.hear(payload)) == [w_m2]


def test_a_capture_with_no_unit_has_no_readings_as_the_live_driver_has_none():
    reports = decoded(device("mqtt-probe"), b"0.04\n")
    assert not readings(reports) and "options.unit" in notices(reports)
