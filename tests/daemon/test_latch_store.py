import errno
import threading
import time
from contextlib import closing

import pytest

from lrec_ctl.daemon import control_socket
from lrec_ctl.daemon.latch_store import LatchStore
from lrec_ctl.safety.states import Latch, State, Trip
from lrec_ctl.simulation.served import ServedSite
from tests.live import daemon_in_thread, wait_for
from tests.rooms import site_of

LATCH = Latch(State.TRIPPED, "why", Trip("p1", 0.5, 0.4, {"c1": 30.0, "c2": None}, ((0.0, 0.5),)))
VERSION_1 = """{"version": 1, "changed_at": 1790000000.5, "latch": {"state": "tripped",
"reason": "why", "trip": {"probe": "p1", "w_m2": 0.5, "limit_w_m2": 0.4,
"eirp_dbm": {"c1": 30.0, "c2": null}, "samples": [[0.0, 0.5]]}}}"""


def reopened(folder):
    with closing(LatchStore(folder)) as store:
        return store.state.latch


def test_a_latch_and_its_end_are_both_kept(tmp_path):
    assert reopened(tmp_path) is None
    for latch in (LATCH, None):
        with closing(LatchStore(tmp_path)) as store:
            store.save(latch)
            assert store.wait_until_stored(30)
        assert reopened(tmp_path) == latch


def test_format_version_1_opens(tmp_path):
    (tmp_path / "state.json").write_text(VERSION_1)
    assert reopened(tmp_path) == LATCH


@pytest.mark.parametrize(
    "text",
    [
        "",
        "\x00" * 50,
        VERSION_1[:90],
        "{}",
        VERSION_1.replace(": 1,", ": 3,"),
        "[" * 9999,
        VERSION_1.replace("tripped", "running"),
    ],
    ids=range(7),
)
def test_state_that_cannot_be_read_starts_latched_and_is_kept(tmp_path, text):
    (tmp_path / "state.json").write_text(text)
    assert "cannot be read" in reopened(tmp_path).reason
    assert (tmp_path / "state.unreadable").read_text() == text
    assert reopened(tmp_path).state == "tripped"


@pytest.mark.parametrize("written", [1, 40, len(VERSION_1)])
def test_a_trip_whose_write_was_cut_short_still_latches(tmp_path, written):
    """Zigbee2MQTT 11759: a power cut during a write."""
    assert reopened(tmp_path) is None
    with (tmp_path / "state.next").open("r+") as spare:
        spare.write(VERSION_1[:written])
    assert reopened(tmp_path).state == "tripped"


def test_a_failed_write_is_told_and_tried_again(tmp_path, mocker):
    with closing(LatchStore(tmp_path)) as store:
        assert store.wait_until_stored(30)
        broken = mocker.patch("os.fsync", side_effect=OSError(errno.EROFS, "Read-only file system"))
        store.save(LATCH)
        assert not store.wait_until_stored(30)
        assert "Read-only" in store.trouble
        mocker.stop(broken)
        wait_for(lambda: store.wait_until_stored(1))
    assert reopened(tmp_path) == LATCH


def test_neither_a_stuck_disk_nor_the_wall_clock_touches_leases_and_trips(tmp_path, mocker):
    """NUT 3405: the wall clock jumps by hours."""
    with ServedSite(site_of()) as served, daemon_in_thread(served.site, tmp_path) as daemon:

        def is_on():
            return any(charger.eirp_dbm for charger in served.truth().chargers.values())

        wait_for(is_on)
        disk_is_back = threading.Event()
        mocker.patch("os.fsync", side_effect=lambda _: disk_is_back.wait(60))
        wall_clock = time.time
        for step_s in (86400, -86400):
            mocker.patch("time.time", lambda step_s=step_s: wall_clock() + step_s)
            stepped_s = time.monotonic()
            wait_for(lambda since_s=stepped_s: daemon.snapshot.now_s > since_s + 1)
            assert daemon.snapshot.state == "running"
            assert all(0 <= probe.age_s < 3 for probe in daemon.snapshot.probes)
        served.inject("probe-reads", "p1", w_m2=1)
        wait_for(lambda: not is_on() and daemon.snapshot.state == "tripped")
        assert "not yet on the disk" in daemon.status()["warnings"][-1]
        disk_is_back.set()
    assert reopened(tmp_path).trip.w_m2 == 1


def test_the_socket_works_in_a_folder_too_deep_for_its_address(tmp_path):
    deep = tmp_path / ("d" * 150)
    deep.mkdir()
    with control_socket.serving(deep, lambda command: {"status": command}):
        assert control_socket.call(deep, "status") == {"status": "status"}
