"""A simulated day on the demo site, healthy and noisy: false alarms, and growth in memory."""

import argparse
import gc
import sys
from collections import Counter
from random import Random

from lrec_ctl.control.signals import Event
from lrec_ctl.simulation.bench import VirtualBench
from lrec_ctl.simulation.demo import BUILT_IN_SITE
from lrec_ctl.simulation.room import RoomSettings
from lrec_ctl.site.load import load_site


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=24)
    hours, rng = parser.parse_args().hours, Random(0)
    settings = RoomSettings(noise=0.05, noise_floor_w_m2=1e-4, background_w_m2=0.002)
    bench = VirtualBench(load_site(BUILT_IN_SITE), settings=settings)
    events = Counter()

    def count(given, now_s, outputs):
        for output in outputs:
            if isinstance(output, Event):
                events[
                    output.text.partition(":")[0] if output.kind == "state" else output.kind
                ] += 1

    bench.listeners.append(count)
    for hour in range(1, hours + 1):
        for _ in range(12):  # Demand moves every five minutes, so that power does.
            busy = rng.choice([0.0, 0.05, 0.3, 1.0])
            for node in bench.site.scene.nodes:
                bench.sim.inject("node-drain", node.id, drain_w=2e-4 * (rng.random() < busy))
            bench.advance(300)
        if hour in (1, hours // 2, hours):
            gc.collect()
            print(f"hour {hour}: {sys.getallocatedblocks():,} blocks of memory in use", flush=True)
    truth = bench.sim.truth()
    print(f"{truth.switchings:,} changes of power, peak {truth.peak_exposure:.1%}; {dict(events)}")
    if events["holding"] or events["tripped"]:
        sys.exit("a false alarm")


if __name__ == "__main__":
    main()
