"""Calibration in a room of waves."""

from copy import deepcopy
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from lrec_ctl.commissioning.calibration.fit import fit_site
from lrec_ctl.commissioning.calibration.summary import summary_of
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.simulation.room import simulate
from tests.commissioning.calibration.rooms import Trial, lab_data, site_with
from tests.rooms import site_of


def office_data():
    """Two beams aimed down, and a concrete room that holds two of the nodes."""
    data = lab_data()
    data["exposure"] = {"limit": "2 W/m2"}
    data["building"] = {"ceiling_m": 3.1}
    data["room"] = [{"name": "store", "area": [[0, 0], [1.5, 0], [1.5, 4], [0, 4]]}]
    data["charger"] = [charger | {"beam_width_deg": 70} for charger in data["charger"][::3]]
    for node, y in zip(data["node"], (1, 3), strict=False):
        node["position"] = [0.7, y, 1]
    return data


@pytest.fixture(scope="module")
def trial():
    """Its probes stand in the deepest null and on the highest peak of a line across the room."""
    data, line = office_data(), [(x, 2.0, 1.0) for x in np.linspace(2, 5.8, 120).tolist()]
    room = simulate(site_of(data)).room
    room.emit("c1", 30.0)
    shares = room.exposure_at(line)
    for probe, at in zip(data["probe"], (np.argmin(shares), np.argmax(shares)), strict=True):
        probe["position"] = line[at]
    return Trial(data)


def test_a_probe_in_a_null_or_on_a_peak_is_normal(trial):
    assert not trial.sweep.skipped and trial.bench.sim.truth().peak_exposure <= 1
    assert {charger.exposure_factor for charger in trial.calibrated.scene.chargers} == {1}
    warnings = summary_of(trial.site, trial.sweep, trial.fit)["warnings"]
    assert not [warning for warning in warnings if "exposure" in warning]


def test_fading_and_walls_go_into_the_links_and_not_into_the_law(trial):
    assert trial.error_db(trial.calibrated) < 0.1 < 2 < trial.error_db(trial.site)
    behind_the_wall = np.arange(8) < 2
    steps = [replace(s, input_dbm=s.input_dbm + 15 * behind_the_wall) for s in trial.sweep.steps]
    stronger = fit_site(trial.site, replace(trial.sweep, steps=steps)).calibration.charger[0]
    usual = trial.fit.calibration.charger[0]
    assert (stronger.alpha_w, stronger.radii) == (usual.alpha_w, usual.radii)
    assert stronger.link_gains_db["n1"] == approx(usual.link_gains_db["n1"] + 15, abs=0.02)


def test_a_measured_link_stays_as_measured_when_walls_are_drawn_later(trial):
    undrawn = deepcopy(trial.data)
    del undrawn["room"]
    scenes = site_with(undrawn, trial.text).scene, trial.calibrated.scene
    without, with_walls = (Harvest(scene).gains(slice(None)) for scene in scenes)
    assert with_walls == approx(without, rel=1e-6)


def test_a_field_above_the_top_of_the_range_makes_exposure_stricter(trial):
    factor = Trial(trial.data, extra_db=8).calibrated.scene.chargers[0].exposure_factor
    assert 1.5 < factor < 10**0.8


def test_a_node_far_under_the_law_is_named_as_in_a_null(trial):
    fit = replace(trial.fit, law_db=np.where(trial.fit.points.node == 3, -9.0, 0.0))
    (warning,) = [w for w in summary_of(trial.site, trial.sweep, fit)["warnings"] if "null" in w]
    assert warning.count(" from c") == warning.count("n4 from c") == 1
