import itertools
from dataclasses import replace

import numpy as np
import pytest

from lrec_ctl.safety.certificate.boxes import Boxes


def three(size=(1, 1, 1)):
    """Boxes from (1, 1, 1), (2, 2, 2) and (3, 3, 3), with two, one and three chargers."""
    low = np.tile([1.0, 2, 3], (3, 1))
    counts, near = np.array([2, 1, 3]), np.array([0, 1, 2, 3, 4, 5])
    high = low + np.array(size)[:, None]
    return Boxes.fresh(low, high, np.array([7, 8, 9]), counts, near, np.array([0.1, 0.2, 0.3]))


def with_planes(boxes):
    numbers = np.array([1.0, 2, 3])
    return replace(boxes, far=numbers, slope=np.outer([1, 10, 100], numbers), slack=-numbers)


def test_values_for_chargers_are_gathered_box_by_box():
    boxes, values = three(), np.array([1, 2, 4, 32, 8, 32])
    assert len(boxes) == 3 and boxes.spread(np.array([[5, 6, 7]])).tolist() == [[5, 5, 6, 7, 7, 7]]
    assert boxes.total(values).tolist() == [3, 4, 72]
    assert boxes.any(values == 8).tolist() == [False, False, True]
    assert boxes.largest(values).tolist() == [1, 2, 3]


def test_far_chargers_give_nothing_at_first_and_then_a_plane():
    points = np.full((3, 3), 2.0)
    assert three().far_at(points).tolist() == three().slack.tolist() == [0, 0, 0]
    assert with_planes(three()).far_at(points).tolist() == [223, 446, 669]


def test_a_box_that_is_taken_keeps_all_that_is_its_own():
    taken = with_planes(three((1, 2, 3))).take(np.array([2, 0]))
    assert (taken.charger_index.tolist(), taken.region.tolist()) == ([3, 4, 5, 0, 1], [9, 7])
    assert (taken.low.T.tolist(), taken.high.T.tolist()) == (
        [[3] * 3, [1] * 3],
        [[4, 5, 6], [2, 3, 4]],
    )
    assert taken.far_at(np.ones((3, 2))).tolist() == [336, 112]
    assert (taken.slack.tolist(), taken.reflected.tolist()) == ([-3, -1], [0.3, 0.1])


@pytest.mark.parametrize(
    ("size", "edges"),
    [
        ((2, 2, 2), [(2, 3, 4)] * 3),
        ((10, 6, 7), [(2, 7, 12), (2, 8), (2, 5.5, 9)]),
        ((0, 4, 0), [(2, 2), (2, 4, 6), (2, 2)]),
    ],
)
def test_the_halves_fill_their_box_once_and_a_much_shorter_side_is_not_cut(size, edges):
    halves = three(size).halved(np.array([1]))
    sides = [tuple(zip(*box, strict=True)) for box in zip(halves.low.T, halves.high.T, strict=True)]
    assert sorted(sides) == sorted(itertools.product(*map(itertools.pairwise, edges)))
    assert set(halves.charger_index) == {2} and set(halves.reflected) == {0.2}


def test_each_box_is_cut_by_its_own_shape():
    boxes = three()
    boxes.high[:, 0] = [9, 2, 2]
    assert np.bincount(boxes.halved(np.array([0, 2])).region)[7:].tolist() == [2, 0, 8]
