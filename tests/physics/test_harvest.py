from dataclasses import replace

import numpy as np
import pytest

from benchmarks.layouts import charger, hall
from lrec_ctl.physics import harvest
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.scene import Antenna, Harvester
from tests.planning.sites import node, room

ONE_WATT = charger("c", (0, 0, 3), levels_dbm=(30.0,))
ON = np.array([1])


def test_input_is_friis_times_the_beam_and_the_link_gain():
    beam = replace(ONE_WATT, antenna=Antenna(beam_width_deg=90))
    nodes = node("below", (0, 0, 1)), node("aside", (2**0.5, 0, 3 - 2**0.5)), node("n", (0, 0, 1))
    friis_w = 10**0.6 * (299_792_458 / 915e6 / (4 * np.pi * 2)) ** 2
    input_w = Harvest(room(beam, nodes=nodes, link_gains={("c", "n"): 2.0})).input_w(ON)
    assert input_w == pytest.approx(friis_w * np.array([1, 10**-0.3, 2]))


def test_a_node_stores_nothing_beyond_the_radius_and_no_more_within_a_wavelength():
    radius_m = ONE_WATT.radii_m[0]
    nodes = [node(f"n{x}", (x, 0, 3)) for x in (0, 0.3, radius_m, radius_m + 0.01)]
    model = Harvest(room(ONE_WATT, nodes=tuple(nodes)))
    stored_w = model.stored_w(ON)
    assert stored_w[0] == stored_w[1]
    assert stored_w[2:] == pytest.approx([5e-6, 0])
    assert model.reachable.tolist() == [True, True, True, False]


def test_each_node_follows_its_own_curve_which_is_level_beyond_its_ends():
    curved = Harvester(6, -15, ((-10.0, 0.2), (10.0, 0.6)))
    model = Harvest(room(nodes=(node("a", (0, 0, 1)), node("b", (0, 0, 1), harvester=curved))))
    stored_w = [model.converted_w(np.full(2, input_w))[1] for input_w in (2e-5, 5e-5, 1e-3, 1.0)]
    assert stored_w == pytest.approx([0, 1e-5, 4e-4, 0.6])
    assert model.converted_w(np.full(2, 1e-3)) == pytest.approx([5e-4, 4e-4])


def test_a_site_too_large_to_keep_its_gains_gives_the_same_input(monkeypatch):
    scene, levels = replace(hall(80), link_gains={("c3", "n700"): 1e3}), np.full(80, 5)
    kept_w = Harvest(scene).input_w(levels)
    monkeypatch.setattr(harvest, "KEPT_PAIRS", 0)
    assert Harvest(scene).input_w(levels) == pytest.approx(kept_w)
    assert np.flatnonzero(kept_w > 1.0001 * Harvest(hall(80)).input_w(levels)).tolist() == [700]
