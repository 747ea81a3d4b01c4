"""What a site's calibration found, as JSON and as text."""

from typing import Any

import numpy as np

from lrec_ctl.commissioning.calibration.fit import Fit
from lrec_ctl.commissioning.calibration.pathloss import rms
from lrec_ctl.commissioning.calibration.sweep import CalibrationSweep
from lrec_ctl.site.model import Site
from lrec_profiles.printing import printable

NAMED = 8
# More than this left over, rms, means that the room changed or that a node's readings are bad.
UNSTEADY_DB = 1.0
# Indoors, a link this far under the law is in a null.
NULL_DB = 6.0
SIMULATED = "Measured on simulated devices: it says nothing of a real room"


def summary_of(site: Site, sweep: CalibrationSweep, fit: Fit) -> dict[str, Any]:
    errors_db = {"before": fit.before_db, "law": fit.law_db, "after": fit.after_db}
    keys = {"id", "alpha_w", "beta_m", "radii", "exposure_factor", "link_gains_db"}
    return {
        "version": 1,
        "site": site.name,
        "simulated": site.simulated,
        "readings": len(fit.after_db),
        "error_db": {key: rms(db) if len(db) else None for key, db in errors_db.items()},
        "path_loss": fit.path_loss and fit.path_loss.as_json(),
        "chargers": [entry.model_dump(include=keys) for entry in fit.calibration.charger],
        "skipped": sweep.skipped,
        "warnings": _warnings(site, sweep, fit),
    }


def summary_text(summary: dict[str, Any]) -> str:
    width = max(7, *(len(charger["id"]) for charger in summary["chargers"]))
    lines = [f"{'charger':{width}}  links  alpha W    beta m  exposure  radius"]
    for charger in summary["chargers"]:
        law = f"{'-':9}  {'-':>6}"
        if charger["alpha_w"] is not None:
            law = f"{charger['alpha_w']:9.3e}  {charger['beta_m']:6.2f}"
        radii = ", ".join(f"{m:.3g} m at {dbm:.4g} dBm" for dbm, m in charger["radii"]) or "-"
        links, factor = len(charger["link_gains_db"]), charger["exposure_factor"]
        lines.append(
            printable(f"{charger['id']:{width}}  {links:5}  {law}  x{factor:<7.2f}  {radii}")
        )
    if summary["readings"]:
        error_db = summary["error_db"]
        lines.append(
            f"\nError of predicted input on these {summary['readings']} readings, rms: "
            f"{error_db['before']:.2f} dB uncalibrated, {error_db['law']:.2f} with alpha, beta and "
            f"the radii, {error_db['after']:.2f} with the link gains too."
        )
    return "\n".join(lines)


def _warnings(site: Site, sweep: CalibrationSweep, fit: Fit) -> list[str]:
    nodes = site.scene.nodes
    warnings = [f"{name} was not measured: {why}" for name, why in sweep.skipped.items()]
    warnings += [SIMULATED] * site.simulated
    wired = {device.id for device in site.devices if device.port or device.topic}
    read = {entry.id for entry in fit.calibration.node}
    if unread := [node.id for node in nodes if node.id in wired and node.id not in read]:
        warnings.append(
            f"no reading of {_some(unread)}: out of reach, flat or full, or too slow; "
            "a longer --dwell may help"
        )
    squares, counts = np.bincount(fit.points.node, fit.after_db**2), np.bincount(fit.points.node)
    unsteady = np.flatnonzero(squares > counts * UNSTEADY_DB**2)
    if len(unsteady):
        warnings.append(
            f"readings of {_some([nodes[index].id for index in unsteady])} stay over "
            f"{UNSTEADY_DB:g} dB off the fit; keep the room still, and try a longer --dwell"
        )
    # The room model expects reflections to flatten the fall with distance.
    law, is_indoors = fit.path_loss, site.scene.building is not None
    if law and (law.is_steep or not is_indoors) and (warning := law.warning()):
        warnings.append(warning)
    if is_indoors and (nulls := _nulls(site, fit)):
        warnings.append(
            f"in a null of the room's reflections: {_some(nulls)}. That is normal indoors; a "
            "quarter wavelength away, a node may get much more"
        )
    warnings += [
        f"{entry.id} was measured at {entry.exposure_factor:g} times the model's field, "
        "so plans will give it less power"
        for entry in fit.calibration.charger
        if entry.exposure_factor > 1
    ]
    if not site.scene.probes:
        warnings.append("the site has no probes, so the exposure model was not checked")
    return warnings


def _nulls(site: Site, fit: Fit) -> list[str]:
    """Nodes whose link to the charger that should give them most is far under the law."""
    points, scene, found = fit.points, site.scene, []
    path_db = 20 * np.log10(points.distance_m) + points.walls_db + points.beam_db
    for node in np.unique(points.node):
        mine = np.flatnonzero(points.node == node)
        best = mine[path_db[mine].argmin()]
        if fit.law_db[best] < -NULL_DB:
            found.append(f"{scene.nodes[node].id} from {scene.chargers[points.charger[best]].id}")
    return found


def _some(names: list[str]) -> str:
    more = f" and {len(names) - NAMED} more" if len(names) > NAMED else ""
    return ", ".join(names[:NAMED]) + more
