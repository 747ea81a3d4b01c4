"""The reflected field against worked values, plain sums over images, and measurements."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import rooms
from benchmarks.layouts import charger, rectangle
from lrec_ctl.physics import cells, echoes
from lrec_ctl.physics.antennas import Antennas
from lrec_ctl.physics.assumptions import ordinary_building
from lrec_ctl.physics.enclosures import enclosures
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.materials import diffuse_reflectance
from lrec_ctl.physics.mirrors import FirstReflections
from lrec_ctl.physics.reflections import reflections
from lrec_ctl.physics.scene import Antenna, Building, Probe, Room
from lrec_ctl.physics.walls import WallLoss
from tests.planning.sites import node, room

BEAM = Antenna((0.0, 0.0, -1.0), 60, None, 15)
CONCRETE = Building(3.0)
ELL = ((0, 0), (10, 0), (10, 3), (3, 3), (3, 10), (0, 10))
POINTS = np.random.default_rng(0).uniform(0, (8, 6, 2), (300, 3))
ONE_WATT = np.ones(1)


def first_reflections(building, source, point, size=(8, 6)):
    first = FirstReflections(rectangle(0, 0, *size), building, [source], Antennas([source.antenna]))
    return first.at(np.array(point, dtype=float)[:, None], slice(None), 0.0).item()


def test_a_worked_example_and_the_constants_behind_it():
    found = first_reflections(CONCRETE, charger("c", (2, 1.5, 2.7), BEAM), (7, 5, 1.5))
    assert found == pytest.approx(1.368e-4, rel=0.01)
    means = Antennas([BEAM, Antenna((0.6, 0.8, 0.0), 90), Antenna()]).mean_gain()
    assert means == pytest.approx([0.1126, 0.1948, 1], rel=0.01)
    materials = ["concrete", "brick", "plasterboard", "wood", "glass", "metal", "open"]
    found = [diffuse_reflectance((material,), 915e6) for material in materials]
    assert found == pytest.approx([0.232, 0.253, 0.175, 0.152, 0.132, 0.81, 0], abs=0.002)


def test_first_reflections_match_the_reference_points(shared):
    builds = {"drywall": ("plasterboard",), "steel": ("metal", "concrete", "metal")}
    builds["metal"] = ("metal",) * 3
    for row in csv.DictReader((shared / "rooms/reference/points.csv").read_text().splitlines()):
        place, aim, point = (tuple(float(row[p + a]) for a in "xyz") for p in ("src_", "aim_", ""))
        width = float(row["beam_deg"]) if row["beam_deg"] else None
        source = charger("c", place, Antenna(aim, width, None, float(row["back_db"])))
        building = Building(float(row["room_z"]), *builds.get(row["build"], ()))
        size = float(row["room_x"]), float(row["room_y"])
        found = first_reflections(building, source, point, size)
        assert found == pytest.approx(float(row["images"]), rel=0.02)


def test_few_measured_points_lie_above_the_model(shared):
    techtile = rooms.techtile(shared / "data/techtile_920mhz_single.csv")
    office = rooms.ble_office(shared / "data/ble_2400mhz_office.csv")
    assert (techtile[0], office[0]) == pytest.approx((0.20, 0.44), abs=0.01)
    assert max(techtile[1], office[1]) <= 0.025


@pytest.mark.parametrize("size", [(6, 2.4, 2.4), (30, 3, 3), (40, 30, 5)])
def test_echoes_in_metal_are_near_a_plain_sum_over_all_images(monkeypatch, size):
    for name, weight in (("MIXED", 1), ("GUIDED", 0), ("MODAL", 0)):
        monkeypatch.setattr(echoes, name, weight)
    size, source = np.array(size), charger("c", (1.0, 1.1, 2.2))
    metal = Building(size[2], "metal", "metal", "metal")
    (box,) = enclosures(rectangle(0, 0, *size[:2]), metal, [source])
    points = size * [[0.2, 0.4, 0], [0.9, 0.6, 0]] + [0, 0, 1]
    found = echoes.Echoes(box, 915e6, np.eye(3)).at(
        points[:, :2], 2.0, np.array([source.position]), Antennas([Antenna()]), np.zeros(1, int)
    )
    cell = np.indices((51, 51, 51)).reshape(3, -1).T - 25
    bounces = np.abs(cell).sum(axis=1)
    images = cell * size + np.where(cell % 2, size - source.position, source.position)
    squared_m2 = ((images - points[:, None]) ** 2).sum(axis=2)
    plain = ((bounces > 1) * 0.81**bounces / (4 * np.pi * squared_m2)).sum(axis=1)
    # The factor for the images left out is that of the farthest point, and so high near by.
    assert (found[:, 0] >= 0.8 * plain).all() and (found[:, 0] <= [1.7, 1.25] * plain).all()


@pytest.mark.parametrize("walls", ["concrete", "brick", "plasterboard"])
@pytest.mark.parametrize("hz", [915e6, 2.45e9])
def test_the_assumed_building_is_no_bolder_than_any_that_it_stands_for(walls, hz):
    source = replace(charger("c", (1, 1, 2.6), Antenna((0.8, 0.0, -0.6), 70)), frequency_hz=hz)
    assumed, stated = (
        Field(room(source, building=building)).exposure(POINTS, ONE_WATT)
        for building in (ordinary_building(2.0, [2.6]), Building(2.6, walls, walls, walls))
    )
    assert (assumed >= 0.99 * stated).all()


@pytest.mark.parametrize("place", [(61, 33, 2.7), (0.3, 1, 1.2), (149, 89.5, 2.7)])
def test_wide_cells_hold_the_peak_that_narrow_ones_do_and_little_more(monkeypatch, place):
    source = charger("c", place, Antenna((0.6, 0.0, -0.8), 60))
    site = rectangle(0, 0, 150, 90), 2.0, Building(3.0, "metal"), (source,)
    wide = reflections.__wrapped__(*site)
    monkeypatch.setattr(cells, "FLOOR_CELLS", 16_000)
    narrow = reflections.__wrapped__(*site)
    points = np.clip(place + 3 * (POINTS - (4, 3, 1)), 0, (150, 90, 2))
    assert (wide.at(points) >= 0.9 * narrow.at(points)).all()
    assert wide.gains.max() == pytest.approx(narrow.gains.max(), rel=0.15)


def test_the_model_turns_and_moves_with_the_building():
    def turned(x, y):
        return (0.8 * x - 0.6 * y + 500_000, 0.6 * x + 0.8 * y - 30)

    plain = room(charger("c", (2, 1.5, 2.7)), building=Building(3.0, "metal"))
    area = tuple(turned(*corner) for corner in plain.area)
    other = replace(plain, area=area, chargers=(charger("c", (*turned(2, 1.5), 2.7)),))
    points = np.column_stack([*turned(*POINTS.T[:2]), POINTS[:, 2]])
    expected = Field(plain).exposure(POINTS, ONE_WATT)
    assert Field(other).exposure(points, ONE_WATT) == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("walls", ["plasterboard", "concrete", "metal"])
def test_no_wall_is_counted_on_to_shield_people(walls):
    cell = Room("cell", rectangle(0, 0, 3, 3), 3.0, walls)
    plain, walled = (
        Field(room(charger("c", (1.5, 1.5, 2.6)), building=building)).exposure(POINTS, ONE_WATT)
        for building in (CONCRETE, replace(CONCRETE, rooms=(cell,)))
    )
    assert (walled >= plain * (1 - 1e-9)).all()


def test_both_walls_weaken_a_link_round_a_corner():
    nodes = node("hidden", (1, 9, 0.8)), node("seen", (1, 1, 0.8)), node("on wall", (5, 3, 0.8))
    probes = (Probe("p", nodes[0].position, ()),)
    ground = room(charger("c", (9, 1, 2.6)), area=ELL, nodes=nodes, probes=probes)
    indoors, metal = (replace(ground, building=Building(3.0, w)) for w in ("concrete", "metal"))
    kept = Harvest(indoors).gains(slice(None)) / Harvest(ground).gains(slice(None))
    assert 10 < -10 * np.log10(kept[0, 0]) < 25
    assert kept[1:, 0].tolist() == [1, 1]
    assert Field(metal).probe_gains.item() < Field(ground).probe_gains.item() / 1000


def test_a_wall_that_two_rooms_share_counts_once():
    west, east = Room("w", rectangle(0, 0, 4, 6), 3.0), Room("e", rectangle(4, 0, 8, 6), 3.0)
    one, two = (
        WallLoss(room(charger("c", (1, 3, 2.6)), building=replace(CONCRETE, rooms=rooms)))
        .passed(np.array([[7.0, 3, 1]]))
        .item()
        for rooms in ((west,), (west, east))
    )
    assert one == two < 0.5


def test_side_lobes_raise_the_direct_path_indoors_and_nothing_else():
    behind = np.array([[4.0, 3.0, 2.0]])
    plain = room(charger("c", (4, 3, 1), BEAM), nodes=(node("n", (4, 3, 2)),))
    lobed = replace(plain, chargers=(charger("c", (4, 3, 1), replace(BEAM, side_lobe_db=10)),))
    assert Field(lobed).exposure(behind, ONE_WATT) == Field(plain).exposure(behind, ONE_WATT)
    plain, lobed = (replace(scene, building=CONCRETE) for scene in (plain, lobed))
    ratios = np.divide(Field(lobed).paths(behind), Field(plain).paths(behind)).ravel()
    assert ratios == pytest.approx([10**0.5, 1])
    assert Harvest(lobed).gains(slice(None)) == Harvest(plain).gains(slice(None))
