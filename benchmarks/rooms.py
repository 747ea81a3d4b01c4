"""The room model against measurements:  python -m benchmarks.rooms TECHTILE.csv BLE_OFFICE.csv

Neither set has an absolute scale, so free space is fitted to the median of the nearest points.
"""

import argparse
import csv
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.layouts import charger, rectangle
from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.limits import Limit
from lrec_ctl.physics.scene import Antenna, Building, Scene


def techtile(path: Path) -> tuple[float, float]:
    """The walk under one ceiling antenna, taken as a 70 degree beam in concrete."""
    points, sources, who, watts = _read(path, "tx_", "power_dbm", run="D07-walk")
    scene = _scene((8.4, 4, 2.4), sources, Antenna((0, 0, -1), 70, None, 15), 920e6)
    distance_m = np.linalg.norm(points - sources[who], axis=1)
    return _shares_above(scene, points, who, watts, distance_m <= np.quantile(distance_m, 0.2))


def ble_office(path: Path) -> tuple[float, float]:
    """Links are reciprocal, so each receiver stands for a charger without a beam, in concrete."""
    points, sources, who, watts = _read(path, "rx_", "rssi_dbm")
    scene = _scene((20.7, 17.6, 3), sources, Antenna(), 2.44e9)
    near = np.linalg.norm(points - sources[who], axis=1) < 3
    return _shares_above(scene, points, who, watts, near)


def _read(
    path: Path, source: str, power: str, run: str | None = None
) -> tuple[Floats, Floats, Ints, Floats]:
    with path.open() as file:
        rows = [row for row in csv.DictReader(file) if row.get("run") == run]
    points, ends = (
        np.array([[float(r[p + a]) for a in "xyz"] for r in rows]) for p in ("", source)
    )
    sources, who = np.unique(ends, axis=0, return_inverse=True)
    return points, sources, who.ravel(), np.array([10 ** (float(r[power]) / 10) for r in rows])


def _scene(size_m: tuple[float, ...], sources: Floats, antenna: Antenna, hz: float) -> Scene:
    chargers = tuple(
        replace(charger(f"c{i}", (x, y, z), antenna), frequency_hz=hz)
        for i, (x, y, z) in enumerate(sources.tolist())
    )
    return Scene(
        rectangle(0, 0, *size_m[:2]), Limit.flat(1), chargers, building=Building(size_m[2])
    )


def _shares_above(
    scene: Scene, points: Floats, who: Ints, watts: Floats, near: Bools
) -> tuple[float, float]:
    """Of the points: the share above the open-ground model, and above the room model."""
    free = Field(replace(scene, building=None, reflection=1)).alone_at(points, who)
    measured = watts / np.median((watts / free)[near])
    indoors = Field(scene).alone_at(points, who)
    return float(np.mean(measured > 2.56 * free)), float(np.mean(measured > indoors))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("techtile", type=Path)
    parser.add_argument("ble_office", type=Path)
    arguments = parser.parse_args()
    print("| Points above the model | Open ground | Room |")
    for name, judge in (("techtile", techtile), ("ble_office", ble_office)):
        print("| {} | {:.1%} | {:.1%} |".format(name, *judge(getattr(arguments, name))))


if __name__ == "__main__":
    main()
