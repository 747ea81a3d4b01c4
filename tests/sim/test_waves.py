"""The wave field against closed forms, laws that any field obeys, and other solvers."""

import csv
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from lrec_sim.spec import LIGHT_M_S, EnclosureSpec, Material
from lrec_sim.waves.arrivals import Source
from lrec_sim.waves.field import Waves, source_of
from lrec_sim.waves.images import Images
from lrec_sim.waves.materials import MATERIALS, PASSED, REFLECTED, TE, TM, coefficients, step
from lrec_sim.waves.walls import Walls, planar
from tests.sim.rooms import FLOOR, UNIT, charger

CONCRETE, OPEN, METAL = (MATERIALS[name] for name in ("concrete", "open", "metal"))
PERFECT = Material(mirror=1.0)
L_SHAPE = ((0, 0), (9, 0), (9, 4), (5, 4), (5, 8), (0, 8))
OFFICE = ((0, 0), (3, 0), (3, 6), (0, 6))
WAVELENGTH_M = LIGHT_M_S / 915e6


def room(walls=CONCRETE, floor=CONCRETE, ceiling=CONCRETE, area=FLOOR):
    return EnclosureSpec(area, 3.0, walls, floor, ceiling)


def dipole(position, axis=(1, 0, 0)):
    return Source(position, 915e6, axis, lambda toward: np.abs(1 - (toward @ axis) ** 2))


def isotropic(position=(2.03, 1.51, 2.7)):
    return source_of(charger(position=position))


def field(enclosures, source, points, **options):
    return Waves(tuple(enclosures), [source], **options).w_m2_per_w(0, np.array(points))


def scattered(count, low=(0, 0, 0), high=(8, 6, 2)):
    return np.random.default_rng(0).uniform(low, high, (count, 3))


def rms_db(ours, theirs):
    return math.sqrt(np.mean((10 * np.log10(ours / theirs)) ** 2))


def test_with_nothing_to_reflect_it_is_free_space():
    points = scattered(50)
    expected = UNIT / ((points - isotropic().position) ** 2).sum(axis=1)
    assert field([room(OPEN, OPEN, OPEN)], isotropic(), points) == approx(expected, rel=1e-4)


def test_a_conductor_makes_a_standing_wave():
    heights_m = np.linspace(0, 1, 41)
    direct, image = (
        np.exp(-1j * math.tau * d / WAVELENGTH_M) / d for d in (2.5 - heights_m, 2.5 + heights_m)
    )
    found = field([room(OPEN, PERFECT, OPEN)], dipole((4, 3, 2.5)), [(4, 3, z) for z in heights_m])
    assert found == approx(UNIT * np.abs(direct - image) ** 2, abs=1e-5)


def test_a_lossless_slab_keeps_the_power_and_has_a_brewster_angle():
    table = np.abs(coefficients(Material(0.1, 4.0), 915e6)) ** 2
    assert table.sum(axis=0) == approx(1, abs=1e-5)
    brewster = step(np.array(math.cos(math.atan(2))))
    assert table[REFLECTED, TM, brewster] < 1e-5 < 0.1 < table[REFLECTED, TE, brewster]


def test_the_field_is_reciprocal_round_corners_and_through_partitions():
    partitioned = room(area=L_SHAPE), room(MATERIALS["brick"], area=((1, 1), (4, 1.5), (2, 4)))
    walls, rng = Walls(partitioned), np.random.default_rng(1)

    def coupling(sender, receiver):
        point = np.array([receiver.position])
        arrivals = Images(walls, sender).arrivals(planar(point), point[:, 2])
        return arrivals.field.sum(axis=2)[:, 0] @ receiver.polarisation

    there, back = [], []
    for ends in zip(scattered(8, high=(5, 8, 3)), scattered(8, high=(9, 4, 3))[::-1], strict=True):
        axes = rng.normal(size=(2, 3))
        one, other = map(dipole, ends, axes / np.linalg.norm(axes, axis=1, keepdims=True))
        there.append(coupling(one, other))
        back.append(coupling(other, one))
    assert np.linalg.norm(np.subtract(there, back)) < 0.08 * np.linalg.norm(there)


def test_turning_and_moving_the_building_changes_nothing():
    def moved(xy):
        return planar(np.array(xy, dtype=float)) * np.exp(0.7j) + (5e5 - 3e6j)

    points, at = scattered(60, high=(5, 8, 2)), moved((7, 2))
    area = tuple((corner.real, corner.imag) for corner in moved(L_SHAPE))
    elsewhere = np.column_stack([moved(points).real, moved(points).imag, points[:, 2]])
    here = field([room(area=L_SHAPE)], isotropic((7, 2, 2.5)), points)
    assert (
        rms_db(field([room(area=area)], isotropic((at.real, at.imag, 2.5)), elsewhere), here) < 0.7
    )


def test_a_partition_passes_what_its_slab_passes():
    wall = ((-900, -900), (3, -900), (3, 900), (-900, 900))
    rooms = room(OPEN, OPEN, OPEN), room(CONCRETE, OPEN, OPEN, wall)
    passed = abs(coefficients(CONCRETE, 915e6)[PASSED, TE, -1]) ** 2
    assert 0.1 < passed < 0.2
    assert field(rooms, isotropic((5, 3, 1)), [(1, 3, 1)]) == approx(passed * UNIT / 16, rel=0.01)


def test_a_metal_room_is_its_own_box_and_lets_nothing_out():
    office, points = room(METAL, area=OFFICE), scattered(30, high=(3, 6, 2))
    alone = field([office], isotropic(), points, most_bounces=4)
    assert rms_db(field([room(), office], isotropic(), points, most_bounces=4), alone) < 0.3
    assert field([room(), office], isotropic(), scattered(30, (3.1, 0, 0)), furniture=1).max() == 0


def test_the_hidden_leg_of_an_l_gets_less_than_it_would_in_a_box():
    points, source = scattered(200, (3.5, 6, 0), (5, 8, 2)), isotropic((8.5, 3, 2))
    box = ((0, 0), (9, 0), (9, 8), (0, 8))
    hidden, seen = (field([room(area=area)], source, points).mean() for area in (L_SHAPE, box))
    assert 0.01 < hidden / seen < 0.3


def test_a_charger_and_a_point_on_a_wall_are_inside_the_room():
    on, inside = (field([room(METAL)], isotropic((x, 2, 1)), [(8 - x, 3, 1)]) for x in (0, 1e-3))
    assert on == approx(inside, rel=0.05)


def test_sampling_the_paths_of_a_metal_room_keeps_its_power():
    """By the balance of energy, reflections add 4 r / (A (1 - r)) to the mean."""
    points = scattered(400, high=(8, 6, 3))
    direct = field([room(OPEN, OPEN, OPEN)], isotropic(), points)
    found = field([room(METAL, METAL, METAL)], isotropic(), points)
    assert (found - direct).mean() == approx(4 * 0.81 / (180 * 0.19), rel=0.15)


def test_furniture_is_seeded_and_adds_what_was_measured_in_furnished_rooms():
    points = scattered(500, high=(8, 6, 3))
    bare = field([room()], isotropic(), points)
    runs = [field([room()], isotropic(), points, furniture=1, seed=seed) for seed in (1, 1, 2, 3)]
    assert np.array_equal(runs[0], runs[1])
    assert rms_db(runs[1], runs[2]) > 2
    kept_half, kept_bare = (4 * r / (180 * (1 - r)) for r in (0.5, 0.23))
    assert np.mean(runs[1:] - bare) == approx(kept_half - kept_bare, rel=0.1)


@pytest.mark.parametrize(("partitions", "within_db"), [(0, 0.7), (1, 1.3)])
def test_it_agrees_with_sionna_rt_in_an_l_shape_and_through_its_walls(partitions, within_db):
    table = np.loadtxt(Path(__file__).with_name("sionna_l_shape.csv"), delimiter=",")
    office = room(MATERIALS["plasterboard"], area=((1, 3), (3.5, 3), (3.5, 6), (1, 6)))
    rooms = [room(area=L_SHAPE), *[office] * partitions]
    found = field(rooms, isotropic((7.53, 1.51, 2.7)), table[:, :3])
    assert rms_db(found, table[:, 3 + partitions]) < within_db


def reference(shared, name, case):
    with (shared / "rooms/reference" / name).open() as file:
        rows = np.array([row[1:] for row in csv.reader(file) if row[0].startswith(case)], float)
    return rows[:, :3], rows[:, 3]


@pytest.mark.parametrize(
    ("case", "enclosure"),
    [
        ("concrete", room()),
        ("plasterboard", room(MATERIALS["plasterboard"])),
        ("metal-walls", room(PERFECT, ceiling=PERFECT)),
    ],
)
def test_it_agrees_with_sionna_rt(shared, case, enclosure):
    points, expected = reference(shared, "sionna.csv", case)
    assert rms_db(field([enclosure], isotropic(), points, most_bounces=5), expected) < 0.4


@pytest.mark.parametrize(
    ("case", "ground"), [("conductor", PERFECT), ("concrete", replace(CONCRETE, thickness_m=100))]
)
def test_it_agrees_with_nec_2(shared, case, ground):
    points, expected = reference(shared, "nec.csv", case)
    assert rms_db(field([room(OPEN, ground, OPEN)], dipole((0, 0, 2.7)), points), expected) < 0.2
