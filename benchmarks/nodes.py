"""Slow, flat and starved nodes, and plugs that take turns, by the simulator's truth.

Arguments: the simulated hours of each run (default 6), and the number of seeds (default 2).
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

from tests import real_nodes
from tests.real_nodes import HOUR_S, outage_s
from tests.rooms import room_data

ROOMS = {"open ground": False, "waves": True}


def slow(indoors: bool, hours: float, seed: int) -> str:
    results = []
    for store in real_nodes.STORES:
        slow, chatty = real_nodes.slow_and_chatty(store, indoors, hours, seed)
        share = slow.delivered_j / chatty.delivered_j
        results.append(f"{store}: {share:.1%}, {outage_s(slow):.0f} s flat")
    return "; ".join(results)


def flat(indoors: bool, hours: float, seed: int) -> str:
    results = []
    for is_stated in (True, False):
        with tempfile.TemporaryDirectory() as folder:
            bench = real_nodes.flat_node(Path(folder), indoors, is_stated, seed)
        took_s = real_nodes.wakes_in_s(bench, hours * HOUR_S)
        took = "never" if took_s is None else f"{took_s / 60:.0f} min"
        results.append(f"{'with' if is_stated else 'without'} boot_j: {took}")
    return "; ".join(results)


def starved(indoors: bool, hours: float, seed: int) -> str:
    ours, equal = (
        real_nodes.starved(p, indoors, hours, seed) for p in ("iterative", "equal-power")
    )
    return f"{ours.delivered_j / equal.delivered_j:.1%} of equal power"


def turns(indoors: bool, hours: float, seed: int) -> str:
    results = []
    for store, node in real_nodes.PLUG_STORES.items():
        truth = real_nodes.run(real_nodes.two_plugs(indoors, **node), hours, seed)
        per_day = [round(c.switch_ons * 24 / hours) for c in truth.chargers.values()]
        least, most = sorted(n.delivered_j for n in truth.nodes.values())
        results.append(
            f"{store}: {per_day} switch-ons a day, shares {least / most:.2f} to 1, "
            f"{outage_s(truth):.0f} s flat"
        )
    return "; ".join(results)


def turns_under_a_steady_probe(indoors: bool, hours: float) -> str:
    """Its tests spend switch-ons too. It needs the default cycle, and so takes the longest."""
    data = real_nodes.two_plugs(indoors, **real_nodes.PLUG_STORES["hungry"])
    data |= {"control": {}, "probe": [room_data()["probe"][0] | {"position": [3, 2, 1.6]}]}
    truth = real_nodes.run(data, hours, node_period_s=60, noise=0, noise_floor_w_m2=0)
    return f"{[round(c.switch_ons * 24 / hours) for c in truth.chargers.values()]} switch-ons a day"


def main(hours: float = 6, seeds: float = 2) -> None:
    for case, room, seed in product((slow, flat, starved, turns), ROOMS, range(int(seeds))):
        print(f"| {case.__name__} | {room} | {case(ROOMS[room], hours, seed)} |", flush=True)
    for room, indoors in ROOMS.items():
        print(f"| steady probe | {room} | {turns_under_a_steady_probe(indoors, hours / 2)} |")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
