"""Sensors that publish only changes, behind Zigbee2MQTT and ESPHome."""

import json
from dataclasses import replace

import pytest

from lrec_drivers.messages import Notice, Packet, PresenceReport
from lrec_drivers.registry import driver_class
from tests.drivers.bench import Bench, device
from tests.drivers.sensing.rig import decoded
from tests.site.files import MQTT, SITE, load
from tests.site.test_presence import ZONE

ZIGBEE, ESPHOME = "zigbee2mqtt-presence", "esphome-presence"
TOPICS = {ZIGBEE: "zigbee2mqtt/hall/pir", ESPHOME: "home/esp/binary_sensor/radar/state"}
SOMEBODY = {ZIGBEE: b'{"occupancy":true,"last_seen":1}', ESPHOME: b"ON"}
NOBODY = {ZIGBEE: b'{"occupancy":false,"last_seen":1}', ESPHOME: b"OFF"}
STATUSES = [
    (ZIGBEE, "zigbee2mqtt/hall/pir/availability", b'{"state":"%s"}'),
    (ZIGBEE, "zigbee2mqtt/bridge/state", b'{"state":"%s"}'),
    (ZIGBEE, "zigbee2mqtt/bridge/state", b"%s"),
    (ESPHOME, "home/esp/status", b"%s"),
]
sources = pytest.mark.parametrize("profile", TOPICS)


def words(reports):
    kinds = {True: "somebody", False: "nobody"}
    return [
        "notice" if isinstance(report, Notice) else kinds[report.occupied]
        for report in reports
        if isinstance(report, Notice | PresenceReport)
    ]


class Listener:
    def __init__(self, profile):
        self.topic = TOPICS[profile]
        self.driver = driver_class(profile)([replace(device(profile), topic=self.topic)])

    def hear(self, *payloads, topic=None, retained=False):
        assert (topic or self.topic) in self.driver.subscriptions()
        packets = (Packet(payload, topic or self.topic, retained) for payload in payloads)
        return words(report for packet in packets for report in self.driver.receive(packet, 0))


@sources
def test_empty_counts_only_as_a_change_from_occupied_live_and_in_a_capture(profile):
    payloads = [NOBODY[profile], SOMEBODY[profile], NOBODY[profile], NOBODY[profile]]
    expected = ["notice", "somebody", "nobody", "notice"]
    assert Listener(profile).hear(*payloads) == expected
    assert words(decoded(device(profile), b"\r\n".join(payloads))) == expected


@sources
def test_a_retained_message_is_never_empty(profile):
    listener = Listener(profile)
    listener.hear(SOMEBODY[profile])
    assert listener.hear(NOBODY[profile], retained=True) == ["notice"]
    assert listener.hear(SOMEBODY[profile], retained=True) == ["notice"]
    assert listener.hear(NOBODY[profile]) == ["nobody"]


@sources
@pytest.mark.parametrize(
    "junk", [b"", b"0", b"\xff", b"off", b'{"occupancy":null}', b'{"occupancy":0}', b"[]"]
)
def test_garbage_or_a_new_link_voids_what_was_known(profile, junk):
    listener = Listener(profile)
    assert listener.hear(SOMEBODY[profile], junk, NOBODY[profile])[1:] == ["notice"] * 2
    listener.hear(SOMEBODY[profile])
    listener.driver.connected(0)
    assert listener.hear(NOBODY[profile]) == ["notice"]


@pytest.mark.parametrize(("profile", "topic", "form"), STATUSES)
def test_going_offline_and_coming_back_both_count_as_occupied(profile, topic, form):
    listener, change = Listener(profile), (SOMEBODY[profile], NOBODY[profile])
    assert listener.hear(form % b"online", topic=topic, retained=True) == []
    assert listener.hear(form % b"offline", topic=topic) == ["notice"]
    assert listener.hear(*change, SOMEBODY[profile]) == ["somebody", "notice", "somebody"]
    assert listener.hear(form % b"online", topic=topic) == ["notice"]
    assert listener.hear(NOBODY[profile], *change) == ["notice", "somebody", "nobody"]


def test_a_report_of_light_neither_renews_empty_nor_ends_it():
    listener = Listener(ZIGBEE)
    listener.hear(SOMEBODY[ZIGBEE], NOBODY[ZIGBEE])
    cached = b'{"illuminance":35,"occupancy":false,"last_seen":2}'
    assert listener.hear(cached, b'{"illuminance":9}') == []


@pytest.mark.parametrize(
    ("somebody", "nobody"),
    [
        ({"presence": True}, {"presence": False}),
        ({"contact": False}, {"contact": True}),
        ({"occupancy": False, "presence": True}, {"occupancy": False, "presence": False}),
    ],
)
def test_each_field_that_tells_of_people_is_read(somebody, nobody):
    payloads = (json.dumps(fields).encode() for fields in (somebody, nobody))
    assert Listener(ZIGBEE).hear(*payloads) == ["somebody", "nobody"]


@sources
def test_a_restart_of_the_source_ends_empty(profile):
    bench = Bench(device(profile))
    bench.somebody = True
    bench.run(1)
    bench.somebody = False
    assert words(bench.run(95)) == ["nobody"]
    start = len(bench.reports)
    bench.reboot()
    bench.run(1)
    assert set(words(bench.reports[start:])) == {"notice"}


@sources
def test_check_says_that_it_cannot_show_life(tmp_path, profile):
    sensor = f'[[presence]]\nid = "r1"\nprofile = "{profile}"\ntopic = "{TOPICS[profile]}"\n'
    site = load(tmp_path, SITE + MQTT + sensor + ZONE + 'sensors = ["r1"]\n')
    assert not site.scene.presence[0].shows_life
    said = " | ".join(warning.message for warning in site.warnings)
    assert "cannot make one empty on its own" in said and "never lapses" in said
