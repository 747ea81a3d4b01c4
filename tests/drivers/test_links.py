"""Links over real ptys, sockets and Mosquitto."""

import json
import os
import resource
import socket
import ssl
import subprocess
import termios
import time
import tty
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

import pytest
import trustme

from lrec_drivers.links.backlog import Backlog
from lrec_drivers.links.link import LinkState
from lrec_drivers.links.mqtt_link import MqttLink
from lrec_drivers.links.pool import LinkPool
from lrec_drivers.links.rfc2217 import Rfc2217
from lrec_drivers.links.serial_link import SerialLink
from lrec_drivers.messages import Packet
from lrec_profiles.device import SerialSettings
from lrec_sim.broker import Broker, free_port
from tests.drivers.link_ends import device_end
from tests.gateway.web.rig import in_thread
from tests.live import daemon_in_thread, wait_for
from tests.programs import needs
from tests.rooms import room_data, site_of

UP = LinkState(True)


class Pool(LinkPool):
    def until(self, matches, meanwhile=lambda: None):
        """The first arrival that matches."""

        def look():
            meanwhile()
            return next((arrival for arrival in self.wait(0.05) if matches(arrival.item)), None)

        return wait_for(look)

    def until_up(self):
        return self.until(lambda item: item == UP)

    def until_down(self, meanwhile=lambda: None):
        return self.until(lambda item: isinstance(item, LinkState) and not item.up, meanwhile).item

    def echo(self, name, packet):
        return self.until(lambda item: item == packet, lambda: self.send(name, packet))


@pytest.fixture
def opened():
    with ExitStack() as stack:
        yield lambda **links: stack.enter_context(closing(Pool(links)))


def plug_in(path):
    """The device's end of a new port at the path."""
    device, port = os.openpty()
    tty.setraw(port)
    path.unlink(missing_ok=True)
    path.symlink_to(os.ttyname(port))
    os.close(port)
    return os.fdopen(device, "r+b", buffering=0)


def test_a_port_is_awaited_lost_and_opened_again(opened, tmp_path):
    pool = opened(a=SerialLink(str(tmp_path / "tty")))
    assert "no such port" in pool.until_down().why
    for word in (b"first", b"second"):
        with plug_in(tmp_path / "tty") as device:
            pool.until_up()
            pool.send("a", Packet(word))
            assert device.read(99) == word
            device.write(word)
            pool.until(lambda item, word=word: item == Packet(word))
        pool.until_down()
        pool.send("a", Packet(b"sent while down, so never delivered"))


def test_a_blocked_port_holds_up_no_other_and_is_dropped(opened, tmp_path):
    with plug_in(tmp_path / "a"), plug_in(tmp_path / "b") as listening:
        pool = opened(a=SerialLink(str(tmp_path / "a")), b=SerialLink(str(tmp_path / "b")))
        up = set()
        wait_for(lambda: up.update(a.link for a in pool.wait(0.05)) or len(up) == 2)
        pool.send("a", Packet(bytes(1_000_000)))
        pool.send("b", Packet(b"off"))
        assert listening.read(9) == b"off"
        assert "taken no data" in pool.until_down().why


def test_a_reading_from_before_a_suspend_comes_with_its_age(opened, tmp_path, mocker):
    with plug_in(tmp_path / "a") as device:
        pool = opened(a=SerialLink(str(tmp_path / "a")))
        pool.until_up()
        device.write(b"old")
        assert pool._selector.select(30)
        # A suspend moves the boot-time clock, and leaves the monotonic one where it was.
        read = time.clock_gettime
        mocker.patch("time.clock_gettime", lambda c: read(c) + 10 * (c == time.CLOCK_BOOTTIME))
        assert pool.until(lambda item: item == Packet(b"old")).waited_s(time.monotonic()) >= 10


def test_a_port_works_with_a_descriptor_above_1023(opened, tmp_path):
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, 2048), hard))
    with ExitStack() as stack, plug_in(tmp_path / "a") as device:
        for _ in range(1030):
            stack.callback(os.close, os.dup(device.fileno()))
        pool = opened(a=SerialLink(str(tmp_path / "a")))
        pool.until_up()
        device.write(b"hi")
        assert pool.until(lambda item: item == Packet(b"hi"))


def test_any_other_pyserial_url_keeps_up(opened):
    pool, heard = opened(a=SerialLink("loop://")), bytearray()
    pool.until_up()
    pool.send("a", Packet(bytes(20_000)))

    def has_all_come():
        heard.extend(b"".join(arrival.item.payload for arrival in pool.wait(0.05)))
        return len(heard) == 20_000

    wait_for(has_all_come, within_s=30)


def test_rfc2217_is_read_however_it_is_cut():
    stream = b"a\xff\xffb\xff\xfb\x01c\xff\xfa\x2c\x6b\xff\xff\xff\xf0d\xff\xf1\xff\xff"
    for size in range(1, len(stream) + 1):
        telnet = Rfc2217(SerialSettings())
        parts = [telnet.feed(stream[at : at + size]) for at in range(0, len(stream), size)]
        assert b"".join(parts) == b"a\xffbcd\xff"
        assert telnet.output.endswith(b"\xff\xfe\x01")  # It declines the echo.


def test_rfc2217_sets_the_servers_port_and_takes_pyserials_options(opened, tmp_path):
    with device_end("rfc2217", tmp_path) as end:
        url = f"{end.port}?ign_set_control&timeout=20"
        opened(a=SerialLink(url, SerialSettings(19200))).until_up()
        wait_for(lambda: termios.tcgetattr(end.terminal)[4] == termios.B19200)


def test_rfc2217_on_a_raw_port_names_the_mend(opened, tmp_path):
    with device_end("socket", tmp_path) as end:
        pool = opened(a=SerialLink(end.port.replace("socket", "rfc2217") + "?timeout=0.1"))
        pool.until(lambda item: "write socket://" in item.why)


def test_a_socket_is_opened_again(opened):
    with socket.create_server(("127.0.0.1", 0)) as server:
        pool = opened(a=SerialLink(f"socket://127.0.0.1:{server.getsockname()[1]}"))
        for _ in range(2):
            pool.until_up()
            with server.accept()[0] as device:
                pool.send("a", Packet(b"hi"))
                assert device.recv(9) == b"hi"


@pytest.mark.parametrize("kind", ["mosquitto", "amqtt"])
def test_subscriptions_return_after_a_broker_restart(opened, kind):
    if kind == "mosquitto":
        needs(kind)
    with Broker(kind) as broker:
        pool = opened(m=MqttLink(broker.host, broker.port, ("t",)))
        assert pool.echo("m", Packet(b"1", "t"))
        broker.stop()
        pool.until_down()
        pool.send("m", Packet(b"sent while down", "t"))
        broker.start()
        pool.until_up()
        first = pool.until(lambda item: item != UP, lambda: pool.send("m", Packet(b"2", "t")))
        assert first.item == Packet(b"2", "t")


def test_a_retained_message_is_marked_and_an_oversized_one_dropped(opened):
    needs("mosquitto")  # amqtt sends retained messages twice.
    with Broker() as broker:
        writer = opened(m=MqttLink(broker.host, broker.port, ("t",)))
        writer.until_up()
        writer.send("m", Packet(b"kept", "t", retained=True))
        writer.until(lambda item: item == Packet(b"kept", "t"))
        writer.send("m", Packet(bytes(70_000), "t"))
        writer.send("m", Packet(b"small", "t"))
        assert writer.until(lambda item: True).item.payload == b"small"
        reader = opened(m=MqttLink(broker.host, broker.port, ("t",)))
        assert reader.until(lambda item: item != UP).item == Packet(b"kept", "t", retained=True)


@pytest.fixture
def secured(tmp_path):
    """The settings for a Mosquitto that wants TLS and a password."""
    authority, port = trustme.CA(), free_port()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "s")
    subprocess.run(
        [needs("mosquitto_passwd"), "-c", "-b", tmp_path / "users", "gw", "sesame"], check=True
    )
    (tmp_path / "conf").write_text(
        f"user root\nlistener {port} 127.0.0.1\ncertfile {tmp_path}/s\nkeyfile {tmp_path}/s\n"
        f"password_file {tmp_path}/users\n"
    )
    with subprocess.Popen([needs("mosquitto"), "-c", tmp_path / "conf"]) as broker:
        settings = {"host": "127.0.0.1", "port": port, "topics": ("t",), "username": "gw"}
        yield settings | {"tls": True, "ca_file": tmp_path / "ca.pem"}
        broker.kill()


def test_tls_and_passwords(opened, secured, tmp_path, monkeypatch):
    (tmp_path / "password").write_text("sesame\r\n")
    by_file = secured | {"password_file": tmp_path / "password"}
    assert opened(m=MqttLink(**by_file)).echo("m", Packet(bytes(30_000), "t"))
    assert "certificate" in opened(m=MqttLink(**by_file | {"ca_file": None})).until_down().why
    by_environment = MqttLink(**secured, password_env="GW_PASSWORD")
    pool = opened(m=by_environment)
    assert "set the environment variable GW_PASSWORD" in pool.until_down().why
    monkeypatch.setenv("GW_PASSWORD", "wrong")
    pool.until(lambda item: "check the username and password" in item.why)
    monkeypatch.setenv("GW_PASSWORD", "sesame")
    assert pool.until_up()


@contextmanager
def mosquitto(folder, settings):
    port = free_port()
    (folder / "conf").write_text(
        f"user root\nallow_anonymous true\nlistener {port} 127.0.0.1\n{settings}"
    )
    with subprocess.Popen([needs("mosquitto"), "-c", folder / "conf"]) as broker:
        try:
            yield port
        finally:
            broker.kill()


def test_an_authority_made_as_mosquittos_manual_says_is_accepted(opened, tmp_path, mocker):
    def openssl(line):
        subprocess.run([needs("openssl"), *line.split()], cwd=tmp_path, check=True)

    key = "-nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256"
    for name in ("ca", "other"):
        openssl(
            f"req -new -x509 -extensions v3_ca {key} -keyout {name}.key -out {name} -subj /CN=a"
        )
    openssl(f"req -new {key} -keyout s.key -out s.csr -subj /CN=localhost")
    openssl("x509 -req -in s.csr -CA ca -CAkey ca.key -CAcreateserial -out s.crt")

    def as_from_python_3_13(create=ssl.create_default_context, **options):
        context = create(**options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT | ssl.VERIFY_X509_PARTIAL_CHAIN
        return context

    mocker.patch("ssl.create_default_context", as_from_python_3_13)
    with mosquitto(tmp_path, f"certfile {tmp_path}/s.crt\nkeyfile {tmp_path}/s.key\n") as port:

        def pool(host, ca):
            return opened(m=MqttLink(host, port, tls=True, ca_file=tmp_path / ca))

        pool("localhost", "ca").until_up()
        assert "ca_file is the authority" in pool("localhost", "other").until_down().why
        assert "subjectAltName=IP:127.0.0.1" in pool("127.0.0.1", "ca").until_down().why


@pytest.fixture
def refusing_broker(tmp_path):
    """The port of one that refuses every subscription but that to `t`."""
    needs("mosquitto")
    plugin = next(Path("/usr/lib").glob("*/mosquitto_dynamic_security.so"))
    access = {"publishClientSend": True, "publishClientReceive": True, "subscribe": False}
    role = {"rolename": "r", "acls": [{"acltype": "subscribePattern", "topic": "t", "allow": True}]}
    rules = {"defaultACLAccess": access, "roles": [role], "anonymousGroup": "g"}
    rules["groups"] = [{"groupname": "g", "roles": [{"rolename": "r"}]}]
    (tmp_path / "rules").write_text(json.dumps(rules))
    with mosquitto(tmp_path, f"plugin {plugin}\nplugin_opt_config_file {tmp_path}/rules\n") as port:
        yield port


def test_a_refused_subscription_is_news_and_the_others_work(opened, refusing_broker):
    pool = opened(m=MqttLink("127.0.0.1", refusing_broker, ("t", "lab/stop")))
    news = pool.until(lambda item: item.refused).item
    assert (news.up, news.refused) == (True, ("lab/stop",))
    assert "lab/stop; allow it" in news.why
    assert pool.echo("m", Packet(b"1", "t"))


def test_the_status_gives_a_refused_subscription_as_the_cause_of_silence(refusing_broker, tmp_path):
    data = room_data() | {"mqtt": {"url": f"mqtt://127.0.0.1:{refusing_broker}"}, "node": []}
    data["charger"], data["probe"] = data["charger"][2:], data["probe"][1:]
    with daemon_in_thread(site_of(data), tmp_path / "state", planner=in_thread) as daemon:
        wait_for(lambda: "refused the subscription" in str(daemon.status()["probes"]))
        wait_for(lambda: "cannot arrive: the broker refused" in str(daemon.status()["warnings"]))


def test_what_a_server_kept_back_is_as_old_as_the_backlog_before_it():
    backlog = Backlog()
    assert backlog.note_read(0.0, False, 10.0) == backlog.note_read(10.0, True, 10.1) == 0
    assert backlog.note_read(10.1, True, 10.3) == 0
    assert backlog.note_read(11.0, True, 11.1) == 11
