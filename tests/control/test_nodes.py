"""Slow, leaky, flat and dead nodes, judged by the simulator's truth."""

import numpy as np
import pytest

from lrec_ctl.control.demand import Demand
from lrec_ctl.control.status import status_of
from lrec_ctl.physics.levels import PowerLevels
from lrec_drivers.messages import NodeReport
from tests import real_nodes
from tests.disturbances import on_plugs
from tests.real_nodes import HOUR_S, bench_of, outage_s, quick_room
from tests.rooms import site_of

ROOMS = pytest.mark.parametrize("indoors", [False, True], ids=["open", "waves"])


@pytest.mark.parametrize(("store", "indoors"), [("small", False), ("hungry", True)])
def test_nodes_that_report_every_10_to_60_minutes_lose_little_and_none_runs_flat(store, indoors):
    slow, chatty = real_nodes.slow_and_chatty(store, indoors, hours=1.5)
    assert slow.delivered_j > 0.95 * chatty.delivered_j
    assert outage_s(slow) == 0


@ROOMS
@pytest.mark.parametrize("is_stated", [True, False], ids=["stated", "unstated"])
def test_a_flat_node_that_leaks_and_must_boot_is_woken(tmp_path, indoors, is_stated):
    bench = real_nodes.flat_node(tmp_path, indoors, is_stated, seed=1)
    assert real_nodes.wakes_in_s(bench, (1 if is_stated else 2) * HOUR_S)
    assert not any("ample" in line for line in bench.log)


def test_waking_a_dead_node_lets_no_other_run_flat(tmp_path):
    bench = real_nodes.flat_node(tmp_path, indoors=False, is_stated=True)
    bench.sim.inject("node-silent", "n1")
    bench.sim.inject("node-drain", "n5", drain_w=1.5e-4)
    bench.sim.inject("node-energy", "n5", energy_j=0.4)
    bench.advance(HOUR_S)
    truth = bench.sim.truth()
    assert truth.nodes["n1"].delivered_j > 0.05
    assert truth.nodes["n5"].outage_s == 0


# Plans know nothing of fades, so in waves they win on the mean of rooms and not in each.
@pytest.mark.parametrize(("indoors", "seeds"), [(False, [0]), (True, [0, 1, 2])])
def test_where_drain_is_far_above_supply_we_beat_equal_power(indoors, seeds):
    ours, equal = (
        [real_nodes.starved(name, indoors, 0.5, seed) for seed in seeds]
        for name in ("iterative", "equal-power")
    )
    assert outage_s(ours[0]) > 0.9 * 5 * 0.5 * HOUR_S
    assert sum(run.delivered_j for run in ours) > sum(run.delivered_j for run in equal)


def test_a_node_in_a_fade_is_favoured_before_it_runs_flat():
    data = quick_room(True, **real_nodes.STORES["hungry"] | {"initial_j": 0.15})
    assert outage_s(real_nodes.run(data, 1.5, 1, node_leak_w=50e-6, **real_nodes.SLOW)) == 0


def test_a_node_that_stays_silent_after_ample_charge_is_reported_and_retried_with_backoff():
    data = quick_room(capacity_j=0.05, initial_j=0.05)
    data["node"] = data["node"][3:4]
    data["control"] |= {"silent_s": 30, "wake_every_s": 100, "wake_s": 20}
    bench = bench_of(data)
    bench.advance(60)
    assert not bench.on()
    bench.sim.inject("node-silent", "n4")
    assert bench.wait(bench.on, 60) >= 20

    def warnings():
        return [text for text in status_of(bench.snapshot())["warnings"] if "ample" in text]

    bench.wait(warnings, 400)
    assert "silent after ample charge: n4" in warnings()[0]
    pauses_s = []
    for _ in range(3):
        bench.wait(lambda: not bench.on(), 900)
        pauses_s.append(bench.wait(bench.on, 3000))
    assert pauses_s == sorted(pauses_s) and pauses_s[-1] > 4 * pauses_s[0]
    assert sum("ample" in line for line in bench.log) == 1
    bench.sim.repair("node-silent", "n4")
    bench.wait(lambda: not warnings(), 30)
    assert "heard again: n4" in bench.log


@pytest.mark.parametrize("fault", ["leak", "fade"])
def test_a_slow_node_that_leaks_or_lies_in_a_fade_is_kept_alive(fault):
    data = quick_room(capacity_j=0.5, initial_j=0.5, drain_w=5e-5)
    data["node"] = data["node"][3:4]
    bench = bench_of(data, node_period_s=900, node_leak_w=2e-4 if fault == "leak" else 0)
    if fault == "fade":
        bench.sim.inject("node-moved", "n4", position=[5.8, 3.8, 0.3])
    bench.advance(2 * HOUR_S)
    true_j = bench.sim.truth().nodes["n4"].energy_j
    assert true_j > 0.45
    assert bench.snapshot().nodes.energy_j[0] == pytest.approx(true_j, abs=0.02)


class OneNode:
    """`Demand` alone, fed with made-up reports."""

    def __init__(self, **node):
        data = quick_room(**node)
        data["node"] = data["node"][3:4]
        site = site_of(data)
        self.demand, self.now_s = Demand(site, PowerLevels(site.scene.chargers), 0.0), 0.0

    def after(self, span_s, emitting_w=0.0, **report):
        for _ in range(int(span_s / 10)):
            self.demand.update(np.full(3, emitting_w), self.now_s)
            self.now_s += 10
        if report:
            self.demand.add(NodeReport("n4", **report))
        self.demand.update(np.full(3, emitting_w), self.now_s)
        return bool(self.demand.is_silent[0])


@pytest.mark.parametrize("burst", [1, 3])
def test_a_node_is_silent_once_it_has_missed_two_reports_at_its_own_pace(burst):
    node = OneNode()
    for gap_s in 3 * ([1000] + [10] * (burst - 1)):
        node.after(gap_s, energy_j=1)
    assert not node.after(1500)
    assert node.after(1100)


def test_one_outage_is_not_taken_for_a_slow_pace():
    node = OneNode()
    for gap_s in (10, 10, 10, 3000):
        node.after(gap_s, energy_j=1)
    assert not node.after(110)
    assert node.after(20)


def test_harvest_and_drain_are_learnt_from_whole_percents_alone_and_survive_a_new_battery():
    node, true_j = OneNode(capacity_j=5, drain_w=1e-4), 1.0
    for step in range(60):
        emitting_w = 0.5 * (step // 5 % 2)
        node.after(0, emitting_w)
        true_j += (0.4 * node.demand.nodes.model_w[0] - 2e-4) * 600 + 2 * (step == 32)
        node.after(600, emitting_w, energy_j=round(true_j * 20) / 20)
    rates = node.demand.nodes.rates
    assert rates.factor[0] == pytest.approx(0.4, rel=0.15)
    assert rates.drain_for_plans_w()[0] == pytest.approx(2e-4, rel=0.15)


@pytest.mark.filterwarnings("error")
def test_wild_reports_leave_the_estimates_sound():
    node = OneNode(capacity_j=5)
    for energy_j, input_dbm in 20 * [(1e300, 1e300), (-1e300, -1e300), (None, 1e300), (None, None)]:
        node.after(10, 0.5, energy_j=energy_j, input_dbm=input_dbm)
    for _ in range(30):
        node.after(10, energy_j=5)
    assert node.demand.energy_j[0] == pytest.approx(5) and node.demand.wanted_j()[0] == 0


@pytest.mark.parametrize(("period_s", "has_far_plug"), [(10, False), (10, True), (1200, False)])
def test_a_learnt_drain_keeps_a_full_node_fed_while_it_lasts_and_no_longer(period_s, has_far_plug):
    data = quick_room(capacity_j=0.5, initial_j=0.5)
    data["node"] = data["node"][3:4]
    if has_far_plug:
        data["site"]["area"] = [[0, 0], [60, 0], [60, 4], [0, 4]]
        (plug,) = on_plugs({})["charger"]
        data["charger"].append(plug | {"id": "far", "position": [58, 2, 3.55]})
    bench = bench_of(data, node_period_s=period_s)
    bench.sim.inject("node-drain", "n4", drain_w=1e-4)
    bench.advance(2 * HOUR_S)
    assert outage_s(bench.sim.truth()) == 0
    bench.sim.inject("node-drain", "n4", drain_w=0)
    bench.advance(2 * HOUR_S)
    assert not bench.on() or period_s > 10  # A slow node is topped up in any case.
