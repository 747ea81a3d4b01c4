"""Slow, flat and starved nodes, and plugs that take turns, by the simulator's truth.

Arguments: the simulated hours of each run (default 12), and the number of seeds (default 3).
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

from tests import real_nodes
from tests.real_nodes import HOUR_S, outage_s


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


def main(hours: float = 12, seeds: float = 3) -> None:
    for case, indoors in product((slow, flat, starved, turns), (False, True)):
        for seed in range(int(seeds)):
            room = "waves" if indoors else "open ground"
            print(f"| {case.__name__} | {room} | {case(indoors, hours, seed)} |", flush=True)


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
