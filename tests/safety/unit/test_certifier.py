import math
from dataclasses import replace

import numpy as np
import pytest

from lrec_ctl.physics.scene import Building
from lrec_ctl.safety.certificate import certifier as module
from lrec_ctl.safety.certificate.boxes import BATCH_PAIRS, Boxes
from lrec_ctl.safety.certificate.certifier import SMALLEST_M, Certifier, Peaks, tolerance_for
from tests.safety.unit.scenes import charger, rectangle, scene, zone

# One watt then gives an exposure of 1 at 1 m. People reach up to 2 m.
LIMIT_W_M2 = 1 / (4 * math.pi)


def site(*positions, keep_out_m=0.5, **changes):
    chargers = tuple(charger("c", position=at, keep_out_m=keep_out_m) for at in positions)
    return scene(LIMIT_W_M2, chargers=chargers, **changes)


def certify(scene, *powers_w, **options):
    return Certifier(scene, **options).certify(np.array(powers_w, float))


def is_tight(certificate, worst, tolerance=0.002):
    return certificate.found <= worst <= certificate.bound <= certificate.found * (1 + tolerance)


def pairs_tried(certifier, search):
    """The pairs of a box and a charger in each batch."""
    sizes, upper = [], certifier._bounds.upper
    certifier._bounds.upper = lambda b, s: sizes.append(len(b.charger_index)) or upper(b, s)
    search(certifier)
    return sizes


@pytest.mark.parametrize(("at", "nearest_m"), [((1, 3, 4), 2), ((1, 3, 1), 0.5), ((-3, 8, 1), 5)])
def test_one_charger_is_worst_at_the_nearest_protected_point(at, nearest_m):
    certificate = certify(site(at), 3)
    assert is_tight(certificate, 3 / nearest_m**2 * (1 + 1e-10))
    assert math.dist(certificate.at, at) == pytest.approx(nearest_m, rel=1e-3)


def test_two_chargers_are_worst_between_them_where_neither_is():
    assert is_tight(certify(site((1.2, 2, 4), (2.2, 2, 4)), 0.01, 0.01), 0.02 / 4.25)


def test_the_worst_point_may_be_in_a_stricter_zone_far_from_any_charger():
    strict = zone("z", LIMIT_W_M2 / 100, rectangle(3, 0, 4, 4))
    assert is_tight(certify(site((0, 2, 3), zones=(strict,)), 1), 100 / 10)


def test_a_small_site_is_proved_to_a_fifth_of_a_percent_and_a_large_one_to_a_half():
    assert [tolerance_for(chargers) for chargers in (16, 17)] == [0.002, 0.005]


@pytest.mark.parametrize("power_w", [math.nan, math.inf, -1e-9])
def test_a_power_that_is_no_power_is_refused(power_w):
    with pytest.raises(ValueError, match="negative or not finite"):
        certify(site((1, 1, 3), (2, 2, 3)), 1, power_w)


def test_a_charger_that_is_off_adds_nothing():
    assert is_tight(certify(site((1, 1, 3), (2, 2, 2)), 1, 0), 1)


@pytest.mark.parametrize(("power_w", "keep_out_m"), [(0, 0.5), (1, 9)])
def test_no_power_or_no_protected_point_gives_no_exposure(power_w, keep_out_m):
    certificate = certify(site((1, 1, 1), keep_out_m=keep_out_m), power_w)
    assert (certificate.bound, certificate.found) == (0, 0)
    assert certificate.at == pytest.approx((2, 2, 0))


def test_a_site_with_no_charger_has_nothing_to_search():
    assert Certifier(site()).alone().bound.shape == (1, 0)
    assert not len(Certifier(site(building=Building(3))).hot_points(np.zeros(0), 1, 0.1))


def test_a_charger_that_can_be_touched_gets_a_huge_bound():
    with np.errstate(divide="ignore", invalid="ignore"):
        assert certify(site((1, 1, 1), keep_out_m=0), 1).bound > 1e9


def test_out_of_work_the_bound_is_that_of_the_boxes_so_far():
    pair = site((0, 2, 3), (4, 2, 3))
    assert 2 < certify(pair, 1, 1, work=0).bound < 2 * (1 + 1e-8)


@pytest.mark.parametrize(("work", "is_cut"), [(10, False), (10.01, True)])
def test_the_work_allowed_grows_a_tenth_with_each_charger_and_a_box_costs_four_more_than_its_pairs(
    work, is_cut
):
    two_regions = site((0, 2, 3), (4, 2, 3), zones=(zone("z", LIMIT_W_M2 / 2),))
    batches = pairs_tried(Certifier(two_regions, work), lambda c: c.certify(np.ones(2)))
    assert (len(batches) > 1) == is_cut


def test_cutting_stops_as_soon_as_a_real_point_is_near_the_bound():
    assert pairs_tried(Certifier(site((1, 1, 3))), lambda c: c.certify(np.ones(1))) == [1]


def test_each_charger_alone_has_its_own_worst_point_in_each_region():
    strict = zone("z", LIMIT_W_M2 / 10, rectangle(3, 0, 4, 4))
    peaks = Certifier(site((1, 1, 3), (1, 3, 4), (2, 2, 1), zones=(strict,))).alone()
    worst = np.array([[1, 1 / 4, 4], [10 / 5, 10 / 8, 10]])
    assert (peaks.bound > worst).all() and peaks.bound == pytest.approx(worst, rel=1e-6)
    assert peaks.found == pytest.approx(worst, rel=1e-3)
    assert peaks.at[1] == pytest.approx(np.array([[3, 1, 2], [3, 3, 2], [3, 2, 1]]), abs=1e-3)


def test_a_charger_with_no_protected_point_has_found_none():
    assert Certifier(site((1, 1, 1), keep_out_m=9)).alone().found == [[-1]]


@pytest.mark.parametrize(("above", "count"), [(1, 2), (5, 1), (9, 0)])
def test_hot_points_are_one_under_each_charger_that_is_worse_than_asked(above, count):
    certifier = Certifier(site((0, 0, 2.5), (4, 4, 2.5), (0, 4, 2.5)))
    points = certifier.hot_points(np.array([2, 1, 0.01]), above, 0.01)
    assert points == pytest.approx(np.array([[0, 0, 2], [4, 4, 2]])[:count], abs=0.05)


@pytest.mark.parametrize(("above", "count"), [(1.05, 1), (1.2, 0)])
def test_a_point_within_the_tolerance_under_what_is_asked_is_hot_too(above, count):
    # The first box is bounded by 2, and the point under either charger has 1 + 1 / 33.
    certifier = Certifier(site((0, 0, 3), (4, 4, 3)), work=0)
    assert len(certifier.hot_points(np.ones(2), above, 0.1)) == count


def test_a_peak_keeps_the_best_protected_point_that_it_was_shown():
    peaks = Peaks(np.zeros(2), np.full(2, -1.0), np.zeros((2, 3)))
    points = np.tile([1.0, 2, 3], (3, 1))
    peaks.note(np.array([0, 0, 1]), points, np.array([0.0, -1, -1]))
    assert peaks.found.tolist() == [0, -1] and peaks.at[:, 0].tolist() == [1, 0]


def test_far_chargers_are_bounded_together_and_the_bound_stays_sound_and_tight():
    ring = [(2 + 30 * math.cos(n), 2 + 30 * math.sin(n), 2) for n in range(12)]
    certifier, found = Certifier(site((1.5, 2, 4), (2.5, 2, 4), *ring)), []
    sizes = pairs_tried(certifier, lambda c: found.append(c.certify(np.full(14, 0.01))))
    assert is_tight(found[0], max(found[0].found, 0.01 * (2 / 4.25 + 12 / 900)), 0.003)
    assert sizes[-1] % 14


def test_batches_are_of_bounded_size_and_the_most_exposed_is_cut_first():
    def batches(counts, upper):
        corners, index = np.zeros((3, len(counts))), np.arange(len(counts))
        boxes = Boxes.fresh(corners, corners, index, np.array(counts), index, index)
        return [part.tolist() for part in module._batches(boxes, index, np.array(upper))]

    half = BATCH_PAIRS // 2
    assert batches([half] * 2, [2, 1]) == [[0, 1]]
    assert batches([half] * 3, [2, 3, 1]) == [[2, 0], [1]]
    assert batches([9 * half] * 2, [2, 1]) == [[1], [0]]


def test_indoors_the_bound_covers_the_reflected_field_too():
    room = replace(site((0.5, 0.5, 2.5), area=rectangle(0, 0, 1, 1)), building=Building(3))
    certifier = Certifier(room)
    certificate = certifier.certify(np.ones(1))
    points = np.random.default_rng(0).uniform(0, [1, 1, 2], (200, 3))
    assert is_tight(
        certificate, max(certificate.found, *certifier.field.exposure(points, np.ones(1)))
    )
    assert certifier.alone().bound[0, 0] == pytest.approx(certificate.found, rel=0.006)


@pytest.mark.parametrize(("tolerance", "share"), [(0.1, 0.95), (0, 1)])
def test_a_box_too_low_to_look_into_still_counts_in_the_bound(tolerance, share):
    certifier = Certifier(site((1, 1, 3)))
    most = certifier._bounds.strength_per_w[0, 0]
    peaks = certifier._search(np.ones(1), "worst", tolerance, above=share * most)
    assert (peaks.bound[0], peaks.found[0]) == (most, -1)


def test_a_box_whose_bound_is_reached_is_not_cut_even_with_no_tolerance():
    assert pairs_tried(Certifier(site((1, 1, 3))), lambda c: c.hot_points(np.ones(1), 0, 0)) == [1]


def test_a_box_that_never_gets_tight_is_cut_until_its_longest_side_is_the_smallest():
    certifier, sides_m = Certifier(site((1, 1, 1), area=rectangle(0, 0, 4, 3))), []
    upper = certifier._bounds.upper

    def loose_in_one_corner(boxes, strength):
        sides_m.append((boxes.high - boxes.low).max())
        is_corner = (boxes.high == boxes.high.max(axis=1, keepdims=True)).all(axis=0)
        return 99.0 * is_corner, upper(boxes, strength)[1]

    certifier._bounds.upper = loose_in_one_corner
    assert certifier.certify(np.ones(1)).bound >= 99
    assert SMALLEST_M / 2 < sides_m[-1] <= SMALLEST_M
