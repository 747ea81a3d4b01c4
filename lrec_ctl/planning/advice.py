"""What is likely to disappoint on a site, and what would help."""

from collections.abc import Sequence
from math import ceil
from typing import NamedTuple

import numpy as np
import shapely

from lrec_ctl.arrays import Floats
from lrec_ctl.physics.scene import Scene
from lrec_ctl.planning.certificate_cache import CertificateCache
from lrec_ctl.planning.mounting import near_metal, outgrown_keep_outs
from lrec_ctl.safety.probes.response import MUST_SEE_FLOORS

# A probe watches a charger that can bring it to this share of its limit.
WATCHED_SHARE = 0.05
# Where reflections leave less than this share of the budget, no distance is advised.
LEAST_DIRECT_ROOM = 0.1
TOLD_IN_FULL = 3
NAMED = 8


class Advice(NamedTuple):
    """`charger` is the index of the first one that the text is about."""

    charger: int
    text: str


def site_advice(scene: Scene) -> list[Advice]:
    certificates = CertificateCache(scene)
    return (
        power_advice(scene, certificates)
        + _probe_advice(scene, certificates)
        + _mounting_advice(scene)
    )


def site_warnings(scene: Scene) -> list[str]:
    return [advice.text for advice in site_advice(scene)]


def power_advice(scene: Scene, certificates: CertificateCache) -> list[Advice]:
    """Which chargers are over the budget even alone and at their lowest level."""
    if not scene.chargers:
        return [Advice(0, "no charger can be on: the site has none; add a [[charger]]")]
    over = certificates.worst_per_w * certificates.field.eirp_w.values[:, 1] / scene.budget
    barred = [int(charger) for charger in np.argsort(over, kind="stable") if over[charger] > 1]
    if len(barred) == len(over):
        name, why = scene.chargers[barred[0]].id, _why_barred(scene, certificates, barred[0])
        return [Advice(barred[0], f'no charger can be on: "{name}" comes nearest, but {why}')]
    warnings = [
        f'charger "{scene.chargers[charger].id}" can never be on: '
        + _why_barred(scene, certificates, charger)
        for charger in barred[:TOLD_IN_FULL]
    ]
    return _with_the_rest(scene, barred, warnings, "can never be on")


def place(point: Sequence[float]) -> str:
    return "({:.2f}, {:.2f}, {:.2f})".format(*(round(value, 2) + 0.0 for value in point))


def _why_barred(scene: Scene, certificates: CertificateCache, index: int) -> str:
    charger = scene.chargers[index]
    share = certificates.worst_per_w[index] * certificates.field.eirp_w.values[index, 1]
    over = share / scene.budget
    lowest = f"even alone at its lowest level, {charger.levels_dbm[0]:g} dBm, it"
    allowed = f"where {scene.budget:.0%} is allowed"
    lower = f"lower its power by {ceil(100 * np.log10(over)) / 10:g} dB"
    if certificates.worst_per_w[index] > certificates.alone.bound[:, index].max():
        shares = certificates.field.probe_tops[:, index] / certificates.field.probe_limits_w_m2
        probe = scene.probes[int(shares.argmax())].id
        return (
            f'{lowest} brings probe "{probe}" to {share:.0%} of its limit, {allowed}; '
            f"move the probe away, to where people can be, or {lower}"
        )
    at = _worst_point(certificates, index)
    distance_m = float(np.linalg.norm(np.subtract(at, charger.position)))
    if distance_m < 1e-3:
        return "people can touch it, where its field has no bound; give it a keep_out_m"
    zones = [z.name for z in scene.zones if shapely.intersects_xy(shapely.Polygon(z.area), *at[:2])]
    where = place(at) + (f' in zone "{zones[0]}"' if zones else "")
    fact = f"{lowest} reaches {share:.0%} of the limit at {where}, {distance_m:.2f} m away"
    # Only the direct path is sure to fall with the square of the distance.
    field, point = certificates.field, np.array([at])
    direct = field.paths(point)[0][0, index] / field.exposure_gains(point)[0, index]
    if (room := 1 - over * (1 - direct)) < LEAST_DIRECT_ROOM:
        return f"{fact}, {allowed}; {lower}, or move it well away: most of that is reflected"
    needed_m = ceil(100 * distance_m * (over * direct / room) ** 0.5) / 100
    return (
        f"{fact}, {allowed}; {lower}, mount it {needed_m:g} m from there, or keep people that far "
        "from it and set keep_out_m to match"
    )


def watched_shares(scene: Scene, certificates: CertificateCache) -> Floats:
    """[probes, chargers]: the share of its limit that each would read, at the highest safe level.

    Indoors that is the mean field: the top of a probe's range may be far above what it sees.
    A field too near a probe's floor to test it counts as none.
    """
    field = certificates.field
    gains = field.probe_gains if scene.building else field.probe_tops
    powers_w = field.powers_w(certificates.safe_alone(scene.budget))
    floors_w_m2 = np.array([probe.floor_w_m2 for probe in scene.probes])
    is_visible = field.probe_gains * powers_w >= MUST_SEE_FLOORS * floors_w_m2[:, None]
    return np.asarray(is_visible * gains * powers_w / field.probe_limits_w_m2[:, None])


def unwatched_chargers(scene: Scene) -> list[str]:
    """Those that can expose people, and that no guarding probe is placed to see."""
    if not scene.probes or not scene.chargers:
        return [charger.id for charger in scene.chargers]
    return [scene.chargers[index].id for index in _unwatched(scene, CertificateCache(scene))[0]]


def _unwatched(scene: Scene, certificates: CertificateCache) -> tuple[list[int], Floats]:
    """Their indices, and the highest share of its limit that a guarding probe sees of each."""
    guarded = np.array([np.isin([c.id for c in scene.chargers], p.guards) for p in scene.probes])
    seen = (watched_shares(scene, certificates) * guarded).max(axis=0)
    exposing = (certificates.safe_alone(scene.budget) > 0) & (
        certificates.alone.found.max(axis=0) > 0
    )
    return np.flatnonzero(exposing & (seen < WATCHED_SHARE)).tolist(), seen


def _probe_advice(scene: Scene, certificates: CertificateCache) -> list[Advice]:
    if not scene.probes or not scene.chargers:
        return []
    unwatched, seen = _unwatched(scene, certificates)
    warnings = [
        f'charger "{scene.chargers[charger].id}" is watched by no probe: at its highest safe level '
        f"no probe that guards it would read over {seen[charger]:.1%} of its limit; "
        f"the best place for one is {place(_worst_point(certificates, charger))}"
        for charger in unwatched[:TOLD_IN_FULL]
    ]
    return _floor_advice(scene, certificates) + _with_the_rest(
        scene, unwatched, warnings, "watched by no probe"
    )


def _floor_advice(scene: Scene, certificates: CertificateCache) -> list[Advice]:
    advice, ids = [], [charger.id for charger in scene.chargers]
    powers_w = certificates.field.powers_w(certificates.safe_alone(scene.budget))
    for probe, gains in zip(scene.probes, certificates.field.probe_gains, strict=True):
        guarded_w_m2 = gains * powers_w * np.isin(ids, probe.guards)
        if 0 < guarded_w_m2.max() < MUST_SEE_FLOORS * probe.floor_w_m2:
            text = (
                f'probe "{probe.id}" cannot see its chargers at this limit: the strongest gives it '
                f"{guarded_w_m2.max():.2g} W/m2, under {MUST_SEE_FLOORS:g} times its floor of "
                f"{probe.floor_w_m2:.2g} W/m2, so they count as unwatched; move it nearer, "
                "or use a more sensitive probe"
            )
            advice.append(Advice(int(guarded_w_m2.argmax()), text))
    return advice


def _mounting_advice(scene: Scene) -> list[Advice]:
    kinds = {"too large for its keep-out": outgrown_keep_outs, "close to metal": near_metal}
    advice = []
    for what, find in kinds.items():
        found = find(scene)
        advice += _with_the_rest(scene, list(found), list(found.values())[:TOLD_IN_FULL], what)
    return advice


def _worst_point(certificates: CertificateCache, charger: int) -> list[float]:
    region = certificates.alone.found[:, charger].argmax()
    return [float(value) for value in certificates.alone.at[region, charger]]


def _with_the_rest(scene: Scene, chargers: list[int], told: list[str], what: str) -> list[Advice]:
    rest = [f'"{scene.chargers[charger].id}"' for charger in chargers[TOLD_IN_FULL:]]
    more = f" and {len(rest) - NAMED} more" if len(rest) > NAMED else ""
    summary = [f"likewise {what}: {', '.join(rest[:NAMED])}{more}"] if rest else []
    return list(map(Advice, chargers, told + summary))
