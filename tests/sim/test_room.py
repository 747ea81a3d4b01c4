import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx

from lrec_profiles.errors import InputError
from lrec_sim import exposure
from lrec_sim.antenna import gain
from lrec_sim.room import SimulatedRoom
from lrec_sim.spec import AntennaSpec, ProbeSpec, RegionSpec, RoomSettings
from tests.sim.rooms import EXACT, UNIT, charger, node, room_spec

L_SHAPE = ((0, 0), (9, 0), (9, 4), (5, 4), (5, 8), (0, 8))
TRIANGLE = ((1, 1), (4, 1.5), (2, 4))


def lit(spec, settings=EXACT, seed=0):
    room = SimulatedRoom(spec, settings, seed)
    for each in spec.chargers:
        room.emit(each.id, 30.0)
    return room


def test_a_ceiling_charger_peaks_right_below_itself():
    room = lit(room_spec(charger(position=(2.13, 3.07, 3)), limit=0.4, reflection=2.56))
    assert room.exposure == approx(2.56 * UNIT / 0.4)
    assert room.peak_at == approx((2.13, 3.07, 2))


def test_a_charger_among_people_peaks_on_its_keep_out_ball():
    antenna = AntennaSpec(aim=(0.6, 0.8, 0), beam_width_deg=5)
    assert lit(room_spec(charger(position=(2, 3, 1), antenna=antenna))).exposure == approx(
        UNIT / 0.3**2
    )


def test_a_strict_zone_peaks_at_its_border():
    zone = RegionSpec("desks", ((5, 0), (8, 0), (8, 6), (5, 6)), (0.01,))
    assert lit(room_spec(charger(), zones=(zone,))).exposure == approx(UNIT / 10 / 0.01)


def test_each_charger_counts_against_the_limit_of_its_own_frequency():
    spec = room_spec(charger(), charger("c2"))
    spec = replace(spec, floor=replace(spec.floor, limits_w_m2=(1.0, 0.25)))
    assert lit(spec).exposure == approx(5 * UNIT)


@pytest.mark.parametrize(("group", "times"), [(None, 2), ("a", 4)])
def test_a_coherent_group_adds_as_amplitudes(group, times):
    pair = [charger(name, coherent_group=group) for name in ("c1", "c2")]
    room = lit(room_spec(*pair, probes=(ProbeSpec("p1", (2, 3, 2)),)))
    assert (room.exposure, room.probe_w_m2("p1")) == approx((times * UNIT, times * UNIT))


def test_a_measured_pattern_runs_clockwise_and_downward_and_is_capped():
    horizontal, vertical = [10.0] * 360, [15.0] * 360
    horizontal[0], horizontal[90], vertical[0], vertical[45] = 0, 3, 0, 1
    antenna = AntennaSpec(aim=(1, 0, 0), cuts_db=(tuple(horizontal), tuple(vertical)))
    toward = np.array([(0, -1, 0), (0, 1, 0), (1, 0, -1), (1, 0, 1), (0, 1, 1)], dtype=float)
    assert -10 * np.log10(gain(antenna, toward)) == approx([3, 10, 1, 15, 15])


def test_two_beam_widths_each_lose_3_db_at_half_their_width():
    antenna = AntennaSpec(aim=(1, 0, 0), beam_width_deg=90, vertical_beam_width_deg=60)
    toward = np.array([(1, 1, 0), (math.sqrt(3), 0, 1), (-1, 0, 0)])
    assert -10 * np.log10(gain(antenna, toward)) == approx([3, 3, 20])


def random_spec(seed, count=4):
    rng = np.random.default_rng(seed)
    chargers = []
    for index in range(count):
        aim = rng.normal(size=3) - (0, 0, 0.7)
        width, vertical = rng.choice([None, 8, 30, 70]), rng.choice([None, 20])
        antenna = AntennaSpec(tuple(aim / np.linalg.norm(aim)), width, width and vertical)
        position = tuple(rng.uniform((-1, -1, 1), (10, 9, 3.5)))
        group = rng.choice([None, "a"])
        chargers.append(charger(f"c{index}", position, antenna=antenna, coherent_group=group))
    zone = RegionSpec("zone", TRIANGLE, (rng.choice([0.02, 0.3]),) * count)
    return room_spec(*chargers, area=L_SHAPE, zones=(zone,))


def searched_peak(room, seed):
    """Dense random sampling, then ever closer round the best points."""
    rng, floor = np.random.default_rng(seed), shapely.Polygon(L_SHAPE)
    points = rng.uniform((0, 0, 0), (9, 8, 2.5), (20_000, 3))
    for spread_m in (0.2, 0.05, 0.01, 0.002, 0):
        points[:, 2] = points[:, 2].clip(0, 2)
        points = points[shapely.intersects_xy(floor, *points.T[:2])]
        for each in room.spec.chargers:
            points = points[np.linalg.norm(points - each.position, axis=1) >= each.keep_out_m]
        shares = np.array(room.exposure_at(points))
        points = points[np.argsort(-shares)[:40]].repeat(100, axis=0)
        points += rng.normal(0, spread_m, points.shape)
    return shares.max()


@pytest.mark.parametrize("seed", [*range(15), 59])
def test_the_watched_points_find_the_peak_that_a_dense_search_finds(seed):
    room = lit(random_spec(seed, 1 + seed % 5))
    assert room.exposure >= 0.97 * searched_peak(room, seed)
    assert room.exposure_at([room.peak_at]) == approx([room.exposure], rel=1e-5)


def test_tiles_on_a_large_site_give_the_same_peak(monkeypatch):
    positions = [(5 * x + 2, 5 * y + 2, 3) for x in range(8) for y in range(8)]
    chargers = [
        charger(f"c{i}", at, coherent_group=f"g{i // 2}" if i < 20 else None)
        for i, at in enumerate(positions)
    ]
    zone = RegionSpec("zone", ((20, 20), (24, 20), (24, 24)), (0.2,) * 64)
    spec = room_spec(*chargers, area=((0, 0), (40, 0), (40, 40), (0, 40)), zones=(zone,))
    exact = lit(spec).exposure
    monkeypatch.setattr(exposure, "MAX_PAIRS", 150_000)
    tiled = lit(spec).exposure
    assert tiled != exact
    assert tiled == approx(exact, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_the_default_room_is_within_the_model_and_near_it_in_places(seed):
    spec = replace(random_spec(seed), reflection=2.56)
    points = np.random.default_rng(0).uniform((0, 0, 0), (5, 8, 2), (2000, 3))
    true = np.array(lit(spec, RoomSettings(), seed).exposure_at(points))
    ratios = true / lit(spec).exposure_at(points)
    assert 0.93 < ratios.max() <= 1
    assert ratios.min() < 0.7


def test_a_peak_that_lasts_no_time_is_still_seen_and_time_over_the_limit_adds_up():
    room = SimulatedRoom(room_spec(charger(), charger("c2"), limit=1.5 * UNIT), EXACT, 0)
    room.emit("c1", 30.0)
    room.emit("c2", 30.0)
    room.emit("c1", None)
    room.advance(5)
    assert (room.peak_exposure, room.exposure, room.over_limit_s) == approx((4 / 3, 2 / 3, 0))
    room.emit("c1", 30.0)
    room.advance(7)
    room.emit("c1", None)
    room.emit("c2", None)
    room.advance(9)
    truth = room.truth()
    assert (truth.over_limit_s, truth.exposure, truth.switchings) == (2, 0, 6)
    assert (truth.chargers["c1"].changed_s, truth.chargers["c1"].switch_ons) == (7, 2)


def test_a_node_harvests_by_the_radius_and_spills_when_full():
    room = lit(room_spec(charger(), nodes=(node(capacity_j=0.01, drain_w=2.5e-5),)))
    room.advance(50)
    truth = room.truth().nodes["n1"]
    assert (truth.input_w, truth.energy_j) == approx((1e-5 * 10**2 / 2**2, 0.005))
    room.advance(300)
    assert room.truth().nodes["n1"].energy_j == 0.01
    assert room.delivered_j == approx(0.01 + 300 * 2.5e-5)


def test_a_node_below_its_sensitivity_drains_and_its_outage_is_timed():
    weak = node(sensitivity_dbm=0, initial_j=0.1, drain_w=0.01)
    room = lit(room_spec(charger(), nodes=(weak,)))
    room.advance(25)
    truth = room.truth().nodes["n1"]
    assert (truth.energy_j, truth.delivered_j, truth.outage_s) == approx((0, 0, 15))


def test_a_battery_charger_stops_at_the_instant_when_it_is_empty():
    room = lit(room_spec(charger(energy_j=10, supply_w=2), nodes=(node(),)))
    room.advance(60)
    room.emit("c1", 20.0)
    truth = room.truth()
    assert (truth.exposure, truth.spent_j, truth.chargers["c1"].energy_j) == (0, 10, 0)
    assert truth.delivered_j == approx(1.25e-4 * 10 / 3)


def test_an_interlock_gates_its_charger():
    room = lit(room_spec(charger(interlock="plug")))
    assert room.eirp_dbm("c1") is None
    room.emit("plug", 0.0)
    assert room.eirp_dbm("c1") == 30
    room.emit("plug", None)
    assert room.exposure == 0


def test_link_errors_have_the_spread_asked_for():
    spec = room_spec(charger(), nodes=tuple(node(f"n{i}") for i in range(400)))
    nodes = lit(spec, replace(EXACT, link_error_db=3)).truth().nodes.values()
    assert np.std([10 * math.log10(each.input_w) for each in nodes]) == approx(3, rel=0.1)


def test_a_room_with_nothing_in_it_has_a_truth():
    assert SimulatedRoom(room_spec(), EXACT, -1).truth().exposure == 0


def test_settings_that_are_no_number_are_refused():
    with pytest.raises(InputError, match="noise"):
        RoomSettings(noise=math.nan)
