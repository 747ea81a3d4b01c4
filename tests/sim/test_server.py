import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import pytest
import serial
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from lrec_profiles.errors import InputError
from lrec_sim.broker import Broker
from lrec_sim.serve.server import Server
from lrec_sim.twins.reference import ReferenceTwin
from tests.programs import needs
from tests.sim.rooms import two_chargers, wait_for

GET = b'{"cmd": "get", "id": "c1"}\n'


def serving(broker=None, **links):
    if broker is None:
        links = {"n1": "N", "p1": "P"} | links
    return Server(two_chargers(real_broker=True, **links)[0], broker)


def ask(port, line):
    port.write(line)
    while not (answer := port.readline()).startswith(b"{"):
        assert answer
    return json.loads(answer)


def listens(port):
    with socket.socket() as client:
        return client.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def subscriber(broker):
    client, heard = Client(CallbackAPIVersion.VERSION2), []
    client.on_connect = lambda *_: client.subscribe("lab/#")
    client.on_message = lambda _client, _data, message: heard.append(message)
    wait_for(lambda: listens(broker.port))
    client.connect(broker.host, broker.port)
    client.loop_start()
    try:
        wait_for(lambda: heard)
        yield client, heard
    finally:
        client.disconnect()
        client.loop_stop()


@pytest.mark.parametrize("link", ["A", "socket://lab:4001"])
def test_a_pulled_cable_really_closes_the_port_and_the_same_address_comes_back(link):
    with serving(c1=link) as server:
        address = server.addresses[link]
        with serial.serial_for_url(address, timeout=20) as port:
            boot = ask(port, GET)["boot"]
            server.call(lambda sim: sim.inject("cable-pulled", "c1"))
            with pytest.raises(OSError):
                port.readline()
        with pytest.raises(OSError):
            serial.serial_for_url(address)
        server.call(lambda sim: sim.repair())
        with serial.serial_for_url(address, timeout=20) as port:
            assert ask(port, GET)["boot"] == boot


def test_a_lease_ends_on_the_real_clock_while_a_flooded_port_goes_unread():
    with serving() as server, serial.Serial(server.addresses["A"], timeout=20) as port:
        server.call(lambda sim: sim.inject("flood", "p1"))
        state = ask(port, GET)
        until_ms = state["uptime_ms"] + 1000
        command = {"cmd": "set", "seq": 1, "eirp_dbm": 30, "until_ms": until_ms}
        assert ask(port, json.dumps(state | command).encode() + b"\n")["eirp_dbm"] == 30
        assert ask(port, b"")["eirp_dbm"] is None
    assert server.call(lambda sim: sim.room.changed_s("c1")) == until_ms / 1000


@pytest.mark.parametrize("kind", ["mosquitto", "amqtt"])
def test_devices_answer_through_the_broker_before_and_after_its_loss(kind):
    if kind == "mosquitto":
        needs(kind)
    broker = Broker(kind)
    with serving(broker, c1="lab/c1") as server:
        for lose in (True, False):
            with subscriber(broker) as (client, heard):
                client.publish("lab/c1/cmd", GET)
                wait_for(lambda: any(m.topic == "lab/c1/state" for m in heard))
            if lose:
                server.call(lambda sim: sim.inject("broker-lost"))
                assert not listens(broker.port)
                server.call(lambda sim: sim.repair())
    assert not listens(broker.port)


def test_a_retaining_probe_leaves_one_message_with_a_real_broker():
    with serving(broker := Broker()) as server:
        server.call(lambda sim: sim.inject("probe-retained"))
        wait_for(lambda: server.call(lambda sim: sim.now_s) > 0.6)
        with subscriber(broker) as (_, heard):
            wait_for(lambda: sum(m.topic == "lab/n1/state" for m in heard) >= 2)
    assert [m.retain for m in heard if m.topic == "lab/p1/state"] == [True]


def test_nothing_is_left_behind():
    before = len(list(Path("/dev/fd").iterdir()))
    with serving(Broker(), c1="socket://lab:1") as server:
        with pytest.raises(InputError):
            server.call(lambda sim: sim.inject("nonsense"))
        assert os.access(server.addresses["B"], os.W_OK)
    assert not server.folder.exists()
    assert len(list(Path("/dev/fd").iterdir())) <= before


def test_a_twin_that_fails_does_not_pass_for_a_quiet_room(monkeypatch):
    monkeypatch.setattr(ReferenceTwin, "advance", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError), serving() as server:
        wait_for(lambda: server.call(lambda _: False))


def test_the_broker_dies_with_its_parent(tmp_path):
    code = "from lrec_sim.broker import *; b = Broker(); b.start(); print(b.port); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    env = os.environ | {"TMPDIR": str(tmp_path)}
    with subprocess.Popen([sys.executable, "-uc", code], env=env, **pipes) as parent:
        port = int(parent.stdout.readline())
        assert listens(port)
        parent.kill()
    wait_for(lambda: not listens(port))
