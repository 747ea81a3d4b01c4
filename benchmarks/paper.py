"""Times `iterative`, certificate included, against the printed algorithm in plain numpy.

Run: python -m benchmarks.paper [--instances N]. Times are CPU seconds on one core.
"""

import argparse
import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.paper import Instance, random_instance, solve

POINTS, STEPS, ITERATIONS = 1000, 100, 100  # the paper's K, l and K'
TARGET_RATIO = 5


def plain_objective(rates: Floats, energy: Floats, room: Floats) -> float:
    initial = energy.sum()
    while True:
        flow = rates * (energy > 1e-12)[:, None] * (room > 1e-12)
        outflow, inflow = flow.sum(axis=1), flow.sum(axis=0)
        giving, taking = outflow > 0, inflow > 0
        if not giving.any():
            return float(initial - energy.sum())
        step = min((energy[giving] / outflow[giving]).min(), (room[taking] / inflow[taking]).min())
        energy, room = energy - step * outflow, room - step * inflow


def plain_iterative_lrec(instance: Instance, rng: np.random.Generator) -> float:
    """One sampled check and one ObjectiveValue a candidate, up to the first unsafe radius."""

    def power(distances: Floats) -> Floats:
        r = radii[:, None]
        return instance.alpha * r**2 / (instance.beta + distances) ** 2 * (distances <= r)

    points = rng.uniform(0, instance.area, (POINTS, 2))
    to_points = np.linalg.norm(instance.chargers[:, None] - points, axis=2)
    radii, best = np.zeros(len(instance.chargers)), 0.0
    for charger in rng.integers(len(radii), size=ITERATIONS):
        best, best_radius = -1.0, 0.0
        for radius in np.linspace(0, instance.farthest[charger], STEPS + 1):
            radii[charger] = radius
            if instance.gamma * power(to_points).sum(axis=0).max() > instance.rho:
                break
            rates = power(instance.distances)
            value = plain_objective(rates, instance.energies, instance.capacities)
            if value > best + 1e-9:
                best, best_radius = value, radius
        radii[charger] = best_radius
    return best


def timed_iterative(instance: Instance) -> tuple[float, float]:
    start = time.process_time()
    answer = solve(instance, "iterative")
    return time.process_time() - start, answer.objective


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, default=10)
    count = max(parser.parse_args().instances, 1)
    plain, ours = [], []
    for seed in range(count):
        start = time.process_time()
        objective = plain_iterative_lrec(random_instance(seed), np.random.default_rng([1, seed]))
        plain.append((time.process_time() - start, objective))
        ours.append(timed_iterative(random_instance(seed)))
    large = [
        timed_iterative(random_instance(seed, chargers=100, nodes=1000, side=5 * 10**0.5))
        for seed in range(min(count, 3))
    ]
    dense = [timed_iterative(random_instance(0, chargers=100, nodes=1000))]

    unit_s = np.mean(ours, axis=0)[0]
    print(f"{'':44}{'seconds':>9}{'ratio':>8}{'objective':>11}")
    for name, runs in (
        ("iterative, 10 chargers and 100 nodes", ours),
        ("printed algorithm in plain numpy, the same", plain),
        ("iterative, 10 times the devices and the area", large),
        ("iterative, 10 times the devices, same area", dense),
    ):
        seconds, objective = np.mean(runs, axis=0)
        print(f"{name:44}{seconds:9.3f}{seconds / unit_s:8.1f}{objective:11.2f}")
    if np.mean(plain, axis=0)[0] < TARGET_RATIO * unit_s:
        sys.exit(f"iterative is less than {TARGET_RATIO} times faster than the printed algorithm")


if __name__ == "__main__":
    main()
