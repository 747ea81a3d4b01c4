import json
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from pytest import approx

from lrec_ctl.simulation.room import RoomSettings, simulate, wire_privately
from lrec_ctl.simulation.served import ServedSite
from lrec_ctl.site.load import load_site
from lrec_profiles.errors import InputError
from tests.sim.rooms import UNIT, wait_for

SITE = """
version = 1
site = { area = [[0, 0], [8, 0], [8, 6], [0, 6]] }
exposure = { limit = "fcc-public", reflection = 2.56 }
mqtt = { url = "mqtt://broker.invalid", username = "lab" }
http = { listen = "127.0.0.1:8080" }
charger = [
  { id = "c1", profile = "reference-charger", position = [2, 3, 3], port = "/dev/bus" },
  { id = "c2", profile = "reference-charger", position = [6, 3, 3], port = "/dev/bus" },
]
node = [{ id = "n1", profile = "reference-node", position = [2, 3, 1], capacity_j = 1 }]
probe = [{ id = "p1", profile = "reference-probe", position = [2, 3, 2] }]
"""
SIM = [sys.executable, "-m", "lrec_ctl", "sim"]


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "lab.toml").write_text(SITE)
    return path


def test_private_wiring_reaches_every_device_and_no_real_broker(path):
    wired = wire_privately(load_site(path))
    links = {device.id: device.port or device.topic for device in wired.devices}
    assert all(links.values())
    assert links["c1"] == links["c2"]
    assert len(set(links.values())) == 3
    assert (wired.mqtt.host, wired.mqtt.username, wired.http) == ("127.0.0.1", None, None)
    assert wire_privately(wired) == wired


def test_the_room_has_the_limit_and_the_link_budget_of_the_site(path):
    sim = simulate(load_site(path), settings=RoomSettings.exact())
    sim.inject("charger-stuck", "c1", eirp_dbm=30)
    truth = sim.truth()
    assert truth.exposure == approx(2.56 * UNIT / (915 / 150))
    friis_w = 10**0.6 * (0.32764 / 2) ** 2 * UNIT**2
    assert truth.nodes["n1"].input_w == approx(friis_w, rel=1e-4)


def test_the_room_has_the_walls_and_the_furniture_of_the_site(path):
    def reflected(building, **settings):
        path.write_text(f"{SITE.replace(', reflection = 2.56', '')}building = {{ {building} }}")
        sim = simulate(load_site(path), settings=RoomSettings(search_effort=0, **settings))
        sim.inject("charger-stuck", "c1", eirp_dbm=30)
        return sum(sim.room.exposure_at([(7, y / 10, 1) for y in range(60)]))

    ordinary = reflected("ceiling_m = 3")
    assert reflected('ceiling_m = 3, furniture = "sparse"', furniture=4) == approx(ordinary)
    assert reflected('ceiling_m = 3, walls = "metal"') > 1.5 * ordinary


def test_the_written_site_is_the_served_one(path, tmp_path):
    with ServedSite(load_site(path)) as served:
        for _ in range(2):
            written = load_site(served.write_site(tmp_path / "out.toml"), wired=True)
        assert replace(written, path=path, warnings=()) == replace(served.site, warnings=())
        assert all(Path(d.port).is_char_device() for d in written.devices if d.port)


def test_no_file_of_the_user_is_written_over(path, tmp_path):
    (link := tmp_path / "link.toml").symlink_to(path)
    (other := tmp_path / "other.toml").write_text("mine")
    with ServedSite(load_site(path)) as served:
        for target in (path, link, other, tmp_path, tmp_path / "absent/out.toml"):
            with pytest.raises(InputError, match="name a"):
                served.write_site(target)
    assert (path.read_text(), other.read_text()) == (SITE, "mine")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_sim_ends_at_a_signal_with_the_truth_as_json(path, tmp_path, ending):
    out, scenario = tmp_path / "out.toml", tmp_path / "faults.toml"
    scenario.write_text('version = 1\n[[fault]]\nname = "charger-stuck"')
    command = [*SIM, path, "--out", out, "--scenario", scenario, "--json", "--duration", "60"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        wait_for(out.exists)
        site = load_site(out, wired=True)
        process.send_signal(ending)
        stdout, stderr = process.communicate(timeout=30)
    assert (process.returncode, f"lrec-ctl run {out}" in stderr.decode()) == (0, True)
    assert json.loads(stdout)["delivered_j"] > 0
    assert site.http.port != 8080
    assert not Path(site.devices[0].port).parent.exists()


def test_sim_ends_by_itself_with_a_summary(path):
    done = subprocess.run([*SIM, path, "--duration", "0"], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    assert "1 of 1 nodes are flat" in done.stdout
