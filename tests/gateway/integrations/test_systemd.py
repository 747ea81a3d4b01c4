"""The unit, readiness, the watchdog, and shell completion."""

import os
import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from uuid import uuid4

import pytest
import tomlkit
from typer.testing import CliRunner

from lrec_ctl.cli.app import build_app
from lrec_ctl.control.signals import Tick
from lrec_ctl.gateway.integrations import systemd
from lrec_ctl.simulation.served import ServedSite
from lrec_ctl.site.load import load_site
from lrec_profiles.errors import InputError
from tests.live import daemon_in_thread
from tests.programs import needs
from tests.rooms import Bench, room_data, site_of

UNIT = Path(__file__).parents[3] / "packaging/lrec-ctl.service"
BIN = Path(sys.executable).parent


@pytest.fixture(params=["path", "abstract"])
def manager(request, tmp_path, monkeypatch):
    """Stands in for systemd's socket."""
    name = str(tmp_path / "notify") if request.param == "path" else f"@lrec-{uuid4().hex}"
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sock:
        sock.bind(name.replace("@", "\0"))
        sock.settimeout(60)
        monkeypatch.setenv("NOTIFY_SOCKET", name)
        yield sock


def waiting(sock):
    found = []
    sock.setblocking(False)
    with suppress(BlockingIOError):
        while True:
            found.append(sock.recv(4096))
    sock.settimeout(60)
    return found


def test_the_unit_passes_verify_and_is_hardened(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/lrec-ctl/bin", str(BIN)))
    for args in (["verify", "--man=no"], ["security", "--offline=yes", "--threshold=20"]):
        done = subprocess.run(
            [needs("systemd-analyze"), *args, unit], capture_output=True, text=True
        )
        assert done.returncode == 0 and UNIT.name not in done.stderr, done.stdout + done.stderr


@pytest.mark.parametrize(
    "mqtt", [{}, {"password_file": "absent"}, {"password_env": "ABSENT"}, {"topic": None}]
)
def test_the_units_reload_refuses_just_what_the_daemon_would(tmp_path, mqtt):
    data = room_data()
    if "topic" in mqtt:
        del data["charger"][2]["topic"]
    elif mqtt:
        data["mqtt"] |= {"username": "gateway"} | mqtt
    (site := tmp_path / "site.toml").write_text(tomlkit.dumps(data))
    check = re.search(r"ExecReload=\S+/lrec-ctl (.*) \S+", UNIT.read_text())[1].split()
    result = CliRunner().invoke(build_app(), [*check, str(site)])
    if not mqtt:
        assert result.exit_code == 0 and load_site(site, wired=True)
        return
    with pytest.raises(InputError) as refusal:
        load_site(site, wired=True)
    assert str(result.exception) == str(refusal.value)


@pytest.mark.parametrize("manager", ["path"], indirect=True)
def test_only_a_turning_control_loop_feeds_the_watchdog(manager, tmp_path, monkeypatch):
    monkeypatch.setattr(systemd, "FEED_EVERY_S", 0)
    hung, released = threading.Event(), threading.Event()
    with ServedSite(site_of()) as served, daemon_in_thread(served.site, tmp_path) as daemon:
        assert manager.recv(4096).startswith(b"READY=1\nWATCHDOG=1\nSTATUS=")
        daemon.loop.post(Tick(), lambda _: (hung.set(), released.wait(60)))
        assert hung.wait(60)
        waiting(manager)
        time.sleep(3 * served.site.control.cycle_s)  # An absence can only be waited out.
        fed = waiting(manager)
        released.set()
        assert fed == []
        assert b"WATCHDOG=1" in manager.recv(4096)


def test_a_reason_cannot_add_a_line_and_a_deaf_manager_blocks_nothing(manager, monkeypatch):
    monkeypatch.setattr(systemd, "FEED_EVERY_S", 0)
    bench, notifier = Bench(), systemd.Notifier()
    snapshot = replace(bench.snapshot(), reason="x\nMAINPID=1")
    for _ in range(2000):
        notifier.cycled(snapshot)
    assert waiting(manager)[0].count(b"\n") == 2
    notifier.close()
    assert waiting(manager) == [b"STOPPING=1"]


def test_bash_completes_commands_and_tables():
    script = """
        eval "$(_LREC_CTL_COMPLETE=source_bash lrec-ctl)"
        COMP_WORDS=(lrec-ctl expo); COMP_CWORD=1; _lrec_ctl_completion lrec-ctl; echo $COMPREPLY
        COMP_WORDS=(lrec-ctl export t); COMP_CWORD=2; _lrec_ctl_completion lrec-ctl; echo $COMPREPLY
    """
    env = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"}
    done = subprocess.run(["bash", "-c", script], env=env, capture_output=True, text=True)
    assert done.stdout.split() == ["export", "trips"]
