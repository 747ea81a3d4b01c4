"""From a sweep to a calibration.

What all links share goes into alpha and beta, what one charger's share into its radii, and the rest
into each link's gain. So a node that is added or moved later still gains from the first two.
Indoors only links in plain view of the beam count toward those: the others are mostly reflections.
"""

from dataclasses import dataclass, replace

import numpy as np

from lrec_ctl.arrays import Floats, Ints
from lrec_ctl.commissioning.calibration.pathloss import (
    LogDistance,
    fit_beta_m,
    fit_log_distance,
    spreading_db,
)
from lrec_ctl.commissioning.calibration.readings import Step
from lrec_ctl.commissioning.calibration.sweep import CalibrationSweep
from lrec_ctl.physics.antennas import Antennas
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.harvest import LIGHT_M_S, Harvest
from lrec_ctl.physics.scene import Charger, Scene
from lrec_ctl.physics.walls import WallLoss
from lrec_ctl.site.calibration import (
    Calibration,
    ChargerEntry,
    NodeEntry,
    calibrated,
    charger_setups,
    node_setup,
)
from lrec_ctl.site.model import Site
from lrec_profiles.files import Document
from lrec_profiles.power import dbm_to_w, to_watts, w_to_dbm

# A slope counts when what is stored is this many standard errors, and this share of the drain.
CLEAR_SLOPE, CLEAR_OF_DRAIN = 5.0, 0.2
INPUTS_DBM = np.arange(-60, 40, 0.05)
# A new beta must pass this F ratio, on this many links: about one in a hundred would by chance.
CLEAR_BETA, BETA_LINKS = 8.0, 6
# A probe speaks for a charger that brings it to this share of its limit, and well off its floor.
TELLING_SHARE, TELLING_FLOORS = 0.02, 10.0
# Up to this many times the model is a probe's noise.
PROBE_NOISE = 1.05
# A link is in plain view while the beam and the walls take no more than this.
IN_VIEW_DB = 3.0


@dataclass(frozen=True, slots=True)
class Points:
    """One entry for each node that was read in each step."""

    charger: Ints
    level: Ints
    node: Ints
    distance_m: Floats
    input_dbm: Floats
    # What the model takes off for walls, and for the beam.
    walls_db: Floats
    beam_db: Floats

    def errors_db(self, scene: Scene) -> Floats:
        """Measured less predicted."""
        # Each charger was measured alone, and a node reports its input while the carrier is on.
        alone = tuple(replace(charger, duty=1.0) for charger in scene.chargers)
        harvest = Harvest(replace(scene, chargers=alone))
        gains = harvest.gains(slice(None))[self.node, self.charger]
        squared_m2 = harvest.squared_radii_m2.values[self.charger, self.level]
        return np.asarray(self.input_dbm - w_to_dbm(gains * squared_m2))


@dataclass(frozen=True, slots=True)
class Fit:
    calibration: Calibration
    points: Points
    # Each point's error: uncalibrated, with alpha, beta and the radii, and with link gains too.
    before_db: Floats
    law_db: Floats
    after_db: Floats
    path_loss: LogDistance | None


def fit_site(site: Site, sweep: CalibrationSweep) -> Fit:
    """The fit starts from the profiles. Of an earlier calibration only stricter exposure stays."""
    scene = site.uncalibrated_scene
    rated, points = replace(site, scene=scene), _points(scene, sweep)
    before_db, setups = points.errors_db(scene), charger_setups(site)
    entries = [
        ChargerEntry(id=c.id, **setups[c.id], exposure_factor=max(c.exposure_factor, found))
        for c, found in zip(site.scene.chargers, _exposure_factors(scene, sweep), strict=True)
    ]
    if not len(before_db):
        return Fit(Calibration(charger=entries), points, before_db, before_db, before_db, None)

    def errors_db(calibration: Calibration) -> Floats:
        return points.errors_db(calibrated(rated, calibration, Document({})).scene)

    _, first, link = np.unique(
        points.charger * len(scene.nodes) + points.node, return_index=True, return_inverse=True
    )
    shape_db = _level_shapes_db(points, link, before_db)
    link_charger, link_m = points.charger[first], points.distance_m[first]
    link_db = _means(link, before_db - shape_db)
    rated_beta_m = np.array([c.beta_m for c in scene.chargers])[link_charger]
    unspread_db = link_db - 20 * np.log10(rated_beta_m + link_m)
    in_view = (points.walls_db + points.beam_db)[first] <= IN_VIEW_DB
    if scene.building is None or not in_view.any():
        in_view[:] = True
    beta_m = _clear_beta_m(link_m[in_view], unspread_db[in_view], link_db[in_view])
    if beta_m is not None:
        link_db = unspread_db + spreading_db(link_m, beta_m)
    common_db = link_db[in_view].mean()
    for index in np.unique(link_charger).tolist():
        charger, mine = scene.chargers[index], points.charger == index
        own_db = link_db[in_view & (link_charger == index)] - common_db
        # One link more, with no error: a few links say little of their charger.
        offset_db = own_db.sum() / (len(own_db) + 1)
        gains_db = dict(zip(points.level[mine], offset_db + shape_db[mine], strict=True))
        entries[index] = _with(
            entries[index],
            alpha_w=_rounded(charger.alpha_w * 10 ** (common_db / 10)),
            beta_m=_rounded(charger.beta_m if beta_m is None else beta_m),
            radii=_radii(charger, gains_db),
        )
    law_db = errors_db(Calibration(charger=entries))
    links_db: dict[int, dict[str, float]] = {}
    stored_db = _means(link, law_db - points.walls_db).round(2).tolist()
    for at, gain_db in zip(first, stored_db, strict=True):
        links_db.setdefault(points.charger[at], {})[scene.nodes[points.node[at]].id] = gain_db
    read = [scene.nodes[index] for index in np.unique(points.node)]
    calibration = Calibration(
        charger=[_with(e, link_gains_db=links_db.get(i, {})) for i, e in enumerate(entries)],
        node=[NodeEntry(id=node.id, **node_setup(node)) for node in read],
    )
    path_loss = fit_log_distance(link_m[in_view], unspread_db[in_view])
    return Fit(calibration, points, before_db, law_db, errors_db(calibration), path_loss)


def _points(scene: Scene, sweep: CalibrationSweep) -> Points:
    harvest = Harvest(scene)
    rows = [
        (step.charger, step.level, node, input_dbm)
        for step in sweep.steps
        for node, input_dbm in enumerate(_inputs_dbm(harvest, step, sweep.drain_w).tolist())
        # Loggers write such numbers for "no reading".
        if -150 < input_dbm < 60
    ]
    table = np.array(rows, dtype=float).reshape(-1, 4)
    charger, level, node = table[:, :3].astype(np.intp).T
    offsets = positions(scene.chargers)[charger] - positions(scene.nodes)[node]
    wavelengths_m = np.array([LIGHT_M_S / c.frequency_hz for c in scene.chargers])
    distance_m = np.maximum(np.linalg.norm(offsets, axis=1), wavelengths_m[charger])
    walls_db = -10 * np.log10(WallLoss(scene).passed(positions(scene.nodes))[node, charger])
    antennas = Antennas([c.antenna for c in scene.chargers])
    gain = antennas.likely_gain(-offsets.T, np.linalg.norm(offsets, axis=1), charger)
    beam_db = -10 * np.log10(gain * np.ones(len(node)))
    return Points(charger, level, node, distance_m, table[:, 3], walls_db, beam_db)


def _inputs_dbm(harvest: Harvest, step: Step, drain_w: Floats) -> Floats:
    """As reported, or else the input at which the node's harvester stores what it did."""
    inputs_dbm, stored_w = step.input_dbm.copy(), step.slope_w + drain_w
    least_w = np.maximum(CLEAR_SLOPE * step.slope_error_w, CLEAR_OF_DRAIN * np.abs(drain_w))
    for node in np.flatnonzero(np.isnan(inputs_dbm) & (stored_w > least_w)):
        curve_w = harvest.converted_w(dbm_to_w(INPUTS_DBM[:, None]), np.array([node]))[:, 0]
        rising = curve_w > np.maximum.accumulate(np.append(0.0, curve_w[:-1]))
        if rising.any():
            known = curve_w[rising], INPUTS_DBM[rising]
            inputs_dbm[node] = np.interp(stored_w[node], *known, left=np.nan, right=np.nan)
    return inputs_dbm


def _level_shapes_db(points: Points, link: Ints, errors_db: Floats) -> Floats:
    """For each point, the error that its level has on every link; none at a charger's highest."""
    stride = points.level.max() + 1
    keys, setting = np.unique(points.charger * stride + points.level, return_inverse=True)
    shapes_db = np.zeros(len(keys))
    # Not every node is read at every level, so the two effects are found by turns.
    for _ in range(200):
        link_db = _means(link, errors_db - shapes_db[setting])
        shapes_db = _means(setting, errors_db - link_db[link])
    highest = np.searchsorted(keys, (keys // stride + 1) * stride) - 1
    return np.asarray((shapes_db - shapes_db[highest])[setting])


def _radii(charger: Charger, gains_db: dict[int, float]) -> list[tuple[float, float]]:
    """The power-to-radius table, less any level that gave no more than the one below."""
    radii: list[tuple[float, float]] = []
    for level, gain_db in sorted(gains_db.items()):
        radius_m = np.clip(charger.radii_m[level - 1] * 10 ** (gain_db / 20), 0.001, 1e6)
        if not radii or radius_m > 1.001 * radii[-1][1]:
            radii.append((charger.levels_dbm[level - 1], _rounded(radius_m)))
    return radii


def _clear_beta_m(distance_m: Floats, unspread_db: Floats, rated_db: Floats) -> float | None:
    """None where the links do not clearly speak against the profiles' beta."""
    if len(distance_m) < BETA_LINKS:
        return None
    beta_m = fit_beta_m(distance_m, unspread_db)
    # Less than a tenth of a dB is no matter.
    left = np.var(unspread_db + spreading_db(distance_m, beta_m)) + 0.01
    return beta_m if (np.var(rated_db) - left) * (len(distance_m) - 2) > CLEAR_BETA * left else None


def _exposure_factors(scene: Scene, sweep: CalibrationSweep) -> list[float]:
    """By charger, the most that any probe read, as a multiple of the model; at least 1.

    Indoors that is the top of the probe's range, so a null or an ordinary peak changes nothing.
    """
    field, factors = Field(scene), np.ones(len(scene.chargers))
    floors_w_m2 = np.array([probe.floor_w_m2 for probe in scene.probes], dtype=float)
    telling_w_m2 = np.maximum(TELLING_SHARE * field.probe_limits_w_m2, TELLING_FLOORS * floors_w_m2)
    for step in sweep.steps:
        powers_w = np.zeros(len(factors))
        powers_w[step.charger] = to_watts(scene.chargers[step.charger].levels_dbm[step.level - 1])
        ratios = (step.probe_w_m2 / field.at_probes_w_m2(powers_w))[step.probe_w_m2 > telling_w_m2]
        factors[step.charger] = ratios.max(initial=factors[step.charger])
    return [float(np.ceil(100 * f) / 100) if f > PROBE_NOISE else 1.0 for f in factors]


def _means(group: Ints, values: Floats) -> Floats:
    return np.asarray(np.bincount(group, values) / np.bincount(group), dtype=float)


def _rounded(value: float) -> float:
    return float(f"{value:.5g}")


def _with(entry: ChargerEntry, **found: object) -> ChargerEntry:
    return ChargerEntry.model_validate(entry.model_dump() | found)
