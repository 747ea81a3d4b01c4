"""The conformance check against the example firmware, whole and with one rule broken."""

import json
import os
import select
import signal
import subprocess
import threading
import time
import tty
from contextlib import contextmanager

import pytest

from lrec_ctl.commissioning.conformance.checks import CHECKS, run_checks
from lrec_ctl.commissioning.conformance.line import open_line
from lrec_ctl.commissioning.conformance.session import ConformanceSession
from lrec_ctl.errors import CommandError
from lrec_drivers.links.mqtt_link import MqttLink
from lrec_drivers.messages import Packet
from lrec_sim.broker import Broker
from tests.examples.board import Board, load_firmware
from tests.live import LREC_CTL, lrec_ctl, wait_for

IGNORES_LEASE = ("self.uptime_ms >= self.until_ms", "False")


class VirtualLine:
    topic = None

    def __init__(self, *change):
        self._now_s, self._written = 0.0, []
        self.board = Board(load_firmware(*change), self.now_s, self._written.append)

    def now_s(self):
        return self._now_s

    def send(self, packet):
        self.board.charger.step(packet.payload)

    def receive(self, timeout_s):
        self._now_s += 0.01
        self.board.charger.step(b"")
        packets = [Packet(text.encode()) for text in self._written]
        self._written.clear()
        return packets


def failures(line, name="c1"):
    verdicts = []
    run_checks(ConformanceSession(line, name, 20.0), verdicts.append)
    return {verdict.check: verdict.failure for verdict in verdicts if verdict.failure}


@contextmanager
def firmware_on(read, write, *change):
    board, ended = Board(load_firmware(*change), time.monotonic, write), threading.Event()

    def run():
        while not ended.is_set():
            board.charger.step(read())

    thread = threading.Thread(target=run)
    thread.start()
    try:
        yield board
    finally:
        ended.set()
        thread.join()


@contextmanager
def firmware_on_pty(*change):
    ours, theirs = os.openpty()
    tty.setraw(theirs)

    def read():
        return os.read(ours, 128) if select.select([ours], [], [], 0.005)[0] else b""

    try:
        with firmware_on(read, lambda text: os.write(ours, text.encode()), *change) as board:
            yield board, os.ttyname(theirs)
    finally:
        os.close(ours)
        os.close(theirs)


@pytest.mark.parametrize(
    ("old", "new", "check"),
    [
        (*IGNORES_LEASE, "lease ends"),
        ("self.uptime_ms >= self.until_ms", "self.uptime_ms >= self.until_ms + 400", "lease ends"),
        (
            "self.radio.set(None)\n            self.report(None)",
            "self.radio.set(None)",
            "lease ends",
        ),
        ('== "get":', '== "get":\n            self.until_ms += 1000', "not renewed"),
        ("seq <= self.seq", "seq < self.seq", "not renewed"),
        ("seq <= self.seq", "False", "replayed"),
        ("self.uptime_ms + 1,", "0,", "stale"),
        ('command.get("boot") != self.boot', "False", "another boot"),
        (
            'command.get("boot") != self.boot',
            'command.get("boot", self.boot) != self.boot',
            "no boot",
        ),
        ("MAX_LEASE_MS = 60_000", "MAX_LEASE_MS = 600_000", "over 60 s"),
        ("LOWEST_DBM, HIGHEST_DBM) or eirp_dbm % STEP_DB", "0, 99)", "level that it lacks"),
        ("is None:\n            self.radio.set(None)", "is None:", "any boot and seq"),
        ("max(self.seq, seq)", "seq", "any boot and seq"),
        (' or command.get("id") != self.name', "", "other ids"),
        ('"uptime_ms": self.uptime_ms,', "", "answers"),
    ],
)
def test_each_broken_rule_fails_its_check_and_the_charger_ends_off(old, new, check):
    line = VirtualLine(old, new)
    assert [name for name in failures(line) if check in name]
    assert line.board.eirp_dbm is None


def test_a_charger_that_will_not_go_off_is_an_alarm():
    line = VirtualLine(
        "self.eirp_dbm = eirp_dbm", 'self.eirp_dbm = eirp_dbm or vars(self).get("eirp_dbm")'
    )
    with pytest.raises(CommandError, match="cut its supply"):
        failures(line)


def test_a_wrong_id_gets_no_power():
    line = VirtualLine()
    assert "check the id" in failures(line, "c2")["answers, and is off"]
    assert line.board.history == [None]


def test_the_example_firmware_passes_over_a_pty_at_its_lowest_level():
    with firmware_on_pty() as (board, port):
        done = lrec_ctl("conform", "--port", port, "--id", "c1", "--json", input="y\n")
    assert done.returncode == 0, done.stdout + done.stderr
    assert [c["failure"] for c in json.loads(done.stdout)["checks"]] == [None] * (len(CHECKS) + 1)
    assert (set(board.history), board.eirp_dbm) == ({None, 20}, None)


def test_firmware_that_ignores_its_lease_fails_over_a_broker():
    with (
        Broker() as broker,
        open_line(MqttLink(broker.host, broker.port, ("lab/c1/cmd",)), "lab/c1") as line,
        firmware_on(
            lambda: b"".join(packet.payload + b"\n" for packet in line.receive(0.005)),
            lambda text: line.send(Packet(text.encode(), "lab/c1/state")),
            *IGNORES_LEASE,
        ) as board,
    ):
        done = lrec_ctl("conform", "--topic", "lab/c1", "--broker", broker.url, "--yes")
    assert done.returncode == 1
    assert "FAIL goes off when its lease ends, and reports it: it is still on" in done.stdout
    assert "ok   refuses a stale command" in done.stdout
    assert board.eirp_dbm is None


def test_a_terminated_check_still_switches_off():
    with firmware_on_pty(*IGNORES_LEASE) as (board, port):
        with subprocess.Popen([*LREC_CTL, "conform", "--port", port, "--yes"]) as process:
            wait_for(lambda: board.eirp_dbm)
            process.send_signal(signal.SIGTERM)
        assert process.returncode != 0
        assert board.eirp_dbm is None


def test_without_consent_nothing_is_sent():
    with firmware_on_pty() as (board, port):
        done = lrec_ctl("conform", "--port", port, input="\n")
    assert (done.returncode, board.charger.seq) == (1, 0)
    assert "will transmit at 20 dBm" in done.stderr


@pytest.mark.parametrize(
    ("args", "status", "mend"),
    [
        (["--topic", "lab/c1"], 2, "--broker"),
        (["--port", "loop://", "--level", "50"], 2, "20 to 36"),
        (["--port", "/no/such/port"], 1, "no such port"),
    ],
)
def test_a_bad_argument_is_told_with_its_mend(args, status, mend):
    done = lrec_ctl("conform", "--yes", *args)
    assert (done.returncode, mend in done.stderr) == (status, True)
