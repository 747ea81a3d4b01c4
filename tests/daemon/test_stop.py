"""Which state folder a command means, and what `stop` says when it cannot be sure."""

from contextlib import ExitStack, closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

from lrec_ctl.cli import stopping
from lrec_ctl.cli.app import build_app
from lrec_ctl.daemon import state_dir
from lrec_ctl.daemon.control_socket import serving
from lrec_ctl.daemon.latch_store import LatchStore
from lrec_ctl.daemon.state_dir import locked, resolve_state_dir
from lrec_ctl.errors import CommandError
from lrec_ctl.safety.states import Latch, State
from lrec_ctl.simulation.served import ServedSite
from tests.live import daemon_in_thread, wait_for
from tests.procedures import quick_data
from tests.rooms import site_of


@pytest.fixture
def folders(tmp_path, monkeypatch):
    """Root under sudo, with the caller's folder and the service's beside its own."""
    homes = {"~": tmp_path / "root", "~ada": tmp_path / "ada"}
    monkeypatch.setattr("os.path.expanduser", lambda text: str(homes[text]))
    monkeypatch.setattr(state_dir, "SERVICE_DIR", tmp_path / "service")
    monkeypatch.setenv("SUDO_USER", "ada")
    for name in ("LREC_STATE_DIR", "XDG_STATE_HOME"):
        monkeypatch.delenv(name, raising=False)
    own, callers = (home / ".local/state/lrec-ctl" for home in homes.values())
    return own, callers, tmp_path / "service"


def store(folder, latch):
    with locked(folder), closing(LatchStore(folder)) as latches:
        latches.save(latch)


def stored(folder):
    with closing(LatchStore(folder)) as latches:
        return latches.state.latch


def stand_in(folder, heard, **more):
    def answer(command):
        heard.append((folder, command))
        return {"error": None, "status": {"chargers": []}} | more

    folder.mkdir(parents=True, exist_ok=True)
    return serving(folder, answer)


def test_a_daemon_outranks_a_latch_which_outranks_the_service_and_then_the_user(folders):
    own, callers, service = folders
    assert resolve_state_dir(None) == own
    callers.mkdir(parents=True)
    assert resolve_state_dir(None) == callers
    service.mkdir()
    assert resolve_state_dir(None) == service
    store(own, Latch(State.TRIPPED, "too hot"))
    assert resolve_state_dir(None) == own
    with stand_in(callers, []):
        assert resolve_state_dir(None) == callers
        assert resolve_state_dir(Path("named")) == Path("named")


def test_the_service_folder_is_that_of_the_unit():
    unit = (Path(__file__).parents[2] / "packaging/lrec-ctl.service").read_text()
    assert f"LREC_STATE_DIR={state_dir.SERVICE_DIR}\n" in unit


def test_stop_reaches_each_daemon_in_a_usual_folder_but_only_a_named_one(folders):
    heard = []
    with ExitStack() as stack:
        for folder in folders[1:]:
            stack.enter_context(stand_in(folder, heard))
        stopping.stop_all(None, print)
        assert sorted(heard) == sorted((folder, "stop") for folder in folders[1:])
        heard.clear()
        stopping.stop_all(folders[1], print)
        assert heard == [(folders[1], "stop")]


def test_a_stop_while_the_daemon_is_down_holds_for_its_restart_and_keeps_a_trip(folders):
    service = folders[2]
    for before, after in ((None, State.STOPPED), (Latch(State.TRIPPED, "hot"), State.TRIPPED)):
        store(service, before)
        with pytest.raises(CommandError, match=r"NOT STOPPED: no daemon .* stays off until"):
            stopping.stop_all(None, print)
        assert stored(service).state is after


def test_a_stop_in_the_wrong_folder_leaves_nothing_and_names_the_right_one(tmp_path, monkeypatch):
    store(right := tmp_path / "right", None)
    with stand_in(right, heard := []):
        assert right in state_dir.folders_with_a_daemon()
        monkeypatch.setattr(stopping, "folders_with_a_daemon", lambda: [right])
        with pytest.raises(CommandError, match=f"One seems to run on {right}"):
            stopping.stop_all(tmp_path / "wrong", print)
    assert not heard and not (tmp_path / "wrong").exists()


def test_a_stop_waits_for_a_daemon_that_is_starting(tmp_path, monkeypatch):
    heard, store_stop = [], stopping._store_stop
    with locked(tmp_path), ExitStack() as stack:

        def then_it_listens(folder):
            stack.enter_context(stand_in(folder, heard))
            return store_stop(folder)

        monkeypatch.setattr(stopping, "_store_stop", then_it_listens)
        stopping.stop_all(tmp_path, print)
    assert heard == [(tmp_path, "stop")]


def test_a_stop_fails_loudly_if_a_charger_stays_on_or_the_disk_refuses_it(tmp_path, monkeypatch):
    monkeypatch.setattr(stopping, "CONFIRM_WITHIN_S", 0)
    with ServedSite(site_of(quick_data())) as served, daemon_in_thread(served.site, tmp_path) as d:
        wait_for(lambda: d.snapshot.chargers[0].reported_dbm and d.latches.wait_until_stored(0))
        served.inject("charger-stuck", "c1")
        (tmp_path / "state.json").unlink()
        (tmp_path / "state.json/in the way").mkdir(parents=True)
        with pytest.raises(CommandError, match=r"NOT CONFIRMED OFF: c1\. NOT STORED"):
            stopping.stop_all(tmp_path, print)


def test_conform_does_not_transmit_beside_a_daemon_or_past_its_latch(folders, tmp_path):
    def conform():
        args = ["conform", "--port", str(tmp_path / "no port"), "--yes"]
        return str(CliRunner().invoke(build_app(), args).exception)

    with stand_in(folders[2], []):
        assert "has a running daemon" in conform()
    store(folders[2], Latch(State.STOPPED, "by the cleaner"))
    assert "holds a trip or a stop" in conform()
    store(folders[2], None)
    assert "no such port" in conform()


def test_the_demo_keeps_out_of_the_services_folder(tmp_path, monkeypatch):
    monkeypatch.setattr("lrec_ctl.simulation.demo.SERVICE_DIR", tmp_path)
    args = ["demo", "--duration", "0.1", "--state-dir", str(tmp_path)]
    assert "real service's folder" in str(CliRunner().invoke(build_app(), args).exception)
