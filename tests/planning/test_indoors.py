"""The certificate and the planners on the room model."""

import csv
import tomllib
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from benchmarks.layouts import charger, hall, office, rectangle
from lrec_ctl.physics.assumptions import ordinary_building
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Antenna, Building, Zone
from lrec_ctl.planning.advice import site_warnings
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.objective import useful_energy_j
from lrec_ctl.planning.planners import make_planner
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.planning.upper_bound import lp_bound_j
from lrec_ctl.safety.certificate.certifier import Certifier
from lrec_ctl.site.load import load_site, site_from_data
from tests.planning import oracle
from tests.planning.sites import random_building, room

CONCRETE = Building(3.0)


def plan(scene, name="iterative"):
    return make_planner(name, scene).plan(PlanRequest.initial(scene))


def share_of_bound(scene):
    request = PlanRequest.initial(scene)
    return useful_energy_j(scene, request, plan(scene)) / lp_bound_j(scene, request)


@pytest.mark.parametrize(
    ("seed", "chargers", "reach_m"), [*((seed, 6, 5) for seed in range(16)), (1, 40, 30)]
)
def test_the_bound_is_above_a_dense_search_and_near_a_real_point(seed, chargers, reach_m):
    scene, rng = random_building(seed, chargers, reach_m), np.random.default_rng(seed)
    powers_w = rng.uniform(0.01, 2, len(scene.chargers))
    certificate = Certifier(scene).certify(powers_w)
    at = np.array([certificate.at])
    assert certificate.bound >= oracle.densest(scene, powers_w, rng)
    assert certificate.bound <= 1.01 * certificate.found
    assert oracle.protected(scene, at)[0]
    assert certificate.found == pytest.approx(oracle.exposure(scene, powers_w, at)[0])


@pytest.mark.parametrize("seed", range(4))
def test_each_charger_alone_has_the_bound_that_it_gets_with_the_others_off(seed):
    certifier = Certifier(scene := random_building(seed))
    each = [certifier.certify(powers_w).bound for powers_w in np.eye(len(scene.chargers))]
    assert certifier.alone().bound.max(axis=0) == pytest.approx(each, rel=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_exposure_rises_with_each_power_and_scales_with_all(seed):
    field, rng = Field(scene := random_building(seed)), np.random.default_rng(seed)
    points, powers_w = rng.uniform(-4, 4, (200, 3)), rng.uniform(0, 1, len(scene.chargers))
    exposure = field.exposure(points, powers_w)
    assert field.exposure(points, 3 * powers_w) == pytest.approx(3 * exposure)
    for index, one_w in enumerate(np.eye(len(powers_w))):
        assert (field.exposure(points, powers_w + one_w / 10) > exposure).all()
        alone = field.alone_at(points, np.full(len(points), index))
        assert alone == pytest.approx(field.exposure(points, one_w))
        assert field.probe_tops[:, index] == pytest.approx(field.at_probes_w_m2(one_w))


@pytest.mark.parametrize(("seed", "name"), [(0, "iterative"), (1, "iterative"), (2, "equal-power")])
def test_certified_planners_keep_the_budget(seed, name):
    field = Field(scene := random_building(seed))
    powers_w = field.powers_w(plan(scene, name))
    assert oracle.densest(scene, powers_w, np.random.default_rng(seed)) <= scene.budget


def test_no_safe_plan_beats_the_upper_bound():
    scene = hall(3, levels_dbm=(18.0, 21.0, 23.0, 24.0))
    scene = replace(scene, building=Building(2.7, "metal", "concrete", "metal"))
    certificates, request = CertificateCache(scene), PlanRequest.initial(scene)
    plans = map(np.array, product(range(5), repeat=3))
    ranked = sorted(plans, key=lambda levels: -useful_energy_j(scene, request, levels))
    best = next(levels for levels in ranked if certificates.worst(levels) <= scene.budget)
    assert best.tolist() == plan(scene).tolist() != [4, 4, 4]
    assert useful_energy_j(scene, request, best) <= lp_bound_j(scene, request)


@pytest.mark.parametrize("scene", [hall(10), office(27)])
def test_plans_get_92_percent_of_the_bound(scene):
    assert 0.92 <= share_of_bound(replace(scene, building=CONCRETE)) <= 1


@pytest.mark.parametrize("name", ["intel-lab", "grenoble"])
def test_real_floors_get_92_percent_of_the_bound(shared, name):
    scene = load_site(shared / "sites" / f"{name}.toml").scene
    building = ordinary_building(scene.height_m, (c.position[2] for c in scene.chargers))
    assert 0.92 <= share_of_bound(replace(scene, building=building)) <= 1


def test_plans_keep_the_limit_in_ray_traced_rooms_even_with_the_least_furniture(shared):
    for path in sorted((shared / "rooms").glob("*.toml")):
        data = tomllib.loads(path.read_text())
        data["building"]["furniture"] = "sparse"
        scene = site_from_data(data, path.parent).scene
        powers_w = Field(scene).powers_w(plan(scene))
        _, *spots = csv.DictReader(path.with_suffix(".csv").read_text().splitlines())
        true = np.array([[float(spot[c.id]) for c in scene.chargers] for spot in spots])
        assert 0 < (true @ powers_w).max() <= 1, path.name


def test_check_warns_of_a_large_antenna_and_the_mend_ends_the_warning():
    narrow = charger("yagi", (4, 3, 2.9), Antenna(beam_width_deg=35))
    (warning,) = site_warnings(room(narrow, building=CONCRETE))
    assert '"yagi" outgrows its keep-out of 0.3 m' in warning
    assert "keep_out_m to at least 1," in warning
    assert not site_warnings(room(replace(narrow, keep_out_m=1), building=CONCRETE))


@pytest.mark.parametrize(
    ("position", "part"), [((0.04, 3, 2.6), "wall"), ((4, 3, 2.96), "ceiling"), ((4, 3, 2.6), None)]
)
def test_check_warns_of_metal_close_to_a_charger(position, part):
    scene = room(charger("c", position), limit=Limit.flat(9), building=CONCRETE)
    assert not site_warnings(scene)
    warnings = site_warnings(replace(scene, building=Building(3.0, "metal", "concrete", "metal")))
    assert [f"0.04 m from a metal {part}" in text for text in warnings] == [True] * bool(part)


def test_no_distance_is_advised_where_reflections_bar_a_charger():
    zone = Zone("desks", rectangle(6, 0, 8, 6), Limit.flat(0.001))
    (warning,) = site_warnings(room(charger("c", (1, 3, 2.6)), zones=(zone,), building=CONCRETE))
    assert "most of that is reflected" in warning and "keep_out_m" not in warning
