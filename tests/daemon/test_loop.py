"""The shipped loop, on real ptys: reloads, kills, backlogs, suspends and failing observers."""

import json
import signal
import threading
import time
from dataclasses import replace

import pytest
import tomlkit

from lrec_ctl.control.signals import PowerChanged, Received
from lrec_ctl.daemon.latch_store import read_state
from lrec_ctl.daemon.logs import logging_to
from lrec_ctl.daemon.observer import Observer
from lrec_ctl.simulation.served import ServedSite
from lrec_ctl.site.values import parse_limit
from lrec_drivers.links import clock
from tests.live import Gateway, daemon_in_thread, wait_for
from tests.planning.test_own_planner import site_file
from tests.rooms import room_data, site_of


def on_ports(lease_s=3):
    data = room_data()
    del data["mqtt"], data["charger"][2], data["probe"][1]
    data["control"] = {"lease_s": lease_s}
    data["node"] = [{k: v for k, v in node.items() if k != "topic"} for node in data["node"]]
    return data


def lit(served):
    return {name for name, charger in served.truth().chargers.items() if charger.eirp_dbm}


@pytest.fixture
def running(tmp_path):
    with (
        ServedSite(site_of(on_ports())) as served,
        daemon_in_thread(served.site, tmp_path) as daemon,
    ):
        wait_for(lambda: lit(served) == {"c1", "c2"})
        yield served, daemon


def test_a_reload_turns_all_off_at_once_and_shows_in_status_until_it_is_taken(running):
    served, daemon = running
    served.inject("charger-mute", "c1")
    site = served.site
    daemon.reload(replace(site, scene=replace(site.scene, limit=parse_limit("0.1 W/m2"))))
    wait_for(lambda: any("reload is waiting" in text for text in daemon.status()["warnings"]))
    wait_for(lambda: not lit(served))
    served.inject("site-limit", w_m2=0.1)
    wait_for(lambda: daemon.status()["probes"][0]["limit_w_m2"] == 0.1 and lit(served))
    assert not any("reload" in text for text in daemon.status()["warnings"])
    assert served.truth().peak_exposure <= 1


def test_a_charger_that_the_next_file_drops_is_waited_out_after_a_real_kill(tmp_path):
    with Gateway(tmp_path, on_ports(lease_s=50)) as gateway:
        gateway.start().charging()
        gateway.served.inject("cable-pulled", "c1")
        gateway.kill()
        data = tomlkit.loads(gateway.site_file.read_text())
        del data["charger"][0]
        gateway.site_file.write_text(tomlkit.dumps(data))
        gateway.start()
        wait_for(lambda: gateway.status().get("state") == "running" and gateway.on() == {"c1"})
        status = gateway.status()
        assert "c1 of the earlier site file" in status["chargers"][0]["reason"]
        assert status["exposure_bound"] is None


def test_a_refused_reload_stays_in_the_status_and_its_stricter_limit_binds(tmp_path):
    with Gateway(tmp_path, on_ports()) as gateway:
        gateway.start().charging()
        text = gateway.site_file.read_text().replace("0.4 W/m2", "0.1 W/m2")
        gateway.site_file.write_text(text.replace("reference-node", "no-such-node"))
        gateway.process.send_signal(signal.SIGHUP)
        wait_for(lambda: gateway.status()["probes"][0]["limit_w_m2"] == 0.1)
        assert gateway.charging().served.truth().exposure < 0.25
        assert any("reload refused" in text for text in gateway.status()["warnings"])


def test_the_lease_in_a_version_1_state_is_waited_out_once(tmp_path):
    (tmp_path / "state.json").write_text(
        json.dumps({"version": 1, "latch": None, "changed_at": 0, "lease_s": 50})
    )
    with (
        ServedSite(site_of(on_ports())) as served,
        daemon_in_thread(served.site, tmp_path) as daemon,
    ):
        wait_for(lambda: daemon.snapshot.state == "running")
        assert "may still be on" in daemon.snapshot.chargers[0].reason
    assert json.loads((tmp_path / "state.json").read_text())["version"] == 2
    assert 40 < read_state(tmp_path)[0].memory.chargers[-1].on_for_s < 51


class Stall(Observer):
    """Holds up the loop once, and notes what the loop then makes of the backlog."""

    def __init__(self, until):
        self.until, self.is_over = until, threading.Event()
        self.waits_s, self.powers = [], []

    def cycled(self, snapshot):
        if not self.is_over.is_set():
            self.until()
            self.is_over.set()

    def stepped(self, given, now_s, outputs):
        if self.is_over.is_set():
            self.waits_s += [given.waited_s] if isinstance(given, Received) else []
            self.powers += [o.eirp_dbm for o in outputs if isinstance(o, PowerChanged)]


def assert_is_held_at_once(daemon, stall):
    daemon.observers.append(stall)
    assert stall.is_over.wait(60)
    wait_for(lambda: stall.powers and daemon.snapshot.state == "holding")
    assert max(stall.waits_s) > 3 and not any(stall.powers)


def leave_a_last_backlog(served):
    since_s = time.monotonic()
    wait_for(lambda: time.monotonic() > since_s + 0.5)  # Two readings, which wait in the port.
    served.inject("probe-silent", "p1")


def test_readings_that_lay_unread_are_not_fresh(running):
    served, daemon = running

    def until():
        since_s = time.monotonic()
        leave_a_last_backlog(served)
        wait_for(lambda: time.monotonic() > since_s + 3.1)

    assert_is_held_at_once(daemon, Stall(until))


def test_readings_from_before_a_suspend_are_stale(running, monkeypatch):
    served, daemon = running
    awake_s = clock.now_s

    def suspend():
        leave_a_last_backlog(served)
        monkeypatch.setattr(clock, "now_s", lambda: awake_s() + 3600)

    assert_is_held_at_once(daemon, Stall(suspend))


def test_an_observer_that_raises_stays_in_the_status_and_its_traceback_in_the_log(running):
    served, daemon = running

    class Broken(Observer):
        def cycled(self, snapshot):
            raise KeyError("lost")

    lines = []
    with logging_to(lines.append):
        daemon.observers.append(Broken())
        wait_for(lambda: any("test_loop.py" in line and "in cycled" in line for line in lines))
    daemon.reload(replace(served.site, name="Other"))
    wait_for(lambda: daemon.snapshot.site.name == "Other" and lit(served))
    assert any("Broken failed" in text for text in daemon.status()["warnings"])


def test_the_daemon_runs_the_planner_that_the_site_names(tmp_path):
    with Gateway(tmp_path, site_file(tmp_path, "mine:Lowest")) as gateway:
        assert set(gateway.start().charging().powers().values()) == {20.0}
