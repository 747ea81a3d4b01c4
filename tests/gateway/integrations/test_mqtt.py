"""Status, commands and discovery, with the real daemon and a real broker."""

import json
import re
import signal
from contextlib import contextmanager
from dataclasses import replace

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from lrec_ctl.gateway.integrations import home_assistant, mqtt_status
from lrec_ctl.gateway.integrations.topics import Topics, topic_key
from lrec_ctl.simulation.served import ServedSite
from tests.live import Gateway, daemon_in_thread, wait_for
from tests.rooms import Bench, room_data, site_of

STATUS, COMMAND, RESULT = (f"lrec-ctl/room/{leaf}" for leaf in ("status", "command", "result"))
CONFIG = home_assistant.config_topic("homeassistant", Topics("lrec-ctl/room"), "{}", "{}").format
STOP_BUTTON, RESUME_BUTTON = CONFIG("button", "stop"), CONFIG("button", "resume")


class Listener:
    def __init__(self, client):
        self.client, self.heard = client, []
        client.on_message = lambda _client, _data, message: self.heard.append(message)

    def on(self, topic):
        return [message for message in self.heard if message.topic == topic]

    def latest(self, topic):
        return json.loads(heard[-1].payload or "{}") if (heard := self.on(topic)) else {}

    def sees(self, state):
        wait_for(lambda: self.latest(STATUS).get("state") == state)

    def send(self, topic, payload, retain=False):
        self.client.publish(topic, payload, qos=1, retain=retain).wait_for_publish(30)

    def ask(self, payload):
        """The error, or None."""
        answers = len(self.on(RESULT))
        self.send(COMMAND, payload)
        wait_for(lambda: len(self.on(RESULT)) > answers)
        return self.latest(RESULT)["error"]


@contextmanager
def listening(broker):
    listener = Listener(client := Client(CallbackAPIVersion.VERSION2))
    client.connect(broker.host, broker.port)
    client.subscribe([("lrec-ctl/#", 0), ("homeassistant/#", 0)])
    client.loop_start()
    try:
        yield listener
    finally:
        client.disconnect()
        client.loop_stop()


@pytest.fixture
def served():
    with ServedSite(site_of()) as served:
        yield served


def with_mqtt(site, **settings):
    return replace(site, mqtt=replace(site.mqtt, **settings))


def test_stop_always_works_and_resume_only_where_allowed(served, tmp_path):
    with listening(served.broker) as mqtt, daemon_in_thread(served.site, tmp_path) as daemon:
        mqtt.sees("running")
        for junk in (b"\xff\x00", "start", "[" * 5000):
            assert mqtt.ask(junk).startswith('send "stop" or "resume"')
        assert mqtt.ask(mqtt.latest(STOP_BUTTON)["payload_press"]) is None
        mqtt.sees("stopped")
        assert "allow_resume" in mqtt.ask("resume")
        assert (daemon.snapshot.state, mqtt.on(RESUME_BUTTON)) == ("stopped", [])
        daemon.reload(with_mqtt(served.site, allow_resume=True))
        wait_for(lambda: mqtt.latest(RESUME_BUTTON))
        assert mqtt.ask('{"command": "Resume"}') is None
        mqtt.sees("running")
        daemon.reload(with_mqtt(served.site, status_topic="lrec-ctl/moved"))
        mqtt.sees("offline")
        wait_for(lambda: mqtt.latest("lrec-ctl/moved/status"))
        assert mqtt.latest(STOP_BUTTON) == {}


def test_a_retained_resume_does_not_end_a_stop_and_old_entities_are_removed(served, tmp_path):
    site, gone = with_mqtt(served.site, allow_resume=True), CONFIG("sensor", "probe_gone")
    with listening(served.broker) as mqtt:
        with daemon_in_thread(site, tmp_path) as daemon:
            mqtt.sees("running")
            daemon.ask("stop", "the test")
        mqtt.sees("offline")
        mqtt.send(COMMAND, "resume", retain=True)
        mqtt.send(gone, '{"name": "gone"}', retain=True)
        with daemon_in_thread(site, tmp_path) as daemon:
            assert "retained" in wait_for(lambda: mqtt.latest(RESULT))["error"]
            assert daemon.snapshot.state == "stopped"
            wait_for(lambda: mqtt.on(gone)[-1].payload == b"")
            assert mqtt.latest(STOP_BUTTON)


def test_all_is_sent_again_after_a_restart_of_the_broker_or_of_home_assistant(served, tmp_path):
    with daemon_in_thread(served.site, tmp_path):
        with listening(served.broker) as mqtt:
            mqtt.sees("running")
        served.broker.stop()
        served.broker.start()
        with listening(served.broker) as mqtt:
            wait_for(lambda: mqtt.on(STOP_BUTTON) and mqtt.on(STATUS))
            with listening(served.broker) as late:
                wait_for(lambda: late.on(STOP_BUTTON) and late.on(STATUS))
                assert late.on(STOP_BUTTON)[0].retain and late.on(STATUS)[0].retain
            sent = len(mqtt.on(STOP_BUTTON))
            mqtt.send("homeassistant/status", "online")
            wait_for(lambda: len(mqtt.on(STOP_BUTTON)) > sent)
            assert mqtt.ask("stop") is None


def test_a_late_will_of_an_old_connection_is_corrected(served, tmp_path, monkeypatch):
    monkeypatch.setattr(mqtt_status, "HEARTBEAT_S", 3600)
    monkeypatch.setattr(mqtt_status, "AFTER_DISCOVERY_S", 3600)
    monkeypatch.setattr(mqtt_status, "_news", lambda snapshot: None)
    with listening(served.broker) as mqtt, daemon_in_thread(served.site, tmp_path):
        mqtt.sees("running")
        mqtt.send(STATUS, mqtt_status.OFFLINE, retain=True)
        wait_for(lambda: mqtt_status.OFFLINE in [message.payload for message in mqtt.on(STATUS)])
        mqtt.sees("running")
        assert len(mqtt.on(STATUS)) <= 5


def test_a_killed_daemon_is_shown_offline_by_its_will(tmp_path):
    with Gateway(tmp_path) as gateway, listening(gateway.served.broker) as mqtt:
        gateway.start()
        mqtt.sees("running")
        gateway.process.send_signal(signal.SIGKILL)
        mqtt.sees("offline")
        with listening(gateway.served.broker) as late:
            late.sees("offline")


def test_names_stay_out_of_topics_and_templates_and_every_entity_has_its_field():
    data = room_data()
    names = ["a/#", "a/+", "a__", "{{ 1 }}", "<script>"]
    for device, name in zip(data["charger"] + data["probe"], names, strict=True):
        device["id"] = name
    data["site"]["name"] = "$SYS/# +"
    bench = Bench(data)
    topics, snapshot = Topics(bench.site.mqtt.status_topic), bench.snapshot()
    configs = home_assistant.discovery(bench.site, "homeassistant", topics)
    states = home_assistant.states(snapshot, snapshot, topics)
    assert len(set(map(topic_key, names))) == len(names) == len(states) - 1
    assert all(re.fullmatch(r"[\w-]+(/[\w-]+)+", topic) for topic in (*configs, *states))
    assert all(topic.count("/") == 4 for topic in configs)
    entities = list(map(json.loads, configs.values()))
    assert len({entity["unique_id"] for entity in entities}) == len(entities)
    assert "a/# EIRP" in [entity["name"] for entity in entities]
    for entity in (entity for entity in entities if "state_topic" in entity):
        (field,) = re.findall(r"value_json\.(\w+)", entity["value_template"])
        assert field in states[entity["state_topic"]]


def test_what_the_broker_stores_never_shows_a_dead_daemon_as_alive(served, tmp_path):
    """After a power cut the broker has its stored messages, and has sent no will."""
    with listening(served.broker) as mqtt, daemon_in_thread(served.site, tmp_path):
        button = wait_for(lambda: mqtt.latest(STOP_BUTTON))
        alive = button["availability"][-1]["topic"]
        wait_for(lambda: [m.payload for m in mqtt.on(alive)][-1:] == [b"online"])
        with listening(served.broker) as late:
            assert wait_for(lambda: late.on(alive))[0].payload == b"offline"
    assert button["availability_mode"] == "all"
    configs = home_assistant.discovery(served.site, "homeassistant", Topics("t"))
    for entity in map(json.loads, configs.values()):
        if "state_topic" in entity:
            assert 2 * mqtt_status.HEARTBEAT_S < entity["expire_after"] <= 60
