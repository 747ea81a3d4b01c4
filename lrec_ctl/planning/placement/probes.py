"""The fewest probes that leave no charger unwatched, as a set cover."""

from dataclasses import replace
from typing import Any

import highspy
import numpy as np
import shapely

from lrec_ctl.arrays import Bools, Floats, Ints
from lrec_ctl.physics.field import Field
from lrec_ctl.physics.geometry import positions
from lrec_ctl.physics.scene import Point, Probe, Scene
from lrec_ctl.planning.advice import WATCHED_SHARE, watched_shares
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.placement.judging import BUDGET_SHARE

OPTIONS = {"output_flag": False, "threads": 1, "mip_max_nodes": 200}
# Multiples of the distance from a charger to where it exposes people most.
ALONG_THE_AIM = (4.0, 3.0, 2.3, 1.7, 1.3, 1.0, 0.75, 0.55, 0.4, 0.25, 0.1)
# Other probes may lower a charger's highest safe level a little, and it must stay watched then.
CLEARLY = 1.15
# The eight corners of the centimetre round a point, of which one lies where people can be.
CORNERS = np.array([[x, y, z] for z in (0, 1) for y in (0, 1) for x in (0, 1)])


def choose_probes(scene: Scene, levels: Ints) -> list[Point]:
    """A probe stands where a charger exposes people most, so that it sees the worst there is.

    Where that field is too weak to tell, it stands in the beam, as far out as it can.
    """
    certificates = CertificateCache(scene)
    alone, everyone = certificates.alone, np.arange(len(scene.chargers))
    places, worst = positions(scene.chargers), alone.at[alone.found.argmax(axis=0), everyone]
    spots = _rounded(certificates, worst)
    sees = _sees(scene, spots, levels)
    is_exposing = certificates.safe_alone(scene.budget) > 0
    guarded = [[c.id in probe.guards for c in scene.chargers] for probe in scene.probes]
    watched = (watched_shares(scene, certificates) >= WATCHED_SHARE) & np.reshape(
        guarded, (-1, len(places))
    ).astype(bool)
    unwatched = is_exposing & ~watched.any(axis=0)
    if (unseen := unwatched & ~sees.any(axis=0)).any():
        aims = np.array([charger.antenna.aim for charger in scene.chargers])
        away_m = np.outer(ALONG_THE_AIM, np.linalg.norm(worst - places, axis=1))
        away_m = np.maximum(away_m, certificates.field.volume.keep_out_m + 0.05)
        in_beam = (places + aims * away_m[..., None])[:, unseen].reshape(-1, 3).round(2)
        spots, sees = np.vstack([spots, in_beam]), np.vstack([sees, _sees(scene, in_beam, levels)])
    return [(x, y, z) for x, y, z in spots[_cover(sees[:, unwatched & sees.any(axis=0)])].tolist()]


def _sees(scene: Scene, spots: Floats, levels: Ints) -> Bools:
    """[spots, chargers]. A probe that is off the floor, or would hold the plan back, sees none."""
    probes = tuple(Probe("", (x, y, z), ()) for x, y, z in spots.tolist())
    field = Field(replace(scene, probes=probes))
    shares = field.at_probes_w_m2(field.powers_w(levels)) / field.probe_limits_w_m2
    usable = (shares <= scene.budget * BUDGET_SHARE) & (spots[:, 2] >= 0)
    usable &= shapely.intersects_xy(field.volume.floor.shape, spots[:, 0], spots[:, 1])
    tried = replace(
        scene, probes=tuple(p for p, is_usable in zip(probes, usable, strict=True) if is_usable)
    )
    sees = np.zeros((len(spots), len(levels)), dtype=bool)
    sees[usable] = watched_shares(tried, CertificateCache(tried)) >= WATCHED_SHARE * CLEARLY
    return sees


def _rounded(certificates: CertificateCache, points: Floats) -> Floats:
    corners = (np.floor(points * 100 + 1e-6)[:, None] + CORNERS) / 100
    held = certificates.field.volume.holds(corners.reshape(-1, 3)).reshape(
        len(points), len(CORNERS)
    )
    return np.asarray(corners[np.arange(len(points)), held.argmax(axis=1)])


def _cover(sees: Bools) -> Ints:
    """The fewest rows that have every column; of equals, the earlier ones."""
    count, chargers = sees.shape
    if not chargers:
        return np.zeros(0, dtype=np.intp)
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in OPTIONS.items():
        highs.setOptionValue(name, value)
    columns = np.arange(count)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, columns, 1 + columns / count / (chargers + 1))
    highs.changeColsIntegrality(count, columns, np.ones(count, dtype=np.uint8))
    for watchers in map(np.flatnonzero, sees.T):
        highs.addRow(1.0, np.inf, len(watchers), watchers, np.ones(len(watchers)))
    highs.run()
    solution = highs.getSolution()
    return np.flatnonzero(
        np.array(solution.col_value) > 0.5 if solution.value_valid else sees.any(1)
    )
