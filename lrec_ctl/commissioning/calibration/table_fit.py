"""Fits each group of a table, by the log-distance law and by the planner's own."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from lrec_ctl.arrays import Floats
from lrec_ctl.commissioning.calibration.beam import Beam, beam_loss_db, fit_beam
from lrec_ctl.commissioning.calibration.pathloss import (
    FREE_SPACE,
    LogDistance,
    fit_beta_m,
    fit_log_distance,
    rms,
    spreading_db,
)
from lrec_ctl.commissioning.calibration.table import Group
from lrec_profiles.power import to_watts
from lrec_profiles.printing import printable

ANGLES = "a column angle_deg, or the columns tx_x, tx_y, tx_z, x, y and z with --aim"
# Over less than this ratio of distances, free space falls by less than one fade does.
LEAST_SPAN = 1.3


@dataclass(frozen=True, slots=True)
class GroupFit:
    # With a beam, its powers are those that the same distances would have on the aim.
    group: Group
    path_loss: LogDistance
    # Of input = alpha r^2 / (beta + d)^2. A table shows only the product, alpha r^2, here in dB.
    strength_db: float
    beta_m: float
    beam: Beam | None = None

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
            "beam_width_deg": self.beam and self.beam.width_deg,
            "beam_source": self.beam and self.beam.source,
        }


def fit_groups(
    groups: Sequence[Group], beam_width_deg: float | None = None
) -> tuple[list[GroupFit], list[str]]:
    """The fits, and the warnings."""
    fits, warnings = [], []
    for group in groups:
        place = f"{group.name}: " if group.labels else ""
        if (fit := _fit(group, beam_width_deg)) is None:
            warnings.append(f"{place}a fit needs readings at three or more distances")
            continue
        fits.append(fit)
        if warning := _warning(fit):
            warnings.append(place + warning)
    return fits, warnings


def _fit(group: Group, beam_width_deg: float | None) -> GroupFit | None:
    distance_m, angle_deg, beam = group.distance_m, group.angle_deg, None
    if (path_loss := fit_log_distance(distance_m, group.power_dbm)) is None:
        return None
    if angle_deg is not None and beam_width_deg is not None:
        beam = Beam(beam_width_deg, "given")
    elif angle_deg is not None:
        beam = fit_beam(distance_m, angle_deg, group.power_dbm, path_loss)
    if angle_deg is not None and beam is not None:
        group = replace(group, power_dbm=group.power_dbm + beam_loss_db(angle_deg, beam.width_deg))
        path_loss = fit_log_distance(distance_m, group.power_dbm) or path_loss
    is_assumed = beam is not None and beam.source == "free space"
    beta_m = 0.0 if is_assumed else fit_beta_m(distance_m, group.power_dbm)
    at_1m_db = group.power_dbm + spreading_db(distance_m, beta_m)
    if is_assumed:
        path_loss = LogDistance(FREE_SPACE, 0.0, float(at_1m_db.mean()), float(at_1m_db.std()))
    return GroupFit(group, path_loss, float(at_1m_db.mean()), beta_m, beam)


def _warning(fit: GroupFit) -> str | None:
    if fit.beam and fit.beam.source == "free space":
        return (
            "the farther readings are also farther off the beam, so the fit cannot tell the beam "
            "from the room, and took the exponent to be 2; give --beam-width-deg, or add readings "
            "at other heights"
        )
    near_m, far_m = fit.group.distance_m.min(), fit.group.distance_m.max()
    if far_m < LEAST_SPAN * near_m and fit.path_loss.warning():
        return (
            f"the distances run only from {near_m:.3g} to {far_m:.3g} m, so the exponent of "
            f"{fit.path_loss.exponent:.2f} may be fading or the beam; measure over a longer range"
        )
    if fit.beam is None and fit.path_loss.is_steep and fit.group.angle_deg is None:
        return (
            f"the exponent is {fit.path_loss.exponent:.2f}, where free space has 2: either the "
            "room is not free space, or the farther readings lie off the antenna's beam. The fit "
            f"cannot allow for the beam without {ANGLES}"
        )
    return fit.path_loss.warning()


def groups_text(groups: Sequence[dict[str, Any]]) -> str:
    return "\n".join(map(_group_text, groups))


def _group_text(g: dict[str, Any]) -> str:
    error = "(assumed)" if g["beam_source"] == "free space" else f"+- {g['exponent_error']:.2f}"
    beam = ""
    if g["beam_source"]:
        verb = "given" if g["beam_source"] == "given" else "fitted"
        beam = f", on the aim of a {verb} beam of {g['beam_width_deg']:.0f} degrees"
    return (
        f"{printable(g['name'])}: {g['readings']} readings{beam}\n"
        f"  exponent {g['exponent']:.2f} {error}, "
        f"{g['at_1m_dbm']:.1f} dBm at 1 m; residual {g['residual_db']:.1f} dB\n"
        f"  alpha {g['alpha_w']:.3g} W, beta {g['beta_m']:.2f} m, radius {g['radius_m']:.3g} m; "
        f"residual {g['law_residual_db']:.1f} dB"
    )
