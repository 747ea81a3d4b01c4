"""The starter site against the real Mosquitto, with the manual's configuration and ACL."""

import getpass
import re
import signal
import subprocess
from contextlib import ExitStack
from importlib.resources import files

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from lrec_ctl.commissioning.doctor.broker import broker_findings
from lrec_ctl.gateway.integrations import command_check
from lrec_ctl.gateway.integrations.command_check import CommandCheck
from lrec_ctl.site.load import load_site
from lrec_drivers.links.link import LinkState
from lrec_sim.broker import free_port
from tests.gateway.web.rig import in_thread
from tests.live import daemon_in_thread, wait_for
from tests.programs import needs
from tests.servers import server, snippet

ACL = "# /etc/mosquitto/acl"
USERS = ("gateway", "home-assistant", "c1", "a")


class Lab:
    def __init__(self, folder, stack):
        self.folder, self.stack, self.port = folder, stack, free_port()
        (folder / "passwd").write_text("".join(f"{user}:secret\n" for user in USERS))
        subprocess.run([needs("mosquitto_passwd"), "-U", folder / "passwd"], check=True)
        (folder / "mqtt-password").write_text("secret\n")
        (folder / "nodes.csv").write_text("id,x,y,z\na,4,2,1\n")
        starter = files("lrec_ctl.site").joinpath("starter.toml").read_text()
        for table in (r"\[mqtt\]", r"\[\[node_table\]\]"):
            (commented,) = re.findall(rf"(?m)^# {table}.*\n(?:#.*\n)+", starter)
            starter = starter.replace(commented, re.sub(r"(?m)^# ", "", commented))
        topics = iter(("lab/c1", "lab/n1", "lab/p1"))
        starter = re.sub(r'(?m)^port = "[^"]*"', lambda _: f'topic = "{next(topics)}"', starter)
        (folder / "site.toml").write_text(starter.replace(":1883", f":{self.port}"))
        self.site = load_site(folder / "site.toml", wired=True)
        self.command = f"{self.site.mqtt.status_topic}/command"

    def start(self, acl):
        (self.folder / "acl").write_text(acl)
        private = {
            "listener 1883": f"listener {self.port} 127.0.0.1",
            "/etc/mosquitto": self.folder,
        }
        config = snippet("gateway.md", "# /etc/mosquitto/conf.d", private)
        (path := self.folder / "conf").write_text(f"{config}user {getpass.getuser()}\n")
        self.broker = self.stack.enter_context(server([needs("mosquitto"), "-c", path], self.port))
        running = daemon_in_thread(self.site, self.folder / "state", planner=in_thread)
        return self.stack.enter_context(running)

    def client(self, user, heard):
        client = Client(CallbackAPIVersion.VERSION2)
        client.username_pw_set(user, "secret")
        client.on_message = lambda _client, _data, message: heard.add(message.topic)
        client.connect("127.0.0.1", self.port)
        client.subscribe("#")
        client.loop_start()
        self.stack.callback(client.loop_stop)
        self.stack.callback(client.disconnect)
        return client


@pytest.fixture
def lab(tmp_path):
    with ExitStack() as stack:
        yield Lab(tmp_path, stack)


def mqtt_warnings(daemon):
    return [text for text in daemon.status()["warnings"] if "over MQTT" in text]


def test_with_the_manuals_acl_devices_are_heard_and_only_the_operator_can_stop(lab):
    daemon = lab.start(snippet("gateway.md", ACL))
    heard = {user: set() for user in USERS[1:]}
    operator, charger, node = (lab.client(user, heard[user]) for user in USERS[1:])
    assert [finding.verdict for finding in broker_findings(lab.site)] == ["ok"]

    def node_is_heard():
        charger.publish(lab.command, "stop")
        node.publish("lab/nodes/a/state", '{"type": "node", "id": "a", "energy_j": 0.1}')
        return any(n["id"] == "a" and n["age_s"] is not None for n in daemon.status()["nodes"])

    wait_for(node_is_heard)
    wait_for(lambda: heard["c1"] and any("/button/" in t for t in heard["home-assistant"]))
    assert (heard["c1"], daemon.snapshot.latch) == ({"lab/c1/cmd"}, None)
    operator.publish(lab.command, "stop")
    wait_for(lambda: daemon.snapshot.state == "stopped")
    assert mqtt_warnings(daemon) == []


@pytest.mark.parametrize("rule", ["readwrite lrec-ctl/other/#", "write lrec-ctl/#"])
def test_an_acl_that_hides_a_stop_is_warned_of_until_it_is_mended(lab, monkeypatch, rule):
    monkeypatch.setattr(command_check, "ECHO_WITHIN_S", 0.5)
    monkeypatch.setattr(command_check, "ASK_EVERY_S", 1.0)
    daemon = lab.start(snippet("gateway.md", ACL, {"readwrite lrec-ctl/#": rule}))
    assert "ACL" in wait_for(lambda: mqtt_warnings(daemon))[0]
    (finding,) = broker_findings(lab.site)
    assert finding.verdict == "warning" and lab.command in finding.text
    (lab.folder / "acl").write_text(snippet("gateway.md", ACL))
    lab.broker.send_signal(signal.SIGHUP)
    wait_for(lambda: not mqtt_warnings(daemon))


@pytest.mark.parametrize("news", [LinkState(False, "away"), LinkState(True, "no", ("t/command",))])
def test_a_lost_broker_or_a_refused_subscription_is_warned_of_at_once(news):
    check = CommandCheck("t/command")
    check.hear(LinkState(True), 0.0)
    check.hear(news, 0.1)
    assert check.due(100.0) is None
    assert check.trouble == f"a stop over MQTT cannot arrive: {news.why}"
