"""The energy that is left under each disturbance, with no operator, by the simulator's truth.

Arguments: the simulated seconds of each run (default 3600), and the number of seeds (default 1).
"""

import sys

from tests.disturbances import DISTURBANCES


def main(duration_s: float = 3600, seeds: float = 1) -> None:
    print("| Disturbance | Room | Energy | Peak exposure | Trips | Switch-ons |")
    for name, disturbance in DISTURBANCES.items():
        for indoors in (False, True):
            for seed in range(int(seeds)):
                calm = disturbance.run(duration_s, indoors, seed, disturbed=False).sim.truth()
                bench = disturbance.run(duration_s, indoors, seed)
                truth = bench.sim.truth()
                trips = sum(line.startswith("tripped") for line in bench.log)
                switch_ons = max(charger.switch_ons for charger in truth.chargers.values())
                print(
                    f"| {name} | {'waves' if indoors else 'open ground'} "
                    f"| {truth.delivered_j / calm.delivered_j:.1%} | {truth.peak_exposure:.0%} "
                    f"| {trips} | {switch_ons} |",
                    flush=True,
                )


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
