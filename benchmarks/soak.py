"""A simulated week with 1 dB of probe noise and no operator: false alarms, and growth in memory."""

import argparse
import gc
import sys
from collections import Counter
from random import Random

from lrec_ctl.control.signals import Event
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.simulation.room import RoomSettings
from tests.disturbances import ASIDE, one_probe
from tests.rooms import site_of


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=168)
    parser.add_argument("--indoors", action="store_true")
    options, rng = parser.parse_args(), Random(0)
    hours = options.hours
    settings = RoomSettings(
        noise_db=1, node_period_s=10, noise_floor_w_m2=1e-4, background_w_m2=0.002
    )
    data = one_probe(ASIDE, options.indoors)
    for node in data["node"]:
        node |= {"capacity_j": 0.1, "initial_j": 0.05}
    bench = VirtualBench(site_of(data), settings=settings)
    events = Counter()

    def count(given, now_s, outputs):
        for output in outputs:
            if isinstance(output, Event):
                events[str(output.state or output.kind)] += 1

    bench.listeners.append(count)
    for hour in range(1, hours + 1):
        for _ in range(12):  # Demand moves every five minutes, so that power does.
            busy = rng.choice([0.0, 0.05, 0.3, 1.0])
            for node in bench.site.scene.nodes:
                bench.sim.inject("node-drain", node.id, drain_w=2e-4 * (rng.random() < busy))
            bench.advance(300)
        if hour == 1 or hour % 24 == 0 or hour == hours:
            gc.collect()
            print(
                f"hour {hour}: {sys.getallocatedblocks():,} blocks of memory; {dict(events)}",
                flush=True,
            )
    truth = bench.sim.truth()
    print(f"{truth.switchings:,} changes of power, peak {truth.peak_exposure:.1%}; {dict(events)}")
    if events["holding"] or events["tripped"]:
        sys.exit("a false alarm")


if __name__ == "__main__":
    main()
