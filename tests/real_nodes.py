"""Sites whose nodes are slow, flat, leaky or starved, for the tests and the benchmark."""

from dataclasses import replace

from lrec_ctl.simulation.room import RoomSettings
from tests.rooms import Bench, room_data
from tests.site.test_boot_energy import PROFILE

HOUR_S = 3600
SLOW = {"node_period_s": 600, "node_period_max_s": 3600}


def quick_room(indoors=False, **node):
    """The usual room without probes and with a long cycle, in which hours are cheap."""
    data = room_data()
    del data["probe"]
    data["control"] = {"cycle_s": 10, "lease_s": 30}
    data["node"] = [each | node for each in data["node"]]
    if indoors:
        del data["exposure"]["reflection"]
    return data


def bench_of(data, seed=0, **settings):
    return Bench(data, seed=seed, settings=replace(RoomSettings(node_period_s=10), **settings))


def run(data, hours, seed=0, **settings):
    bench = bench_of(data, seed, **settings)
    bench.advance(hours * HOUR_S)
    return bench.sim.truth()


def outage_s(truth):
    return sum(node.outage_s for node in truth.nodes.values())


STORES = {
    "hungry": {"capacity_j": 50, "initial_j": 1, "drain_w": 4e-4},
    # These fill and empty within one of their periods, so plans rest on the estimates.
    "small": {"capacity_j": 1, "initial_j": 0.5, "drain_w": 3e-4},
}


def slow_and_chatty(store, indoors, hours, seed=0):
    """The truth with nodes that report every 10 to 60 minutes, and every minute. All leak."""
    data = quick_room(indoors, **STORES[store])
    paces = SLOW, {"node_period_s": 60}
    return [run(data, hours, seed, node_leak_w=50e-6, **pace) for pace in paces]


def flat_node(folder, indoors, is_stated, seed=0, **settings):
    """n1 needs 0.15 J to speak and leaks 50 uW; a hungry node draws the power away."""
    data = quick_room(indoors)
    # Its own beam gives it two or three times its leak, and the other beam less than its leak.
    x_m = 0.1 if indoors else 1.3
    if indoors:
        data["building"] = {"walls": "plasterboard", "floor": "wood", "ceiling": "plasterboard"}
    data["node"] = [
        data["node"][0] | {"position": [x_m, 2, 1.2], "capacity_j": 1, "initial_j": 0},
        data["node"][4] | {"position": [4, 2, 1.5]},
    ]
    data["charger"] = [
        charger | {"position": [3, 2, 2.8], "aim": [x, 0, -1], "beam_width_deg": 50}
        for charger, x in zip(data["charger"], (-0.25, 0.25), strict=False)
    ]
    if is_stated:
        (profile := folder / "booting.toml").write_text(PROFILE.format(0.15))
        data["node"][0]["profile"] = str(profile)
    bench = bench_of(data, seed, **{"node_leak_w": 50e-6, "node_period_s": 60} | settings)
    bench.sim.inject("node-boot", "n1", boot_j=0.15)
    return bench


def is_heard(bench, row=0):
    return bench.snapshot().nodes.age_s[row] < float("inf")


def wakes_in_s(bench, within_s):
    for _ in range(int(within_s / 60)):
        bench.advance(60)
        if is_heard(bench):
            return bench.now_s
    return None


def starved(planner, indoors, hours, seed=0):
    """The truth where each node drains many times what the limit lets through."""
    data = quick_room(indoors, capacity_j=1, initial_j=0.5, drain_w=1e-2)
    data["control"]["planner"] = planner
    return run(data, hours, seed, node_period_s=60)


def two_plugs(indoors=False, **node):
    """Each transmitter feeds its own node, and the limit has room for one of them at a time."""
    data = quick_room(indoors, **node)
    data["charger"] = [
        {"id": name, "profile": "powercast-tx91501", "control": "tasmota-plug", "topic": name}
        | {"position": [3.0, 2.0, 3.55], "aim": [x, 0, -1]}
        for name, x in (("c1", -0.25), ("c2", 0.25))
    ]
    data["node"] = [
        data["node"][0] | {"position": [0.9, 2, 1.2]},
        data["node"][1] | {"position": [5.3, 2, 1.2]},
    ]
    return data


PLUG_STORES = {
    "hungry": {"capacity_j": 500, "initial_j": 1, "drain_w": 1e-4},
    "filling": {"capacity_j": 0.5, "initial_j": 0.3, "drain_w": 1e-4},
}
