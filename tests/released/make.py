"""Writes `pins/` and the machine-made part of `files/` with a release's own code.

In a checkout of that release, with its four source roots and then this tree on PYTHONPATH:
    python -m tests.released.make
Never run it on unreleased code: it would pin whatever has been broken.
"""

import json
import shutil
import sqlite3
import tempfile
import tomllib
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path

from tests.calibration.rooms import Trial

from lrec_ctl import load_site
from tests.live import wait_for
from tests.released import python_api, surfaces
from tests.released.pinned import PINS
from tests.released.surfaces import FILES


def write_calibration(folder):
    shutil.copytree(FILES, folder)
    text = (FILES / "site.toml").read_text().replace('calibration = "calibration.toml"', "")
    (folder / "site.toml").write_text(text)
    trial = Trial(
        tomllib.loads(text), site=load_site(folder / "site.toml"), link_error_db=2, extra_db=1
    )
    (FILES / "calibration.toml").write_text(trial.text)


def write_state(folder):
    (recording := FILES / "recording.jsonl").unlink(missing_ok=True)
    with surfaces.running(folder, state := folder / "first", "--record", recording) as daemon:
        wait_for(lambda: daemon.is_emitting() and daemon.http.get("/api/events").json())
        wait_for(lambda: daemon.served.truth().delivered_j > 2e-3)
        daemon.served.inject("probe-reads", "p1", w_m2=0.777)
        wait_for(lambda: daemon.status()["state"] == "tripped" and not daemon.is_emitting())
    shutil.copy(state / "state.json", FILES)
    with closing(sqlite3.connect(state / "history.db")) as db:
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    shutil.copy(state / "history.db", FILES)


def loaded_site():
    site = load_site(FILES / "site.toml")
    data = asdict(replace(site, scene=replace(site.scene, link_gains={}), path=None))
    data["scene"]["link_gains"] = {"/".join(k): v for k, v in site.scene.link_gains.items()}
    return {key: value for key, value in data.items() if key not in ("path", "warnings")}


def pin_lines(name, facts):
    (PINS / f"{name}.txt").write_text("".join(f"{fact}\n" for fact in sorted(facts)))


def pin_json(name, data):
    lines = ",\n".join(f"{json.dumps(key)}: {json.dumps(value)}" for key, value in data.items())
    (PINS / f"{name}.json").write_text(f"{{\n{lines}\n}}\n")


def main(folder):
    PINS.mkdir(exist_ok=True)
    pin_json("python", python_api.describe())
    pin_lines("commands", surfaces.command_line())
    write_calibration(folder / "uncalibrated")
    write_state(folder)
    pin_json("site", loaded_site())
    pin_json("history", surfaces.exported(surfaces.stored_state(folder / "old"), folder / "tables"))
    pin_lines("offline", surfaces.offline_json(folder))
    pin_lines("sim", surfaces.keys("sim", surfaces.simulated(folder)))
    pin_lines("demo", surfaces.demo_json())
    pin_lines("commissioning", surfaces.commissioning_json(folder))
    pin_lines("experiment", surfaces.experiment_results(folder / "results")[1])
    with surfaces.running(folder, surfaces.stored_state(folder / "second")) as daemon:
        pin_lines("served", surfaces.served_facts(daemon))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
