"""Small experiment files, and what comes of them."""

import csv

import tomlkit

from lrec_ctl.experiments.load import load_experiment
from lrec_ctl.experiments.virtual import run_virtually
from tests.rooms import room_data

ON_SITE = 'version = 1\nsite = "room.toml"\nduration_s = 10\n'
RANDOM = "[random]\nwidth_m = 6\ndepth_m = 5\nchargers = 3\nnodes = 6\n"
LOWEST = """
class Lowest:
    def __init__(self, scene):
        self.count = len(scene.chargers)

    def plan(self, request):
        return [1] * self.count
"""


def write(folder, text, site=None):
    """Beside it is room.toml, with a zone under the chargers."""
    zone = {"name": "desks", "area": [[2, 1], [4, 1], [4, 3], [2, 3]], "limit": "0.3 W/m2"}
    (folder / "room.toml").write_text(tomlkit.dumps(site or room_data() | {"zone": [zone]}))
    (path := folder / "trial.toml").write_text(text)
    return path


def event(name, at_s, **keys):
    return tomlkit.dumps({"event": [{"name": name, "at_s": at_s, **keys}]})


def results(folder, text, site=None):
    return [run_virtually(run) for run in load_experiment(write(folder, text, site)).runs]


def at(result, time_s):
    return next(sample for sample in result.series if sample["time_s"] >= time_s - 1e-9)


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))
