from dataclasses import replace

import numpy as np
import pytest

from benchmarks.layouts import charger, hall, office, rectangle
from lrec_ctl.physics.limits import Band, Limit
from lrec_ctl.physics.scene import Antenna, Pattern, Zone
from lrec_ctl.safety.certificate.bounds import Bounds
from lrec_ctl.safety.certificate.certifier import Certifier
from tests.planning import oracle
from tests.planning.sites import random_site, room

ONE_WATT = np.ones(1)


def at_distance(distance_m, limit_w_m2=0.4):
    return 2.56 / (4 * np.pi * distance_m**2) / limit_w_m2


def assert_sound_and_tight(scene, rng):
    powers_w = rng.uniform(0.01, 2, len(scene.chargers))
    powers_w[1:] *= rng.random(len(powers_w) - 1) < 0.8
    certificate = Certifier(scene).certify(powers_w)
    at = np.array([certificate.at])
    assert certificate.bound >= oracle.densest(scene, powers_w, rng)
    assert certificate.bound <= 1.01 * certificate.found
    assert oracle.protected(scene, at)[0]
    assert certificate.found == pytest.approx(oracle.exposure(scene, powers_w, at)[0])


@pytest.mark.parametrize("seed", range(80))
def test_the_bound_is_above_a_dense_sampling_and_near_a_real_point(seed):
    assert_sound_and_tight(random_site(seed), np.random.default_rng(seed))


@pytest.mark.parametrize("seed", range(6))
def test_the_same_holds_where_far_chargers_are_bounded_together(seed):
    assert_sound_and_tight(random_site(seed, 60, reach_m=30), np.random.default_rng(seed))


@pytest.mark.parametrize("scene", [hall(60), office(60), random_site(3, 60, reach_m=30)])
def test_every_box_bounds_its_own_points_however_many_chargers_are_merged(scene):
    scene = replace(scene, zones=())
    rng, field = np.random.default_rng(0), Certifier(scene).field
    bounds, powers_w = Bounds(field), rng.uniform(0, 1, len(scene.chargers))
    boxes = bounds.roots(alone=False)
    for _ in range(9):
        boxes = boxes.halved(rng.permutation(len(boxes))[:60])
        upper, terms = bounds.upper(boxes, bounds.strength_per_w * powers_w)
        shares = np.clip(rng.uniform(-1, 2, boxes.low.shape), 0, 1)
        points = (boxes.low + shares * (boxes.high - boxes.low)).T
        held = field.volume.holds(points)
        assert (upper >= oracle.exposure(scene, powers_w, points) * (1 - 1e-9))[held].all()
        boxes = bounds.merge_far(boxes, terms, np.full(len(boxes), 10.0))
    assert boxes.counts.mean() < len(scene.chargers) * 0.7


@pytest.mark.parametrize("name", ["SV460-SF2SNM_0920_00T.msi", "B800A065-18-0E.pln"])
@pytest.mark.parametrize("aim", [(1.0, 0.0, 0.0), (0.0, 0.0, -1.0), (0.6, 0.0, -0.8)])
def test_a_measured_pattern_is_bounded_when_its_cuts_are_summed(shared, name, aim):
    rows = [line.split() for line in (shared / "data" / name).read_text().splitlines()]
    losses = [float(row[1]) for row in rows if row and row[0][0].isdigit()]
    antenna = Antenna(aim, pattern=Pattern(tuple(losses[:360]), tuple(losses[360:])))
    scene, rng = room(charger("c", (1, 3, 2.4), antenna)), np.random.default_rng(0)
    summed = oracle.densest(scene, ONE_WATT, rng, pattern_db=oracle.summed_cuts_db)
    assert Certifier(scene).certify(ONE_WATT).bound >= summed
    assert_sound_and_tight(scene, rng)


@pytest.mark.parametrize(("z_m", "nearest_m"), [(2.6, 0.6), (2.1, 0.3), (1.0, 0.3), (-1.0, 1.0)])
def test_one_charger_is_worst_at_the_nearest_protected_point(z_m, nearest_m):
    bound = Certifier(room(charger("c", (3, 3, z_m)))).certify(ONE_WATT).bound
    assert 1 <= bound / at_distance(nearest_m) <= 1.01


@pytest.mark.parametrize("area", [rectangle(8, 0, 12, 6), ((8, 3), (12, 0), (12, 6))])
def test_a_zone_that_only_touches_the_floor_counts_on_its_border(area):
    scene = room(charger("c", (7, 3, 2)), zones=(Zone("next door", area, Limit.flat(0.001)),))
    assert 1 <= Certifier(scene).certify(ONE_WATT).bound / at_distance(1, 0.001) <= 1.01


def moved(scene, east_m, north_m):
    def outline(area):
        return tuple((x + east_m, y + north_m) for x, y in area)

    by_m = np.array([east_m, north_m, 0])
    return replace(
        scene,
        area=outline(scene.area),
        zones=tuple(replace(zone, area=outline(zone.area)) for zone in scene.zones),
        chargers=tuple(replace(c, position=tuple(c.position + by_m)) for c in scene.chargers),
    )


@pytest.mark.parametrize("seed", range(40))
def test_a_site_in_map_coordinates_keeps_its_floor_and_its_zones(seed):
    scene = random_site(seed)
    powers_w = np.ones(len(scene.chargers))
    near, far = Certifier(scene), Certifier(moved(scene, 487_320.3, 8_963_270.1))
    areas_m2 = [sum(r.shape.area for r in c.field.volume.regions()) for c in (near, far)]
    assert areas_m2[1] == pytest.approx(areas_m2[0], abs=1e-4)
    assert 1 - 1e-6 <= far.certify(powers_w).bound / near.certify(powers_w).found <= 1.01


def test_a_pattern_whose_gain_steps_at_the_wall_is_bounded_tightly():
    cut = tuple(float(min(angle, 360 - angle)) / 6 for angle in range(360))
    outwards = Antenna((-1.0, 0.0, 0.0), pattern=Pattern(cut, cut))
    certificate = Certifier(room(charger("c", (0, 3, 1), outwards)), 10**5).certify(ONE_WATT)
    assert certificate.bound <= 1.01 * certificate.found


def test_overlapping_zones_each_give_their_stricter_frequency():
    def zone(west, low_w_m2, high_w_m2):
        bands = (Band(0, 2000, low_w_m2), Band(2000, 1e5, high_w_m2))
        return Zone("z", rectangle(west, 0, west + 4, 6), Limit("bands", bands))

    pair = charger("a", (3.5, 3, 3)), replace(charger("b", (3.5, 3, 3)), frequency_hz=2.45e9)
    scene = room(*pair, zones=(zone(0, 0.01, 1), zone(3, 1, 0.01)))
    certifier = Certifier(scene)
    assert 1 <= certifier.certify(np.ones(2)).bound / (2 * at_distance(1, 0.01)) <= 1.01
    assert [0.01, 0.01] in [r.limits_w_m2.tolist() for r in certifier.field.volume.regions()]


def test_the_plane_of_a_merged_charger_bounds_the_corner_nearest_to_it():
    scene = room(charger("a", (-60, 3, 1)), charger("b", (-70, 3, 1)), charger("c", (4, -80, 1)))
    bounds = Bounds(Certifier(scene).field)
    boxes, strength = bounds.roots(alone=False), bounds.strength_per_w
    merged = bounds.merge_far(boxes, bounds.upper(boxes, strength)[1], np.ones(1))
    nearest = oracle.exposure(scene, np.ones(3), np.array([[0.0, 0.0, 1.0]]))[0]
    assert merged.charger_index.tolist() == [0]
    assert 1 <= bounds.upper(merged, strength)[0][0] / nearest <= 1.03


def test_a_charger_that_can_be_touched_gets_a_huge_bound():
    scene = room(replace(charger("c", (3, 3, 1)), keep_out_m=0.0))
    assert Certifier(scene).certify(ONE_WATT).bound > 1e9


def test_out_of_work_the_bound_is_looser_and_still_sound():
    scene, powers_w = office(20), np.ones(20)
    full, hurried = (Certifier(scene, work).certify(powers_w) for work in (10**7, 100))
    assert hurried.bound > 1.1 * full.bound


def test_a_certificate_depends_on_nothing_that_came_before():
    scene, powers_w = office(8), np.linspace(0.1, 1, 8)
    used = Certifier(scene)
    used.certify(powers_w[::-1])
    used.alone()
    assert used.certify(powers_w) == Certifier(scene).certify(powers_w)


@pytest.mark.parametrize("seed", range(10))
def test_a_bound_scaled_by_the_largest_ratio_of_powers_holds_for_other_powers(seed):
    scene, rng = random_site(seed), np.random.default_rng(seed)
    certified_w, other_w = rng.uniform(0.1, 1, (2, len(scene.chargers)))
    certifier = Certifier(scene)
    scaled = certifier.certify(certified_w).bound * (other_w / certified_w).max()
    assert certifier.certify(other_w).found <= scaled


def test_no_power_no_charger_and_no_protected_point_give_no_exposure():
    fenced = room(replace(charger("c", (4, 3, 1)), keep_out_m=9.0))
    assert Certifier(room()).certify(np.zeros(0)).bound == 0
    assert Certifier(hall(3)).certify(np.zeros(3)).bound == 0
    assert Certifier(fenced).certify(ONE_WATT).bound == 0


@pytest.mark.parametrize("power_w", [np.nan, np.inf, -1.0])
def test_a_power_that_is_no_power_is_refused(power_w):
    with pytest.raises(ValueError, match="negative or not finite"):
        Certifier(hall(1)).certify(np.array([power_w]))
