"""Files of release 0.1.0, one of each format, open whole. Never edit `files/` to pass a test."""

import json

from lrec_ctl import load_site
from lrec_ctl.gateway.recording import entries
from tests.live import lrec_ctl
from tests.released import surfaces
from tests.released.pinned import PINS, differences, missing
from tests.released.surfaces import FILES


def pinned(name):
    return json.loads((PINS / f"{name}.json").read_text())


def test_a_site_with_its_profile_table_and_calibration():
    assert differences(pinned("site"), load_site(FILES / "site.toml")) == []


def test_a_scenario(tmp_path):
    truth = surfaces.simulated(tmp_path)
    stuck, freed = truth["chargers"]["c1"], truth["chargers"]["c2"]
    assert (stuck["eirp_dbm"], freed["switch_ons"]) == (24, 1)
    assert missing("sim", surfaces.keys("sim", truth)) == []


def test_an_experiment(tmp_path):
    rows, facts = surfaces.experiment_results(tmp_path)
    assert {(row["planner"], row["random.nodes"]) for row in rows} == {
        (planner, nodes) for planner in ("iterative", "always-on") for nodes in (2, 3)
    }
    assert missing("experiment", facts) == []


def test_a_history(tmp_path):
    state_dir = surfaces.stored_state(tmp_path / "state")
    assert differences(pinned("history"), surfaces.exported(state_dir, tmp_path / "tables")) == []
    assert "0.777" in surfaces.output_of("report", "--state-dir", state_dir, "--out", "-")


def test_a_recording():
    """Today's controller may decide otherwise on the way, but it reads all, and trips too."""
    lines = (FILES / "recording.jsonl").read_text().splitlines()
    outcome = json.loads(lrec_ctl("replay", FILES / "recording.jsonl", "--json").stdout)
    assert (outcome["inputs"], outcome["cuts"]) == (len(lines) - 1, [])
    assert (outcome["trips"], outcome["final_state"]) == (1, "tripped")
    site = entries.read_header(json.loads(lines[0]))[0]
    released = {part: pinned("site")[part] for part in ("name", "scene", "switching", "control")}
    assert differences(released, site) == []


def test_a_stored_trip_holds_the_daemon_off_which_then_serves_all_that_the_release_did(tmp_path):
    latch = json.loads((FILES / "state.json").read_text())["latch"]
    state_dir = surfaces.stored_state(tmp_path / "state")
    with surfaces.running(tmp_path, state_dir) as daemon:
        status = daemon.status()
        assert (status["state"], status["reason"]) == ("tripped", latch["reason"])
        assert differences(latch["trip"], status["trip"]) == []
        assert daemon.served.truth().switchings == 0
        assert missing("served", surfaces.served_facts(daemon)) == []
    trips = surfaces.exported(state_dir, tmp_path / "tables")["trips"]
    assert differences(pinned("history")["trips"], trips) == []
