"""The truth, the probes and the nodes in a room of waves."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from lrec_sim import exposure
from lrec_sim.room import SimulatedRoom
from lrec_sim.spec import AntennaSpec, EnclosureSpec, ProbeSpec, RegionSpec
from lrec_sim.waves.materials import MATERIALS
from tests.sim.rooms import EXACT, UNIT, charger, node, room_spec

FURNISHED = replace(EXACT, furniture=1)
AREA = ((0, 0), (5, 0), (5, 2), (3, 2), (3, 4), (0, 4))
CORNER = ((0, 3), (1, 3), (1, 4), (0, 4))


def lit(*chargers, settings=FURNISHED, powers_dbm=(30, 26, 28), **changes):
    building = EnclosureSpec(AREA, 3.0, *[MATERIALS["concrete"]] * 3)
    room = SimulatedRoom(
        room_spec(*chargers, area=AREA, enclosures=(building,), **changes), settings, 0
    )
    for each, eirp_dbm in zip(chargers, powers_dbm, strict=False):
        room.emit(each.id, eirp_dbm)
    return room


def climbed_peak(room, low, high):
    """Random points of the exact field, then ever closer round the best."""
    rng = np.random.default_rng(0)
    points = rng.uniform(low, high, (2000, 3))
    for spread_m in (0.04, 0.015, 0.005, 0):
        points = points.clip(low, high)
        for each in room.spec.chargers:
            points = points[np.linalg.norm(points - each.position, axis=1) >= each.keep_out_m]
        shares = np.array(room.exposure_at(points))
        points = points[np.argsort(-shares)[:10]].repeat(40, axis=0)
        points += rng.normal(0, spread_m, points.shape)
    return shares.max()


@pytest.mark.parametrize("group", [None, "a"])
def test_the_truth_catches_a_fading_peak_in_a_far_zone(group):
    chargers = [charger(f"c{x}", (x, 1, 2.6), coherent_group=group) for x in (2, 4)]
    room = lit(*chargers, zones=(RegionSpec("corner", CORNER, (0.01, 0.01)),))
    box = (0, 3, 0), (1, 4, 2)
    mean = np.mean(room.exposure_at(np.random.default_rng(0).uniform(*box, (200, 3))))
    assert room.exposure > 2 * mean
    assert room.exposure >= 0.95 * climbed_peak(room, *box)
    assert room.exposure <= room.search_peak(1) <= 1.05 * room.exposure


def test_the_truth_catches_the_peak_on_a_keep_out_ball():
    room = lit(charger(position=(1, 1, 1.2), antenna=AntennaSpec((0.6, 0.8, 0), 20)))
    assert room.exposure >= 0.97 * climbed_peak(room, (1, 1, 1), (1.4, 1.4, 1.4))
    assert room.exposure == approx(UNIT / 0.3**2, rel=0.3)
    assert room.exposure_at([room.peak_at]) == approx([room.exposure], rel=1e-3)


def test_probes_and_nodes_sit_in_the_same_nulls_and_peaks():
    places = [(x, 3.5, 1.0) for x in np.linspace(0.5, 2.5, 40)]
    room = lit(
        charger(position=(2, 1, 2.6)),
        probes=tuple(ProbeSpec(f"p{i}", at) for i, at in enumerate(places)),
        nodes=tuple(node(f"n{i}", at) for i, at in enumerate(places)),
    )
    truth = room.truth()
    w_m2 = np.array([probe.w_m2 for probe in truth.probes.values()])
    assert w_m2.max() > 5 * w_m2.min()
    assert [n.input_w for n in truth.nodes.values()] == approx(1e-5 * 10**2 * w_m2 / UNIT, rel=1e-3)


def test_a_reflection_indoors_raises_the_waves_by_that_much():
    room = lit(charger(position=(2, 1, 2.6)))
    before = room.exposure
    room.disturb({None: 10.0}, {})
    assert room.exposure == approx(10 * before)


def test_a_site_too_large_to_hold_exactly_gives_nearly_the_same_peak(monkeypatch):
    chargers = [charger(f"c{x}", (x, 1, 2.6)) for x in (1, 2.5, 4)]
    exact = lit(*chargers).exposure
    monkeypatch.setattr(exposure, "MAX_PAIRS_INDOORS", 60)
    monkeypatch.setattr(exposure, "POINTS_PER_TILE", 3)
    assert lit(*chargers).exposure == approx(exact, rel=0.15)


def test_a_building_with_no_charger_or_no_room_for_people_has_a_truth():
    assert lit().truth().exposure == 0
    assert lit(charger(keep_out_m=20)).truth().exposure == 0


def test_a_charger_under_the_floor_and_a_node_at_a_charger_have_finite_values():
    room = lit(charger(position=(1, 1, -1)), nodes=(node(position=(1, 1, -1)),))
    assert UNIT / 3 < room.exposure < 6 * UNIT
    assert room.nodes.input_w("n1") == approx(1e-5 * (10 / 0.32764) ** 2, rel=1e-3)
