"""Placement beside an even grid and a bound:  python -m benchmarks.placement SITE:HEIGHT ...

It places TX91501s on plugs. `--waves` runs each margin in the simulated room instead, and
`--large` places for ten times the nodes. Times are processor seconds on one core.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import itertools
import math
import resource
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely
import tomlkit

from benchmarks.placement_bounds import fewest_by_highs, fewest_possible
from lrec_ctl import Placement, Scene, place_chargers
from lrec_ctl.commissioning.placing.inputs import PlacementInput, read_input
from lrec_ctl.physics.harvest import Harvest
from lrec_ctl.planning.budgets.needs import needed_input_w
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.simulation.room import RoomSettings, room_spec
from lrec_sim.room import SimulatedRoom

KEYS = {"profile": "powercast-tx91501", "control": "tasmota-plug"}


def placed(site: Path, height_m: float, margin_db: float, seed: int = 0) -> tuple[Placement, float]:
    started_s = time.process_time()
    placement = place_chargers(
        site,
        KEYS["profile"],
        control=KEYS["control"],
        height_m=height_m,
        margin_db=margin_db,
        seed=seed,
    )
    return placement, time.process_time() - started_s


def even_grid(given: PlacementInput, height_m: float) -> Scene:
    """The smallest grid of nearly square cells, aimed down, that feeds every node."""
    scene = given.scene
    low, size = np.min(scene.area, axis=0), np.ptp(scene.area, axis=0)
    shapes = sorted(itertools.product(range(1, 40), repeat=2), key=math.prod)
    for counts in (
        np.array(s) for s in shapes if 2 / 3 <= (size[0] / s[0]) / (size[1] / s[1]) <= 1.5
    ):
        spots = low + (np.indices(counts).reshape(2, -1).T + 0.5) * size / counts
        spots = spots[shapely.intersects_xy(shapely.Polygon(scene.area), *spots.T)]
        grid = replace(
            scene,
            chargers=tuple(replace(given.template, position=(x, y, height_m)) for x, y in spots),
        )
        if (Harvest(grid).input_w(np.ones(len(spots), dtype=int)) >= needed_input_w(scene)).all():
            return grid
    raise SystemExit("no even grid feeds every node")


def compare(site: Path, height_m: float, seeds: int) -> None:
    given = read_input(site, KEYS, None, height_m, on_walls=False)
    runs = [placed(site, height_m, 0, seed) for seed in range(seeds)]
    grid = even_grid(given, height_m)
    exposure = CertificateCache(grid).certificate(np.ones(len(grid.chargers), dtype=int)).bound
    print(
        f"{site.stem}: place {[len(p.chargers) for p, _ in runs]} by seed, "
        f"unfed {max(len(p.shortfalls) for p, _ in runs)}, up to {max(s for _, s in runs):.1f} s; "
        f"even grid {len(grid.chargers)}, at {exposure:.0%} of the limit; "
        f"HiGHS {fewest_by_highs(given)}; none below {fewest_possible(given, height_m)}",
        flush=True,
    )


def in_waves(site: Path, height_m: float, margin_db: float, seeds: int) -> None:
    placement, _ = placed(site, height_m, margin_db)
    scene, starved, peaks = placement.site.scene, [], []
    modelled_w, fades_db = Harvest(scene).input_w(placement.report.levels), []
    for seed in range(seeds):
        room = SimulatedRoom(room_spec(placement.site), RoomSettings(), seed)
        for name, eirp_dbm, _ in placement.report.settings():
            room.emit(name, eirp_dbm)
        input_w = np.array([room.nodes.input_w(node.id) for node in scene.nodes])
        starved.append(int((input_w < needed_input_w(scene)).sum()))
        fades_db += list(10 * np.log10(input_w / modelled_w))
        peaks.append(room.search_peak(effort=3))
    print(
        f"{site.stem} at {margin_db:g} dB: {len(scene.chargers)} chargers, "
        f"{len(placement.shortfalls)} short by the model; of {len(scene.nodes)} nodes, starved "
        f"{starved} by room; true peak {max(peaks):.0%} of the limit; "
        f"input over the model's, least and median: {np.quantile(fades_db, [0, 0.5]).round(1)} dB",
        flush=True,
    )


def tenfold(site: Path, height_m: float, spread: bool) -> None:
    """Ten copies of the nodes: on a floor ten times as large, or moved a little on the same one."""
    scene = read_input(site, KEYS, None, height_m, on_walls=False).scene
    low, size = np.min(scene.area, axis=0), np.ptp(scene.area, axis=0)
    copies = np.array([5, 2] if spread else [1, 1])
    rng, data = np.random.default_rng(0), tomlkit.parse(site.read_text()).unwrap()
    rows = ["id,x,y,z"]
    for copy, node in itertools.product(range(10), scene.nodes):
        shift = size * divmod(copy, 2) if spread else rng.normal(0, 0.5, 2)
        x, y = np.clip(node.position[:2] + shift, low, low + size * copies)
        rows.append(f"{copy}-{node.id},{x:.2f},{y:.2f},{node.position[2]}")
    data["site"]["area"] = (low + size * copies * [[0, 0], [1, 0], [1, 1], [0, 1]]).tolist()
    kind = {key: data["node_table"][0][key] for key in ("profile", "capacity_j", "drain_w")}
    data["node_table"] = [{"file": "nodes.csv"} | kind]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "nodes.csv").write_text("\n".join(rows))
        Path(folder, "site.toml").write_text(tomlkit.dumps(data))
        placement, seconds = placed(Path(folder, "site.toml"), height_m, 0)
    print(
        f"{site.stem}, {len(rows) - 1} nodes on {'ten floors' if spread else 'the same floor'}: "
        f"{len(placement.chargers)} chargers, {len(placement.shortfalls)} unfed, {seconds:.0f} s, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:.0f} MB at most so far",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sites", nargs="+", metavar="SITE:HEIGHT")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--waves", type=float, nargs="+", metavar="MARGIN_DB")
    parser.add_argument("--large", choices=["same-floor", "ten-floors"])
    given = parser.parse_args()
    for name, _, height in (text.rpartition(":") for text in given.sites):
        if given.large:
            tenfold(Path(name), float(height), given.large == "ten-floors")
        for margin_db in given.waves or ():
            in_waves(Path(name), float(height), margin_db, given.seeds)
        if not given.large and not given.waves:
            compare(Path(name), float(height), given.seeds)


if __name__ == "__main__":
    main()
