"""Quality and speed of planning:  python -m benchmarks.planning [--large] [--indoors] [SITE ...]

Times are processor seconds on one core, certificates included.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import resource
import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np

from benchmarks.layouts import hall, office
from lrec_ctl.physics.assumptions import ordinary_building
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.physics.reflections import reflections
from lrec_ctl.physics.scene import Building, Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.objective import useful_energy_j
from lrec_ctl.planning.planners import make_planner
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.planning.upper_bound import lp_bound_j
from lrec_ctl.site.load import load_site

COMPARED = ("iterative", "from-zero", "equal-power")
CHANGES = ("A minute later", "West half full", "Budget cut by 25%")


def shares_of_the_bound(scene: Scene) -> list[float]:
    request, certificates = PlanRequest.initial(scene), CertificateCache(scene)
    plans = [make_planner(name, scene).plan(request) for name in COMPARED]
    if any(certificates.certificate(plan).bound > request.budget for plan in plans):
        raise SystemExit("a certified planner returned an unsafe plan")
    bound_j = lp_bound_j(scene, request)
    return [useful_energy_j(scene, request, plan) / bound_j for plan in plans]


def print_quality(label: str, scenes: list[Scene]) -> None:
    shares = np.array([shares_of_the_bound(scene) for scene in scenes]).T
    cells = [
        f"{s.min():.1%} to {s.max():.1%}" if len(scenes) > 1 else f"{s[0]:.1%}" for s in shares
    ]
    print(f"| {label} | {' | '.join(cells)} |", flush=True)


def seconds(scene: Scene) -> list[float]:
    """A cold plan, then a re-plan after each change of CHANGES in turn."""
    request, started_s = PlanRequest.initial(scene), time.process_time()
    planner = make_planner("iterative", scene)
    running = planner.plan(request)
    times_s = [time.process_time() - started_s]
    later_j = request.node_energy_j + 60 * Harvest(scene).stored_w(running)
    x_m = np.array([node.position[0] for node in scene.nodes])
    half_j = np.where(x_m < np.median(x_m), [node.capacity_j for node in scene.nodes], later_j)
    for energy_j, share in ((later_j, 1.0), (half_j, 1.0), (half_j, 0.75)):
        changed = replace(request, node_energy_j=energy_j, budget=share * request.budget)
        started_s = time.process_time()
        running = planner.plan(replace(changed, running=running))
        times_s.append(time.process_time() - started_s)
    return times_s


def print_speed(label: str, scenes: list[Scene]) -> None:
    runs = [seconds(scene) for scene in scenes]
    cold_s = median(run[0] for run in runs)
    warm = [
        f"{median(run[k] for run in runs):.2g} s, {median(run[0] / run[k] for run in runs):.1f}x"
        for k in (1, 2, 3)
    ]
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    size = f"{len(scenes[0].chargers):,} / {len(scenes[0].nodes):,}"
    print(
        f"| {label} | {size} | {cold_s:.2g} s | {' | '.join(warm)} | {peak_mb:.0f} MB |", flush=True
    )


def first_plan_s(scene: Scene) -> float:
    reflections.cache_clear()
    started_s = time.process_time()
    make_planner("iterative", scene).plan(PlanRequest.initial(scene))
    return time.process_time() - started_s


def print_indoors(sizes: tuple[tuple[int, int], ...], sites: list[Path]) -> None:
    """The same layouts on open ground and in concrete, then each site in the assumed building."""
    print("| Layout | Chargers | Open ground | Indoors | Ratio | Peak memory |")
    for chargers, seeds in sizes:
        for name, layout in (("hall", hall), ("office", partial(office, nodes_each=10))):
            scenes = [layout(chargers, seed) for seed in range(seeds)]
            runs = [
                (first_plan_s(s), first_plan_s(replace(s, building=Building(3.0)))) for s in scenes
            ]
            open_s, indoors_s = np.median(runs, axis=0)
            peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            times = f"{open_s:.2g} s | {indoors_s:.2g} s | {indoors_s / open_s:.1f}"
            print(f"| {name} | {chargers:,} | {times} | {peak_mb:.0f} MB |", flush=True)
    print(f"\n| Share of the LP bound | {' | '.join(COMPARED)} |")
    for site in map(load_site, sites):
        scene = site.scene
        assumed = ordinary_building(scene.height_m, (c.position[2] for c in scene.chargers))
        print_quality(site.name, [replace(scene, building=scene.building or assumed)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="*", type=Path, metavar="SITE", help="more sites to compare")
    parser.add_argument("--large", action="store_true", help="also 1,000 chargers")
    parser.add_argument("--indoors", action="store_true", help="compare indoors with open ground")
    arguments = parser.parse_args()
    sizes = ((10, 9), (100, 3), (1000, 1))[: 2 + arguments.large]
    if arguments.indoors:
        print_indoors(sizes, arguments.sites)
        return
    print(f"| Layout | Chargers / nodes | Cold | {' | '.join(CHANGES)} | Peak memory |")
    for chargers, seeds in sizes:
        print_speed("hall", [hall(chargers, seed) for seed in range(seeds)])
        print_speed("office", [office(chargers, seed, nodes_each=10) for seed in range(seeds)])
    print(f"\n| Share of the LP bound | {' | '.join(COMPARED)} |")
    for path in arguments.sites:
        site = load_site(path)
        print_quality(site.name, [site.scene])
    print_quality("20 offices, 27 / 54", [office(27, seed) for seed in range(20)])
    print_quality("20 offices, 10 / 40", [office(10, seed, nodes_each=4) for seed in range(20)])
    print_quality("20 halls, 10 / 100", [hall(10, seed) for seed in range(20)])
    print_quality("3 halls, 100 / 1,000", [hall(100, seed) for seed in range(3)])


if __name__ == "__main__":
    main()
