"""Two yardsticks for a placement, both by HiGHS. Neither counts how exposures add."""

import math
from dataclasses import replace
from typing import Any

import highspy
import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.commissioning.placing.inputs import PlacementInput
from lrec_ctl.physics.antennas import Antennas
from lrec_ctl.physics.geometry import positions
from lrec_ctl.planning.budgets.needs import needed_input_w, reach_m
from lrec_ctl.planning.placement.proposals import Proposals
from lrec_ctl.planning.placement.trials import Trials

CELL_M, AIM_STEP = 0.35, math.radians(10)
TRIALS, SOLVER_S = 4000, 20.0


def _reaches_m(given: PlacementInput) -> Floats:
    pairs = zip(given.scene.nodes, needed_input_w(given.scene), strict=True)
    return np.array([reach_m(given.template, 1, node.harvester, need_w) for node, need_w in pairs])


def _cover(nodes: int) -> Any:
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "threads": 1}.items():
        highs.setOptionValue(name, value)
    for _ in range(nodes):
        highs.addRow(1.0, np.inf, 0, [], [])
    return highs


def _add(highs: Any, columns: Floats) -> None:
    for column in columns:
        highs.addCol(1.0, 0.0, np.inf, len(column), np.arange(len(column)), column)


def fewest_by_highs(given: PlacementInput) -> int | None:
    """The integer program over the kind of trials that `place` starts from, each safe alone."""
    scene, needed_w = given.scene, needed_input_w(given.scene)
    rng, weight = np.random.default_rng(0), np.ones(len(needed_w))
    proposals = Proposals(scene, given.template, given.mounts, _reaches_m(given), rng)
    for count in (200, TRIALS):
        trials = Trials(scene, proposals.fresh(count, weight, needed_w), needed_w)
        proposals.learn(trials.chargers, is_safe := trials.highest(scene.budget) > 0)
    highs, count = _cover(len(needed_w)), int(is_safe.sum())
    _add(highs, np.minimum(trials.given[is_safe], 1).astype(float))
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, dtype=np.uint8))
    highs.setOptionValue("time_limit", SOLVER_S)
    highs.run()
    return round(highs.getObjectiveValue()) if highs.getSolution().value_valid else None


def fewest_possible(given: PlacementInput, height_m: float) -> int:
    """No placement at that height has fewer, whatever the limit, while nodes are lower than it.

    A column is a cell of positions and aims, and gives each node the most that any charger in the
    cell could. The bound is the linear program's, with columns added as its prices call for them.
    """
    scene, reaches_m = given.scene, _reaches_m(given)
    low, high = np.min(scene.area, axis=0), np.max(scene.area, axis=0)
    x, y = np.meshgrid(*(np.arange(a, b + CELL_M, CELL_M) for a, b in zip(low, high, strict=True)))
    places = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, height_m)])
    offsets = (positions(scene.nodes)[None] - places[:, None]).reshape(-1, 3).T[..., None]
    distance_m, slack_m = np.linalg.norm(offsets, axis=0), CELL_M / math.sqrt(2)
    nearest_m = np.maximum(distance_m - slack_m, 1e-3).reshape(len(places), -1)
    tables = []
    for down in np.arange(AIM_STEP / 2, math.pi / 2, AIM_STEP):
        ring = math.ceil(2 * math.pi * math.cos(down - AIM_STEP / 2) / AIM_STEP)
        for turn in np.arange(ring) * 2 * math.pi / ring:
            aim = (
                math.cos(down) * math.cos(turn),
                math.cos(down) * math.sin(turn),
                -math.sin(down),
            )
            beam = Antennas([replace(given.template.antenna, aim=aim)]).most_gain(
                offsets,
                distance_m,
                np.zeros(1, dtype=int),
                slack_m + distance_m * AIM_STEP / math.sqrt(2),
            )
            share = np.reshape(beam, nearest_m.shape) * (reaches_m / nearest_m) ** 2
            tables.append(np.ceil(255 * np.minimum(share, 1)).astype(np.uint8))
    highs, prices, bound = _cover(len(reaches_m)), np.ones(len(reaches_m), dtype=np.float32), 0.0
    for _ in range(40):
        worth = [table @ prices / 255 for table in tables]
        most = max(float(values.max()) for values in worth)
        bound = max(bound, float(prices.sum()) / most)
        if highs.getNumCol() and math.ceil(bound) >= highs.getObjectiveValue():
            break
        _add(highs, np.array([t[w.argmax()] for t, w in zip(tables, worth, strict=True)]) / 255)
        highs.run()
        prices = np.maximum(highs.getSolution().row_dual, 0).astype(np.float32)
    return math.ceil(bound - 1e-4)
