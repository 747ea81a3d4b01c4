import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from lrec_ctl.commissioning.calibration.summary import summary_of
from lrec_ctl.commissioning.procedure.session import HaltedError
from lrec_ctl.control.signals import Request
from lrec_ctl.simulation.room import RoomSettings
from lrec_ctl.site.load import load_site
from tests.commissioning.calibration.rooms import Trial, lab_data
from tests.live import Gateway, lrec_ctl
from tests.procedures import quick_data
from tests.rooms import room_data, site_of

EXACT = {"gain_error_db": 0, "link_error_db": 0}


def room_with(data, change):
    site = site_of(data)
    chargers = tuple(map(change, site.scene.chargers))
    return replace(site, scene=replace(site.scene, chargers=chargers))


@pytest.mark.parametrize(
    ("seed", "profile", "noise_db"),
    [(0, "reference-node", 1), (1, "reference-node", 1), (2, "mqtt-node", 0)],
)
def test_calibration_cuts_3_db_of_link_error_threefold_and_the_plan_delivers_more(
    seed, profile, noise_db
):
    trial = Trial(lab_data(seed, profile), seed, noise_db=noise_db, link_error_db=3)
    assert trial.error_db(trial.calibrated) < trial.error_db(trial.site) / 3
    assert trial.delivered_j(trial.calibrated) > trial.delivered_j(trial.site)
    assert trial.bench.sim.truth().peak_exposure <= 1


def test_one_charger_is_on_at_a_time_and_all_end_off():
    counts = []

    def count(bench):
        counts.append(sum(c.eirp_dbm is not None for c in bench.sim.truth().chargers.values()))

    trial = Trial(room_data(), each_cycle=count)
    assert max(counts) == 1 and counts[-1] == 0
    assert [step.charger for step in trial.sweep.steps] == [0] * 4 + [1] * 4 + [2] * 4


def test_the_fit_finds_the_rooms_alpha_and_beta():
    data = lab_data()
    room = room_with(data, lambda c: replace(c, alpha_w=3 * c.alpha_w, beta_m=0.6))
    fitted = Trial(data, room=room, **EXACT).calibrated.scene
    assert fitted.chargers[0].alpha_w == approx(room.scene.chargers[0].alpha_w, rel=0.02)
    assert fitted.chargers[0].beta_m == approx(0.6, rel=0.03)
    assert list(fitted.link_gains.values()) == approx([1] * 32, abs=0.01)


def test_link_errors_alone_do_not_move_beta():
    assert Trial(lab_data(), link_error_db=3).calibrated.scene.chargers[0].beta_m == 0


def test_the_radii_follow_an_amplifier_that_compresses():
    def compressing(charger):
        radii_m = tuple(r * (r / charger.radii_m[0]) ** -0.3 for r in charger.radii_m)
        return replace(charger, radii_m=radii_m)

    room = room_with(room_data(), compressing)
    fitted, true = Trial(room_data(), room=room, **EXACT).calibrated.scene, room.scene
    shapes = [
        np.divide(s.chargers[0].radii_m[:20], s.chargers[0].radii_m[0]) for s in (fitted, true)
    ]
    assert shapes[0] == approx(shapes[1], rel=0.01)


def test_a_field_above_the_model_makes_exposure_stricter_and_a_later_calm_does_not_undo_it():
    trial = Trial(room_data(), extra_db=3, ripple_db=0, gain_error_db=0)
    assert trial.bench.sim.truth().peak_exposure <= 1
    factors = [charger.exposure_factor for charger in trial.calibrated.scene.chargers]
    assert factors == approx([2] * 3, rel=0.05)
    data = room_data() | {"probe": []}
    unwatched = replace(site_of(data), scene=replace(trial.calibrated.scene, probes=()))
    assert trial.run(site_of(data), 10).peak_exposure > 1 >= trial.run(unwatched, 10).peak_exposure
    again = Trial(room_data(), site=trial.calibrated)
    assert [c.exposure_factor for c in again.calibrated.scene.chargers] == factors


def test_a_field_below_the_model_leaves_exposure_as_it_is():
    trial = Trial(room_data(), extra_db=-6)
    assert {charger.exposure_factor for charger in trial.calibrated.scene.chargers} == {1}


def test_a_background_is_not_blamed_on_the_chargers():
    trial = Trial(room_data(), background_w_m2=0.02)
    assert {charger.exposure_factor for charger in trial.calibrated.scene.chargers} == {1}
    assert not trial.sweep.skipped


def test_the_drain_of_a_node_is_measured_and_not_taken_from_the_site():
    data = lab_data(0, "mqtt-node")
    site = site_of(data)
    nodes = tuple(replace(node, drain_w=1e-4) for node in site.scene.nodes)
    trial = Trial(data, room=replace(site, scene=replace(site.scene, nodes=nodes)), link_error_db=3)
    assert trial.sweep.drain_w == approx([1e-4] * 8, rel=0.01)
    assert trial.error_db(trial.calibrated) < 0.1


def test_a_dead_charger_and_a_silent_node_are_named_and_the_rest_is_fitted():
    trial = Trial(room_data(), faults=[("device-missing", "c2"), ("node-silent", "n3")])
    warnings = "\n".join(summary_of(trial.site, trial.sweep, trial.fit)["warnings"])
    assert "c2 was not measured" in warnings and "no reading of n3" in warnings
    assert len(trial.calibrated.scene.link_gains) == 2 * 4
    assert trial.calibrated.scene.chargers[1] == trial.site.scene.chargers[1]


def test_nothing_is_measured_beside_a_charger_that_is_stuck_on():
    trial = Trial(room_data(), faults=[("charger-stuck", "c2")], extra_db=-10)
    assert not trial.sweep.steps
    assert trial.sweep.skipped["c1"] == "c2 may be on; mend that first"


def test_a_silent_probe_means_no_power_and_no_long_wait():
    trial = Trial(room_data(), faults=[("probe-silent", "p2")])
    assert "probe p2 is stale" in trial.sweep.skipped["c3"]
    assert trial.bench.sim.truth().switchings == 0 and trial.bench.now_s < 20


def test_a_stop_halts_the_sweep():
    def stop(bench):
        if bench.now_s > 8:
            bench.request(Request("stop"))

    with pytest.raises(HaltedError, match="stopped by the operator"):
        Trial(room_data(), each_cycle=stop)


@pytest.mark.parametrize("name", ["powercast-lab", "generator-bench"])
def test_the_examples_calibrate_through_their_drivers(name):
    site = load_site(Path(__file__).parents[3] / "examples" / f"{name}.toml")
    trial = Trial(None, site=site, link_error_db=3)
    assert not trial.sweep.skipped and trial.bench.sim.truth().peak_exposure <= 1
    assert np.abs(trial.fit.after_db).max() < 0.5 < np.abs(trial.fit.before_db).max()


def test_calibrate_runs_on_real_ports_and_replaces_no_file_unasked(tmp_path):
    settings = RoomSettings(link_error_db=3, node_period_s=0.25)
    with Gateway(tmp_path, quick_data(), settings=settings) as gateway:
        args = (gateway.site_file, "--state-dir", gateway.state_dir, "--yes", "--levels", 2)
        run = lrec_ctl("calibrate", *args, "--json")
        assert run.returncode == 0, run.stderr
        assert not gateway.on() and gateway.served.truth().peak_exposure <= 1
        summary, switchings = json.loads(run.stdout), gateway.served.truth().switchings
        assert summary["error_db"]["after"] < summary["error_db"]["before"] / 3
        assert Path(summary["plot"]).read_bytes().startswith(b"\x89PNG")
        for more, words in (((), "--force"), (("--force", "--out", gateway.site_file), "input")):
            again = lrec_ctl("calibrate", *args, *more)
            assert again.returncode == 2 and words in again.stderr
        assert gateway.served.truth().switchings == switchings
    named = gateway.site_file.read_text().replace(
        "[site]", '[site]\ncalibration = "served.calibration.toml"'
    )
    gateway.site_file.write_text(named)
    assert len(load_site(gateway.site_file).scene.link_gains) == 2
