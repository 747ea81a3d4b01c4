"""Calibrates a simulated room, and judges the result by the simulator's truth."""

import tempfile
from copy import deepcopy
from functools import cached_property, partial
from pathlib import Path
from random import Random

import numpy as np

from lrec_ctl.commissioning.calibration.fit import fit_site
from lrec_ctl.commissioning.calibration.pathloss import rms
from lrec_ctl.commissioning.calibration.store import calibration_text
from lrec_ctl.commissioning.calibration.sweep import sweep
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.simulation.room import RoomSettings, simulate
from lrec_ctl.site.load import site_from_data
from tests.procedures import run_procedure, solo_bench
from tests.rooms import room_data, site_of


def lab_data(seed=0, node_profile="reference-node"):
    """Four chargers that share the limit, and eight nodes at random that never fill."""
    data, rng = room_data(), Random(seed)
    data["charger"] = [
        {"id": f"c{i}", "profile": "reference-charger", "position": [x, y, 3], "port": f"/dev/c{i}"}
        for i, (x, y) in enumerate([(2.4, 1.5), (3.6, 1.5), (2.4, 2.5), (3.6, 2.5)], 1)
    ]
    data["node"] = [
        data["node"][0]
        | {"id": f"n{i}", "topic": f"room/n{i}", "profile": node_profile, "drain_w": 2e-5}
        | {"position": [rng.uniform(0.5, 5.5), rng.uniform(0.5, 3.5), rng.uniform(0.7, 1.5)]}
        for i in range(1, 9)
    ]
    return data


def site_with(data, text):
    """The site of `data`, naming a calibration file that holds `text`."""
    data = deepcopy(data)
    data["site"]["calibration"] = "room.calibration.toml"
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "room.calibration.toml").write_text(text, encoding="utf-8")
        return site_from_data(data, Path(folder), wired=True)


class Trial:
    """`room` is the site as it truly is, where that is not as `data` says."""

    def __init__(
        self, data, seed=0, faults=(), room=None, site=None, each_cycle=None, noise_db=0, **settings
    ):
        self.data, self.seed, self.settings = data, seed, RoomSettings(**settings)
        self.site = site or site_of(data)
        self.room = room or self.site
        self.bench = solo_bench(self.site, seed=seed, settings=self.settings)
        if room is not None:
            self.bench.sim = simulate(room, seed, self.settings)
        # The simulator's nodes report exactly, which real ones do not.
        world, rng = self.bench.sim._network.hardware, Random(seed)
        exact_w = world.node_input_w
        world.node_input_w = lambda name: exact_w(name) * 10 ** (rng.gauss(0, noise_db) / 10)
        for fault in faults:
            self.bench.sim.inject(*fault)
        each_cycle = partial(each_cycle, self.bench) if each_cycle else lambda: None
        self.sweep = run_procedure(self.bench, partial(sweep, levels=4, dwell_s=15), each_cycle)
        self.fit = fit_site(self.site, self.sweep)
        self.text = calibration_text(self.fit.calibration)

    @cached_property
    def calibrated(self):
        return site_with(self.data, self.text)

    def error_db(self, site):
        """The rms error of predicted input, with every charger at a random level."""
        room = simulate(self.room, self.seed, self.settings).room
        harvest, rng, errors_db = Harvest(site.scene), Random(0), []
        for _ in range(20):
            levels = [rng.randint(1, len(c.levels_dbm)) for c in site.scene.chargers]
            for charger, level in zip(site.scene.chargers, levels, strict=True):
                room.emit(charger.id, charger.levels_dbm[level - 1])
            true_w = [room.nodes.input_w(node.id) for node in site.scene.nodes]
            errors_db += list(10 * np.log10(harvest.input_w(np.array(levels)) / true_w))
        return rms(np.array(errors_db))

    def run(self, site, duration_s=60):
        bench = VirtualBench(site, self.seed, self.settings)
        bench.advance(duration_s)
        return bench.sim.truth()

    def delivered_j(self, site):
        truth = self.run(site)
        assert truth.peak_exposure <= 1
        return truth.delivered_j
