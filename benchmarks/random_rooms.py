"""Plans random rooms and judges each by the simulator's waves: python -m benchmarks.random_rooms

Chargers can go so high and so low that the limit always binds. A peak is a share of the limit, at
the worst place that a search for that very plan finds, so it is a lower bound.
"""

import argparse
import math
import os
import statistics
import sys
import tempfile
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
import shapely

from lrec_ctl.planning.planners import make_planner
from lrec_ctl.planning.request import PlanRequest
from lrec_ctl.simulation.room import RoomSettings, room_spec
from lrec_ctl.site.load import site_from_data
from lrec_sim.room import SimulatedRoom

PROFILES = {
    "charger.toml": """version = 1
kind = "charger"
transmitter = { frequency_mhz = 915, levels_dbm = { min = -20, max = 50, step = 0.5 } }
control = { protocol = "reference", lease = true }
""",
    "node.toml": """version = 1
kind = "node"
harvester = { gain_dbi = 6, sensitivity_dbm = -90, efficiency = 0.5 }
""",
}
# The ranges of length, width and height, in metres.
SIZES_M = {
    "cell": ((2.5, 4), (2, 3.5), (2.3, 2.8)),
    "office": ((5, 12), (4, 8), (2.5, 3.5)),
    "corridor": ((12, 35), (1.5, 3), (2.4, 3.2)),
    "hall": ((14, 30), (10, 20), (3, 8)),
}
ORDINARY_WALLS = ("concrete", "brick", "plasterboard")
WALLS = (*ORDINARY_WALLS, *ORDINARY_WALLS, "wood", "glass", "metal")


def box(west: float, south: float, east: float, north: float) -> list[list[float]]:
    return [[west, south], [east, south], [east, north], [west, north]]


def random_site(rng: Random) -> tuple[str, dict[str, Any]]:
    kind = rng.choice(["cell", "office", "office", "office", "corridor", "hall"])
    length, width, height = (round(rng.uniform(*span), 2) for span in SIZES_M[kind])
    area, walls = box(0, 0, length, width), rng.choice(WALLS)
    x, y = round(length * rng.uniform(0.3, 0.7), 2), round(width * rng.uniform(0.3, 0.7), 2)
    is_roomy, data = kind in ("office", "hall"), dict[str, Any](version=1)
    if is_roomy and rng.random() < 0.45:
        kind, area[2:3] = f"L-{kind}", [[length, y], [x, y], [x, width]]
    if is_roomy and rng.random() < 0.25:
        kind += "+room"
        data["room"] = [{"name": "a", "area": box(0, 0, x, y), "walls": rng.choice(WALLS[:-1])}]
    inner = shapely.Polygon(area).buffer(-0.1)

    def place(z_m: float) -> list[float]:
        while not inner.contains(at := shapely.Point(rng.random() * length, rng.random() * width)):
            pass
        return [at.x, at.y, z_m]

    def charger(index: int) -> dict[str, Any]:
        is_high, turn = rng.random() < 0.7, rng.uniform(0, math.tau)
        z_m = height - rng.uniform(0.05, 0.4) if is_high else rng.uniform(1, 2.2)
        tilt = rng.uniform(0, 1.3) if is_high else rng.uniform(1.1, 1.7)
        entry = {"id": f"c{index}", "profile": "charger.toml", "position": place(z_m)}
        if rng.random() < 0.7:
            level = math.sin(tilt)
            entry["aim"] = [level * math.cos(turn), level * math.sin(turn), -math.cos(tilt)]
            entry["beam_width_deg"] = rng.uniform(30, 110)
        return entry | {"frequency_mhz": mhz} | ({"coherent_group": "a"} if index < joined else {})

    mhz, joined = rng.choice([868, 915, 915, 2450]), rng.choice([0, 0, 0, 0, 0, 2])
    count = rng.randint(1, 3) if kind == "cell" else rng.choice([1, 2, 3, 4, 6, 8, 12])
    data["charger"] = [charger(index) for index in range(count)]
    data["node"] = [
        {"id": f"n{i}", "profile": "node.toml", "position": place(0.8), "capacity_j": 1e5}
        for i in range(2 * count + 2)
    ]
    if rng.random() < 0.7:
        (east, north, _), half_m = place(0), rng.uniform(0.5, 3)
        corners = box(east - half_m, north - half_m, east + half_m, north + half_m)
        limit = f"{10 ** rng.uniform(-2.5, -0.5):.3g} W/m2"
        data["zone"] = [{"name": "strict", "area": corners, "limit": limit}]
    ceiling = "metal" if walls == "metal" else rng.choice(["concrete", "concrete", "plasterboard"])
    floor = "metal" if walls == "metal" and kind == "cell" else "concrete"
    data["building"] = {"ceiling_m": height, "walls": walls, "floor": floor, "ceiling": ceiling}
    return f"{kind} {length} x {width} x {height} m", data | {
        "site": {"area": area},
        "exposure": {"limit": "2 W/m2"},
    }


def judge(seed: int, folder: Path, effort: float) -> tuple[float, float, str]:
    """The peak, the share of it that the simulator's usual watched points see, and the room."""
    rng = Random(seed)
    name, data = random_site(rng)
    walls, furniture = data["building"]["walls"], float(rng.random() < 0.75)
    spec = room_spec(site_from_data(data, folder))
    # The site file cannot say how an antenna is turned about its aim.
    axes = [(rng.gauss(0, 1), rng.gauss(0, 1), rng.gauss(0, 1)) for _ in spec.chargers]
    turned = [
        replace(charger, antenna=replace(charger.antenna, polarisation=axis))
        for charger, axis in zip(spec.chargers, axes, strict=True)
    ]
    if is_unsaid := walls in ORDINARY_WALLS and "room" not in data and rng.random() < 0.25:
        del data["building"]
    scene = site_from_data(data, folder).scene
    levels = make_planner("iterative", scene, seed).plan(PlanRequest.initial(scene, 600, "energy"))
    settings = replace(RoomSettings.exact(), furniture=furniture)
    room = SimulatedRoom(replace(spec, chargers=tuple(turned)), settings, seed)
    for charger, level in zip(scene.chargers, levels, strict=True):
        room.emit(charger.id, charger.levels_dbm[level - 1] if level else None)
    facts = [
        name,
        walls + " (not stated)" * is_unsaid,
        "furnished" if furniture else "bare",
        f"{sum(levels > 0)} of {len(levels)} on at {scene.chargers[0].frequency_hz / 1e6:g} MHz",
        *["a zone"] * len(scene.zones),
    ]
    peak = room.search_peak(effort)
    return peak, room.exposure / peak if peak else 1.0, ", ".join(facts)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rooms", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--effort", type=float, default=5, help="of the search for each peak")
    args, results, shares = parser.parse_args(), [], []
    with tempfile.TemporaryDirectory() as folder:
        for name, text in PROFILES.items():
            Path(folder, name).write_text(text)
        for seed in range(args.first_seed, args.first_seed + args.rooms):
            peak, share, facts = judge(seed, Path(folder), args.effort)
            results.append((peak, seed))
            shares.append(share)
            print(f"{seed:5}  {peak:5.2f}  {facts}{'  OVER' * (peak > 1)}", flush=True)
    over, (worst, seed) = sum(peak > 1 for peak, _ in results), max(results)
    print(
        f"Simulated: {over} of {len(results)} rooms are over the limit. The worst is {worst:.2f} "
        f"(seed {seed}) and the median {statistics.median(peak for peak, _ in results):.2f}."
    )
    print(
        f"The watched points saw at least 95% of the peak in {sum(s >= 0.95 for s in shares)} "
        f"rooms, and {min(shares):.0%} in the worst."
    )
    sys.exit(over > 0)


if __name__ == "__main__":
    main()
