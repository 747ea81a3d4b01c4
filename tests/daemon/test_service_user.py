"""The service as a user of its own, with people's commands beside it as root or as themselves."""

import os
import subprocess
import tempfile
from pathlib import Path

import pytest

from tests.daemon.other_user import LAUNCH, python_for_anyone
from tests.live import Gateway, wait_for
from tests.procedures import quick_data

pytestmark = pytest.mark.skipif(os.geteuid() != 0, reason="only root can become another user")

# They need no names, so none is made.
SERVICE, MEMBER, STRANGER = 61001, 61002, 61003


@pytest.fixture(scope="module")
def public():
    """Not under pytest's own folder, which only its owner may enter."""
    with tempfile.TemporaryDirectory(prefix="lrec-users-") as name:
        Path(name).chmod(0o755)
        yield Path(name), *python_for_anyone(Path(name))


class Machine(Gateway):
    def __init__(self, folder, python, env):
        data = quick_data()
        for device in (*data["charger"], *data["probe"], *data["node"]):
            device.pop("port", None)
            device["topic"] = f"room/{device['id']}"
        data["mqtt"] = {"url": "mqtt://127.0.0.1:1883"}
        super().__init__(folder, data, http_listen="127.0.0.1:0")
        self.folder, self.launcher = folder, [python, "-c", LAUNCH]
        self.env = env | {"TEST_SERVICE_DIR": str(self.state_dir)}
        self.state_dir.mkdir(0o750)
        os.chown(self.state_dir, SERVICE, SERVICE)

    def as_user(self, user, umask=0o077):
        """With no LREC_STATE_DIR, as under sudo or over ssh."""
        env = self.env | {"HOME": str(self.folder / f"home-{user}")}
        groups = [SERVICE] if user == MEMBER else []
        ids = {"user": user, "group": user, "extra_groups": groups}
        return ids | {"umask": umask, "env": env, "cwd": "/"}

    def start_service(self):
        return self.start(launcher=self.launcher, **self.as_user(SERVICE, 0o027))

    def run(self, user, *args):
        command = [*self.launcher, *map(str, args)]
        return subprocess.run(command, capture_output=True, text=True, **self.as_user(user))

    def owners(self):
        return {path.name: path.lstat().st_uid for path in self.state_dir.iterdir()}


@pytest.fixture
def machine(public):
    folder, python, env = public
    (folder := Path(tempfile.mkdtemp(dir=folder))).chmod(0o755)
    with Machine(folder, python, env) as machine:
        machine.site_file.chmod(0o644)
        yield machine


def test_root_finds_the_service_honours_its_latch_and_leaves_its_folder_usable(machine):
    # A doctor that is killed has no time to tidy up, on a folder that was never used.
    doctor = [*machine.launcher, "doctor", machine.site_file, "--wait", "60", "--no-transmit"]
    machine.served.inject("probe-silent", "p1")
    with subprocess.Popen(doctor, stderr=subprocess.DEVNULL, **machine.as_user(0)) as process:
        made = [machine.state_dir / name for name in ("history.db-wal", "state.json", "state.next")]
        wait_for(lambda: all(path.exists() and path.stat().st_size for path in made))
        wait_for(machine.status)
        process.kill()
    assert set(machine.owners().values()) == {SERVICE}
    machine.served.repair()

    machine.start_service().charging()
    refused = machine.run(STRANGER, "stop")
    assert (refused.returncode, "NOT STOPPED" in refused.stderr) == (1, True)
    assert "with sudo" in refused.stderr
    assert "already running" in machine.run(0, "doctor", machine.site_file, "--yes").stderr
    assert machine.run(0, "stop").returncode == 0
    assert not machine.on()
    assert "stopped" in machine.run(MEMBER, "status").stdout

    machine.kill()
    switchings = machine.served.truth().switchings
    doctor = machine.run(0, "doctor", machine.site_file, "--yes")
    assert doctor.returncode == 1 and "stopped by the command line" in doctor.stdout
    assert machine.run(0, "export", "events").returncode == 0
    assert set(machine.owners().values()) == {SERVICE}
    assert "with sudo" in machine.run(MEMBER, "doctor", machine.site_file, "--yes").stderr
    assert machine.served.truth().switchings == switchings
    assert not list(machine.folder.glob("home-*"))


def test_the_service_takes_back_what_an_earlier_release_left_to_root(machine):
    left = {"lock": b"", "state.next": b" " * 100, "history.db": b""}
    for name, content in left.items():
        (machine.state_dir / name).write_bytes(content)
        (machine.state_dir / name).chmod(0o640 if name == "lock" else 0o644)
    machine.start_service().charging()
    assert machine.run(MEMBER, "stop").returncode == 0
    assert not [text for text in machine.status()["warnings"] if "history" in text]
    machine.kill()
    machine.start_service()
    assert wait_for(machine.status)["state"] == "stopped"
    assert set(machine.owners().values()) == {SERVICE}
