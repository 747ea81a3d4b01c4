import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from lrec_ctl.physics.field import Field
from lrec_ctl.physics.scene import Antenna
from lrec_ctl.safety.certificate.bounds import INSET_M, Bounds
from lrec_ctl.safety.certificate.boxes import Boxes
from tests.safety.unit.scenes import charger, rectangle, scene, zone

TRIANGLE = ((0, 0), (4, 0), (0, 4))
CUBE = (1, 1, 0), (3, 3, 2)


def site(*positions, each=({},), indoors=False, **changes):
    """One watt gives an exposure of 1 at 1 m. The floor is 4 m square, and 2 m are protected."""
    own = zip(positions, itertools.cycle(each))
    chargers = tuple(charger("c", position=at, **{"keep_out_m": 0.5} | more) for at, more in own)
    field = Field(scene(1 / (2 * math.pi), chargers=chargers, reflection=2, **changes))
    # Bounds asks only whether there are any: each box brings its own.
    field.reflections = indoors
    return Bounds(field)


def boxes_of(bounds, *corners, region=0, reflected=0.0):
    low, high = np.array(corners, float).transpose(1, 2, 0)
    count, chargers = len(corners), bounds.strength_per_w.shape[1]
    near, counts = np.tile(np.arange(chargers), count), np.full(count, chargers)
    return Boxes.fresh(
        low, high, np.zeros(count, int) + region, counts, near, np.full(count, reflected)
    )


def upper(bounds, *corners, **more):
    return bounds.upper(boxes_of(bounds, *corners, **more), bounds.strength_per_w)[0].tolist()


def sample(bounds, *corners, **more):
    """The first box's point, and each box's value."""
    boxes = boxes_of(bounds, *corners, **more)
    points, values = bounds.sample(boxes, bounds.strength_per_w, np.zeros(len(boxes), int))
    return points[:, 0].tolist(), values.tolist()


def merged(bounds, allowed=9.0, boxes=None):
    boxes = boxes or boxes_of(bounds, CUBE)
    terms = bounds.upper(boxes, bounds.strength_per_w)[1]
    return bounds.merge_far(boxes, terms, np.full(len(boxes), allowed))


def near(values, within=1e-5):
    return pytest.approx(values, abs=within)


def test_the_first_boxes_hold_each_region_with_all_chargers_or_with_each_alone():
    bounds = site((1, 1, 3), (2, 2, 3), zones=(zone("z", 0.01, rectangle(1, 2, 3, 9)),))
    together, alone = bounds.roots(False), bounds.roots(True)
    assert near(np.array([[0, 0, 0], [1, 2, 0]])) == together.low.T
    assert near(np.array([[4, 4, 2], [3, 4, 2]])) == together.high.T
    assert (together.counts.tolist(), together.charger_index.tolist()) == ([2, 2], [0, 1, 0, 1])
    assert (alone.region.tolist(), alone.counts.tolist()) == ([0, 0, 1, 1], [1] * 4)


def test_a_box_is_bounded_by_each_charger_at_its_nearest_point_and_by_its_reflections():
    bounds = site((2, 2, 4), (-2, 7, 1))
    assert upper(bounds, CUBE, reflected=0.5) == near([1 / 4 + 1 / 25 + 0.5])


def test_each_box_is_judged_by_the_limit_of_its_own_region():
    zones = (zone("z", 1 / (20 * math.pi)),)
    bounds = site((2, 2, 4), (2, 2, 3), (2, 2, 3), each=[{}, {"exposure_factor": 2}], zones=zones)
    assert upper(bounds, CUBE, CUBE, region=np.array([0, 1])) == near([3.25, 32.5])


def test_the_members_of_a_coherent_group_add_as_amplitudes_and_groups_as_powers():
    groups = [{"coherent_group": name} for name in ("a", "a", "b", "b", "b", None)]
    bounds = site(*[(2, 2, 4)] * 6, each=groups)
    assert upper(bounds, CUBE, ((1, 1, 0), (3, 3, 1))) == near([14 / 4, 14 / 9])


def test_a_beam_counts_in_full_where_it_meets_any_part_of_a_box():
    bounds = site((2.9, 2.9, 12), each=[{"antenna": Antenna(beam_width_deg=2)}])
    assert upper(bounds, CUBE, ((0, 0, 1), (1, 1, 2))) == pytest.approx([1 / 100, 0.01 / 107.22])


def test_nobody_is_nearer_than_the_keep_out_distance_nor_in_a_box_wholly_within_it():
    inside, touching = ((2, 2, 1), (2.2, 2.2, 1.2)), ((2, 2, 1), (2.5, 2, 1))
    bounds = site((2, 2, 1), (2, 2, 1), each=[{}, {"keep_out_m": 0.25}])
    assert upper(bounds, CUBE, inside, touching) == near([20, 0, 20])
    assert upper(site((2, 2, 1), (2, 2, 9)), inside) == [0]


def test_a_box_counts_only_if_it_touches_the_floor():
    corners = [((x, 2, 0), (3, 3, 2)) for x in (2, 2.001)]
    assert upper(site((2, 2, 3), area=TRIANGLE), *corners) == near([1, 0])


def test_a_box_is_sampled_nearest_to_its_strongest_charger_and_just_inside_the_outline():
    assert sample(site((2.5, 2, 4), (2.5, 2, 7)), CUBE) == ([2.5, 2, 2], near([1 / 4 + 1 / 25]))
    for at in [(-2, -2, 0), (6, 6, 2)]:
        point, _ = sample(site(at), ((0, 0, 0), (4, 4, 2)))
        edges = np.clip(at, [INSET_M, INSET_M, 0], [4 - INSET_M, 4 - INSET_M, 2])
        assert point == near(edges, INSET_M / 20)


def test_a_sample_off_a_slanted_outline_is_moved_to_just_inside_it():
    (x, y, z), values = sample(site((4, 5, 1), area=TRIANGLE), ((1, 1, 0), (3, 2.5, 2)), CUBE)
    assert [x, y, z] == near([2.25, 1.75, 1]) and values == near([1 / 13.625, 1 / 13])
    assert (4 - x - y) / math.sqrt(2) == near(INSET_M, INSET_M / 20)


def test_a_part_of_the_floor_as_thin_as_a_line_is_still_sampled():
    spur = ((0, 0), (4, 0), (4, 1e-8), (1, 1e-8), (1, 1), (0, 1))
    assert sample(site((4, 0, 3), area=spur), ((0, 0, 0), (4, 1, 2)))[1] == near([1])


def test_a_region_as_thin_as_a_line_is_sampled_in_its_middle():
    bounds = site((6, 2, 1), zones=(zone("z", 0.01, rectangle(4, 0, 8, 4)),))
    (x, _, _), _ = sample(bounds, ((3, 0, 0), (5, 4, 2)), region=1)
    assert x == near(4, 1e-12)


@pytest.mark.parametrize("at", [(1.25, 1.5, 0.5), (2.9, 2.5, 2.3), (0.8, 0.9, 1.8)])
def test_a_sample_is_moved_to_just_outside_the_keep_out_ball_but_stays_in_its_box(at):
    point, values = sample(site(at), CUBE, ((3.9, 0, 0), (4, 0.1, 0.1)))
    assert 0.5 + INSET_M < math.dist(point, at) < 0.5 + 2.5 * INSET_M and values[0] == near(4)
    assert np.clip(point, *CUBE).tolist() == point


def test_a_box_that_has_room_only_in_its_far_corner_is_sampled_there():
    assert sample(site((1, 1, 1)), ((0.9, 0.65, 1), (1.35, 1.1, 1.1)))[1] == near([4])


def test_a_box_with_no_protected_point_has_no_sample():
    assert sample(site((2, 2, 1), (9, 9, 9)), ((2, 2, 1), (2.2, 2.2, 1.2)))[1] == [-1]


def test_a_point_at_the_keep_out_distance_of_another_charger_is_protected():
    assert sample(site((2, 2, 3), (2, 2, 2.5)), CUBE)[1] == near([1 + 4])


def test_a_sample_weighs_the_beam_at_its_point():
    sideways = Antenna((1, 0, 0), beam_width_deg=20)
    assert sample(site((2, 2, 4), each=[{"antenna": sideways}]), CUBE)[1] == near([0.01 / 4])


def test_indoors_a_sample_keeps_off_the_faces_of_its_box_which_may_be_another_cells():
    bounds = site((0, 2, 4), indoors=True)
    point, values = sample(bounds, CUBE, ((1, 2, 2), (3, 2, 2)), reflected=0.5)
    assert point == near([1 + INSET_M, 2, 2 - INSET_M], 1e-12) and values == near([0.7, 0.7])
    assert sample(bounds, ((1, 1, 0), (1 + INSET_M, 3, 2)))[0][0] == near(1 + INSET_M / 2, 1e-12)


def test_indoors_a_sample_that_left_its_box_does_not_claim_that_boxs_reflections():
    bounds = site((4, 4, 1), indoors=True, area=TRIANGLE)
    assert sample(bounds, ((2.5, 1, 0), (3, 3, 2)), reflected=5)[1] == near([1 / 8])


# Its nearest point of the cube is 20 m away, and the centre 21 m.
FAR, MOST, ANGLE = (23, 2, 1), 1 / 20**2, math.sqrt(3) / 20
SLACK = 4 * MOST * ANGLE**2


def test_a_far_charger_becomes_its_tangent_plane_lifted_by_taylors_remainder():
    boxes = merged(site((2, 2, 3), FAR))
    assert (boxes.charger_index.tolist(), boxes.counts.tolist()) == ([0], [1])
    assert boxes.slope[:, 0] == pytest.approx([2 / 21**3, 0, 0])
    remainder = 6 * MOST / 20**2 * 3 / 2
    assert boxes.far_at(np.array([[2], [2], [1]])) == pytest.approx([1 / 21**2 + remainder])
    assert boxes.slack == pytest.approx([SLACK])


@pytest.mark.parametrize("far", [FAR, (-9, 14, 8), (1, -12, -5)])
def test_a_box_with_a_plane_is_bounded_at_its_worst_corner_and_sampled_half_the_slack_lower(far):
    bounds = site((2, 2, 3), far)
    boxes = merged(bounds)
    corners = np.array(list(itertools.product(*zip(*CUBE, strict=True))), float)
    over = boxes.far_at(corners.T) - 1 / ((corners - far) ** 2).sum(axis=1)
    assert (over >= 0).all() and (over <= boxes.slack).all()
    assert bounds.upper(boxes, bounds.strength_per_w)[0] == near(1 + boxes.far_at(corners.T).max())
    point, value = bounds.sample(boxes, bounds.strength_per_w, np.zeros(1, int))
    assert value == near(1 + boxes.far_at(point) - boxes.slack / 2, 1e-9)


@pytest.mark.parametrize(("allowed", "left"), [(1.01, 1), (0.99, 2)])
def test_each_charger_may_take_its_share_of_the_slack_that_is_left(allowed, left):
    bounds = site((2, 2, 3), FAR)
    boxes = replace(boxes_of(bounds, CUBE), slack=np.array([0.5]), far=np.array([7.0]))
    after = merged(bounds, 0.5 + 2 * SLACK * allowed, boxes)
    assert after.counts == [left] and after.slack == pytest.approx(0.5 + SLACK * (2 - left))
    assert after.far == near(7, 0.01)


def test_a_beam_that_falls_across_a_box_takes_more_slack():
    beam = Antenna((-1, 0, 0), beam_width_deg=120)
    bounds = site((2, 2, 3), FAR, each=[{}, {"antenna": beam}])
    fall = bounds._field.antennas.most_fall(np.ones(1), np.array([1]), np.array([2 * ANGLE]))
    assert 0 < fall < 0.6 and merged(bounds).slack == pytest.approx(SLACK + MOST * fall)


@pytest.mark.parametrize(("keep_out_m", "left"), [(16.5, 1), (16.6, 2)])
def test_a_charger_whose_ball_is_within_a_diagonal_of_the_box_stays(keep_out_m, left):
    assert merged(site((2, 2, 3), FAR, each=[{}, {"keep_out_m": keep_out_m}])).counts == [left]


def test_the_strongest_charger_stays_and_so_do_the_lit_members_of_a_coherent_group():
    assert merged(site(FAR, (22, 2, 1))).charger_index.tolist() == [1]
    group = {"coherent_group": "a"}
    bounds = site((2, 2, 3), FAR, FAR, FAR, each=[{}, group, group | {"exposure_factor": 0}, {}])
    assert merged(bounds).charger_index.tolist() == [0, 1]


def test_the_terms_of_chosen_pairs_stay_together():
    bounds = site((2, 2, 4), (2, 2, 6))
    terms = bounds.upper(boxes_of(bounds, CUBE), bounds.strength_per_w)[1].take(np.array([1]))
    assert [*terms.most, *terms.gain, *terms.nearest_m] == near([1 / 16, 1, 4])
