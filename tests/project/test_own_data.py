"""What the tests on third-party data show, shown again on data of our own."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.layouts import charger
from lrec_ctl import PlanRequest, load_site
from lrec_ctl.physics.scene import Antenna, Harvester, Node
from lrec_ctl.planning.upper_bound import lp_bound_j
from lrec_ctl.safety.certificate.certifier import Certifier
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.simulation.demo import BUILT_IN_SITE
from tests.live import lrec_ctl
from tests.planning import oracle
from tests.planning.sites import ragged_pattern, room
from tests.rooms import favour


def test_the_energy_bound_of_one_charger_is_that_of_friis_at_the_limit():
    node = Node("n", (3.0, 3.0, 0.6), Harvester(6.0, -20.0, ((0.0, 0.5),)), capacity_j=100.0)
    scene = replace(room(charger("c", (3, 3, 2.6))), nodes=(node,))
    eirp_w = scene.budget * 0.4 * 4 * math.pi * 0.6**2 / 2.56
    input_w = eirp_w * 10**0.6 * (299_792_458 / 915e6 / (4 * math.pi * 2.0)) ** 2
    bound_j = lp_bound_j(scene, PlanRequest.initial(scene))
    assert bound_j == pytest.approx(0.5 * input_w * 600, rel=0.01)


@pytest.mark.parametrize("aim", [(1.0, 0.0, 0.0), (0.0, 0.0, -1.0), (0.6, 0.0, -0.8)])
def test_a_measured_pattern_is_bounded_when_its_cuts_are_summed(aim):
    rng, one_watt = np.random.default_rng(0), np.ones(1)
    scene = room(charger("c", (1, 3, 2.4), Antenna(aim, pattern=ragged_pattern(rng))))
    summed = oracle.densest(scene, one_watt, rng, pattern_db=oracle.summed_cuts_db)
    assert Certifier(scene).certify(one_watt).bound >= summed


def test_a_whole_floor_follows_demand_under_the_limit_with_one_charger_late():
    bench = VirtualBench(load_site(BUILT_IN_SITE, wired=True))
    bench.sim.inject("charger-late", "c6", delay_s=0.3)
    bench.advance(10)
    for node in bench.site.scene.nodes[::25]:
        favour(bench, node.id)
        bench.advance(4)
    truth = bench.sim.truth()
    assert truth.delivered_j > 0
    assert truth.switchings > len(truth.chargers)
    assert 0 < truth.peak_exposure <= 1


def test_the_demo_charges_a_site_file_over_both_transports_with_a_late_charger(tmp_path):
    scenario = tmp_path / "late.toml"
    scenario.write_text('version = 1\n[[fault]]\nname = "charger-late"\ndevice = "c2"\n')
    result = lrec_ctl("demo", BUILT_IN_SITE, "--duration", 12, "--scenario", scenario, "--json")
    summary = json.loads(result.stdout)
    assert summary["delivered_j"] > 0, result.stderr
    assert 0 < summary["peak_exposure"] <= 1


def test_calibrate_tells_apart_two_rooms_that_are_not_free_space(tmp_path):
    rows = [
        f"{name},{distance_m},{-30 - 10 * exponent * math.log10(distance_m) + error_db}"
        for name, exponent, scatter_db in (("hall", 1.3, 2), ("office", 3.1, 1))
        for distance_m in (0.5, 1, 2, 4, 8) * 20
        for error_db in (scatter_db, -scatter_db)
    ]
    (path := tmp_path / "readings.csv").write_text("\n".join(["room,distance_m,rssi", *rows]))
    run = lrec_ctl("calibrate", "--csv", path, "--json")
    groups = json.loads(run.stdout)["groups"]
    assert [group["exponent"] for group in groups] == pytest.approx([1.3, 3.1], abs=0.01)
    assert [group["residual_db"] for group in groups] == pytest.approx([2, 1], abs=0.05)
    assert run.stderr.count("the room is not free space") == 2
