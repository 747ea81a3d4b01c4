from types import SimpleNamespace

import numpy as np
import pytest

from lrec_ctl.safety.certificate.boxes import BATCH_PAIRS
from lrec_ctl.safety.certificate.indoors import CellRoots

LIMITS_W_M2 = np.array([[2.0, 4.0], [1.0, 0.5]])


def row_of_cells(gains):
    """Cell n spans x from n to n + 1. One region has all of them, and one has x from 1 to 1.5."""
    count = len(gains)
    low = np.array([np.arange(count), [-9] * count, [-9] * count], float)
    cells = SimpleNamespace(corners=lambda: (low, low + np.array([[1], [18], [18]])))
    field = SimpleNamespace(
        reflections=SimpleNamespace(gains=np.array(gains, float), cells=cells),
        reflected=lambda gains, powers_w: gains @ powers_w,
        reflected_alone=lambda gains: 3 * gains,
    )
    extent = np.array([[0, 0, 0], [1, 0, 0]]).T, np.array([[count, 4, 2], [1.5, 4, 2]]).T
    return CellRoots(field, SimpleNamespace(low=extent[0], high=extent[1], limits_w_m2=LIMITS_W_M2))


def listed(batches):
    """(region, west, east, chargers, reflected) of each box."""
    rows = []
    for b in batches:
        assert (b.low[1:] == 0).all() and (b.high[1:].T == [4, 2]).all()
        near = [tuple(part) for part in np.split(b.charger_index, b.starts[1:])]
        rows += zip(b.region, b.low[0], b.high[0], near, b.reflected, strict=True)
    return rows


def test_each_overlap_of_a_cell_and_a_region_is_a_box_even_a_shared_face_the_most_exposed_first():
    assert listed(row_of_cells([[1, 0], [0, 1], [4, 4]]).together(np.array([2.0, 8.0]))) == [
        (1, 1, 1.5, (0, 1), 8 / 0.5),
        (0, 2, 3, (0, 1), 4 * 2 / 2 + 4 * 8 / 4),
        (0, 1, 2, (0, 1), 8 / 4),
        (1, 1, 1, (0, 1), 2 / 1),
        (0, 0, 1, (0, 1), 2 / 2),
    ]


def test_alone_each_charger_has_each_box_once_and_its_most_exposed_ones_first():
    gains = [[1, 10], [8, 1], [10, 2]]
    rows = listed(row_of_cells(gains).alone())
    overlaps = [(0, 0, 1, 0), (0, 1, 2, 1), (0, 2, 3, 2), (1, 1, 1, 0), (1, 1, 1.5, 1)]
    assert sorted(rows) == [
        (region, west, east, (near,), 3 * gains[cell][near] / LIMITS_W_M2[region, near])
        for region, west, east, cell in overlaps
        for near in (0, 1)
    ]
    assert sorted(row[4] for row in rows[:5]) == [7.5, 12, 15, 24, 60]


@pytest.mark.parametrize("alone", [False, True])
def test_many_cells_come_in_full_batches_of_bounded_size_and_none_is_lost(alone):
    roots = row_of_cells(np.ones((BATCH_PAIRS, 2)))
    sizes = [len(b.charger_index) for b in (roots.alone() if alone else roots.together(np.ones(2)))]
    assert sum(sizes) == 2 * (BATCH_PAIRS + 2) and BATCH_PAIRS <= max(sizes) <= BATCH_PAIRS + 2
