"""Fits each group of a table, by the log-distance law and by the planner's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.commissioning.calibration.pathloss import (
    LogDistance,
    fit_beta_m,
    fit_log_distance,
    rms,
    spreading_db,
)
from lrec_ctl.commissioning.calibration.table import Group
from lrec_profiles.power import to_watts
from lrec_profiles.printing import printable


@dataclass(frozen=True, slots=True)
class GroupFit:
    group: Group
    path_loss: LogDistance
    # Of input = alpha r^2 / (beta + d)^2. A table shows only the product, alpha r^2, here in dB.
    strength_db: float
    beta_m: float

    def law_dbm(self, distance_m: Floats) -> Floats:
        return self.strength_db - spreading_db(distance_m, self.beta_m)

    def as_json(self, sensitivity_dbm: float) -> dict[str, Any]:
        group, path_loss = self.group, self.path_loss.as_json()
        path_loss["at_1m_dbm"] = path_loss.pop("at_1m_db")
        return {
            "name": group.name,
            "labels": group.labels,
            "readings": len(group.power_dbm),
            **path_loss,
            "alpha_w": to_watts(sensitivity_dbm),
            "beta_m": self.beta_m,
            "radius_m": 10 ** ((self.strength_db - sensitivity_dbm) / 20),
            "law_residual_db": rms(group.power_dbm - self.law_dbm(group.distance_m)),
        }


def fit_groups(groups: Sequence[Group]) -> tuple[list[GroupFit], list[str]]:
    """The fits, and the warnings."""
    fits, warnings = [], []
    for group in groups:
        place = f"{group.name}: " if group.labels else ""
        if (path_loss := fit_log_distance(group.distance_m, group.power_dbm)) is None:
            warnings.append(f"{place}a fit needs readings at three or more distances")
            continue
        beta_m = fit_beta_m(group.distance_m, group.power_dbm)
        strength_db = float(np.mean(group.power_dbm + spreading_db(group.distance_m, beta_m)))
        fits.append(GroupFit(group, path_loss, strength_db, beta_m))
        if warning := path_loss.warning():
            warnings.append(place + warning)
    return fits, warnings


def groups_text(groups: Sequence[dict[str, Any]]) -> str:
    return "\n".join(
        f"{printable(g['name'])}: {g['readings']} readings\n"
        f"  exponent {g['exponent']:.2f} +- {g['exponent_error']:.2f}, "
        f"{g['at_1m_dbm']:.1f} dBm at 1 m; residual {g['residual_db']:.1f} dB\n"
        f"  alpha {g['alpha_w']:.3g} W, beta {g['beta_m']:.2f} m, radius {g['radius_m']:.3g} m; "
        f"residual {g['law_residual_db']:.1f} dB"
        for g in groups
    )
