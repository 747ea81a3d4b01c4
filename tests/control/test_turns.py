"""On/off chargers share the energy, and spare their relays."""

import pytest

from tests.real_nodes import HOUR_S, PLUG_STORES, bench_of, outage_s, two_plugs

# Half of the default 250 a day, and the few that plans may use at once.
PER_HOUR, AT_ONCE = 125 / 24, 4


@pytest.mark.parametrize(("store", "indoors"), [("hungry", True), ("filling", False)])
def test_two_plugs_take_long_and_fair_turns_within_half_of_their_allowance(store, indoors):
    bench = bench_of(two_plugs(indoors, **PLUG_STORES[store]), node_period_s=60)
    bench.advance(2 * HOUR_S)
    truth = bench.sim.truth()
    assert all(4 <= c.switch_ons <= 2 * PER_HOUR + 1 for c in truth.chargers.values())
    least_j, most_j = sorted(node.delivered_j for node in truth.nodes.values())
    assert least_j > 0.6 * most_j and outage_s(truth) == 0
    assert truth.peak_exposure < 1


def test_a_turn_lasts_and_the_other_charger_says_that_it_waits():
    bench = bench_of(two_plugs(**PLUG_STORES["hungry"]))
    bench.wait(lambda: bench.on() == {"c1"}, 30)
    bench.wait(lambda: bench.on() == {"c2"}, 900)
    assert "waiting for its turn" in bench.reason("c1")
    bench.keeps(lambda: bench.on() == {"c2"}, 340)


def test_a_plug_takes_over_at_once_from_one_that_is_lost_in_its_turn():
    bench = bench_of(two_plugs(**PLUG_STORES["hungry"]))
    bench.wait(lambda: bench.on() == {"c1"}, 30)
    bench.wait(lambda: bench.on() == {"c2"}, 900)
    bench.sim.inject("device-missing", "c2")
    bench.wait(lambda: bench.on() == {"c1"}, 200)


@pytest.mark.parametrize(("capacity_j", "rests"), [(0.5, True), (0.05, False)])
def test_a_plug_rests_for_a_full_node_only_if_that_can_wait_for_the_relay(capacity_j, rests):
    data = two_plugs(capacity_j=capacity_j, initial_j=capacity_j)
    data["charger"], data["node"] = data["charger"][:1], data["node"][:1]
    data["node"][0]["position"] = [2.4, 2, 1.5]
    bench = bench_of(data, node_leak_w=1e-4)
    bench.advance(2 * HOUR_S)
    truth = bench.sim.truth()
    switch_ons = truth.chargers["c1"].switch_ons
    assert (switch_ons > 5) == rests and switch_ons <= 2 * PER_HOUR + AT_ONCE
    assert outage_s(truth) == 0
