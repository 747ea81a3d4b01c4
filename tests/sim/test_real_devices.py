"""Probes, links, clocks and nodes as they are in the field."""

import math
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from lrec_profiles.device import Device
from lrec_profiles.errors import InputError
from lrec_sim.room import SimulatedRoom
from lrec_sim.simulation import Simulation
from tests.sim.rooms import EXACT, UNIT, Host, charger, node, room_spec


def readings_db(fault, seconds=2, settings=EXACT, **params):
    """Five a second, relative to the true field."""
    host = Host(settings=settings)
    host.sim.inject("charger-stuck", "c1")
    if fault:
        host.sim.inject(fault, "p1", **params)
    return np.array([10 * math.log10(r["w_m2"] / UNIT) for r in host.wait(seconds, "p1")])


@pytest.mark.parametrize(
    ("fault", "settings"), [("probe-noisy", EXACT), (None, replace(EXACT, noise_db=1))]
)
def test_probe_noise_is_log_normal(fault, settings):
    errors_db = readings_db(fault, 200, settings)
    assert (errors_db.mean(), errors_db.std()) == approx((0, 1), abs=0.1)


def test_a_shadowed_stuck_or_deaf_probe_reads_low():
    assert readings_db("probe-shadow") == approx([-20] * 10, abs=1e-3)
    assert readings_db("probe-stuck-low", w_m2=UNIT / 10) == approx([-10] * 10, abs=1e-3)
    deaf_db = readings_db("probe-deaf")
    assert len(set(deaf_db)) == 10
    assert deaf_db.max() < -40


def test_fades_are_short_rare_and_go_both_ways():
    errors_db = readings_db("probe-fades", 600, every_s=30).round(3)
    depths_db, counts = np.unique(errors_db[errors_db != 0], return_counts=True)
    assert 15 <= len(depths_db) <= 25
    assert -6 <= depths_db.min() < -3 < 3 < depths_db.max() <= 6
    assert 5 <= np.median(counts) <= counts.max() <= 10


def test_a_slow_probe_keeps_its_period_and_a_lossy_link_loses_some():
    host = Host()
    host.sim.inject("probe-slow", period_s=2)
    assert len(host.wait(200, "p1")) == 100
    host.sim.inject("link-lossy", "p1", share=0.2)
    assert 65 < len(host.wait(200, "p1")) < 95


def test_a_slow_link_has_round_trips_in_its_range():
    host, trips_s = Host(), []
    host.sim.inject("link-slow", "c1")
    for _ in range(30):
        host.ask("c1", cmd="get")
        trips_s.append(next(n for n in range(1, 99) if host.wait(0.01, "c1")) / 100)
    assert 0.1 <= min(trips_s) < 0.25 < 0.35 < max(trips_s) <= 0.51


@pytest.mark.parametrize("rate", [0.97, 1.03])
def test_a_wrong_clock_stretches_a_lease_that_is_already_running(rate):
    host = Host()
    host.set("c1", 30.0)
    host.wait(1)
    host.sim.inject("clock-drift", "c1", rate=rate)
    assert [r["uptime_ms"] for r in host.wait(5, "c1")] == [3000]
    assert host.sim.room.changed_s("c1") == approx(1 + 2 / rate)


def test_chargers_of_one_source_add_as_amplitudes_whatever_the_site_says():
    host = Host()
    host.sim.inject("charger-stuck")
    apart = host.sim.room.exposure_at([(4, 3, 2)])[0]
    host.sim.inject("chargers-coherent", "c1", other="c2")
    assert host.sim.room.exposure_at([(4, 3, 2)])[0] == approx(2 * apart)


def test_a_new_site_limit_judges_the_truth():
    sim = Host().sim
    sim.inject("charger-stuck", "c1")
    sim.inject("site-limit", w_m2=UNIT / 2)
    assert sim.truth().site.exposure == approx(2)


def test_a_flat_node_leaks_is_silent_until_it_boots_and_then_speaks_until_flat():
    spec = room_spec(charger(), nodes=(node(boot_j=0.01),))
    device = Device("n1", "node", "reference", topic="n1")
    sim = Simulation(spec, [device], settings=replace(EXACT, node_leak_w=2.5e-5))

    def heard(to_s):
        return sum(not isinstance(message, bool) for _, message in sim.advance(to_s))

    sim.room.emit("c1", 30.0)  # It harvests 125 uW.
    assert (heard(99.95), heard(109.95)) == (0, 10)
    sim.room.emit("c1", None)
    assert heard(1000) == approx(440, abs=1)
    assert sim.truth().nodes["n1"].outage_s == approx(1000 - 450, abs=0.5)


def test_each_node_has_its_own_slow_period():
    spec = room_spec(nodes=tuple(node(f"n{i}", initial_j=1) for i in range(20)))
    devices = [Device(each.id, "node", "reference", topic=each.id) for each in spec.nodes]
    settings = replace(EXACT, node_period_s=600, node_period_max_s=3600)
    deliveries = Simulation(spec, devices, settings=settings).advance(36_000)[1:]
    counts = np.unique([message.topic for _, message in deliveries], return_counts=True)[1]
    assert 9 <= counts.min() < 15 < 30 < counts.max() <= 60


def test_the_closings_of_an_interlock_are_counted():
    room = SimulatedRoom(room_spec(charger(interlock="plug")), EXACT, 0)
    for level in (0.0, 0.0, None, 0.0):
        room.emit("plug", level)
    assert room.truth().interlock_switch_ons == {"plug": 2}


def test_a_range_that_is_upside_down_is_refused():
    with pytest.raises(InputError, match='"min_s" is above "max_s"'):
        Host().sim.inject("link-slow", min_s=1)
