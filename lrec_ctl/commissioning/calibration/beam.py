"""Keeps an antenna's beam apart from the fall with distance, where a table allows it.

Readings on one plane under an antenna get farther from its aim as they get farther away. A fit on
distance alone then takes the beam for a lossy room.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from lrec_ctl.arrays import Floats
from lrec_ctl.commissioning.calibration.pathloss import FREE_SPACE, LogDistance

DEEPEST_DB = 20.0
# The last is no beam at all.
WIDTHS_DEG = np.append(np.geomspace(5, 360, 400), math.inf)
# Above this correlation of the beam's loss with the distance's, a fit cannot tell them apart.
INSEPARABLE = 0.9
# A fitted beam must pass this F ratio: about one in a hundred would by chance.
CLEAR_BEAM = 8.0


@dataclass(frozen=True, slots=True)
class Beam:
    width_deg: float
    # "free space" is the width that explains the readings if the exponent is 2.
    source: Literal["given", "fitted", "free space"]


def beam_loss_db(angle_deg: Floats, width_deg: float) -> Floats:
    return np.minimum(12 * (angle_deg / width_deg) ** 2, DEEPEST_DB)


def fit_beam(
    distance_m: Floats, angle_deg: Floats, power_db: Floats, plain: LogDistance
) -> Beam | None:
    """None where the readings show no beam. `plain` is their fit on distance alone."""
    if np.ptp(angle_deg) < 1:
        return None
    spread_db = 10 * np.log10(distance_m)
    spread_db -= spread_db.mean()
    is_tied = np.corrcoef(spread_db, angle_deg**2)[0, 1] > INSEPARABLE

    def variance(width_deg: float) -> float:
        on_axis_db = power_db + beam_loss_db(angle_deg, width_deg)
        exponent = FREE_SPACE if is_tied else -(on_axis_db @ spread_db) / (spread_db @ spread_db)
        # Less than a tenth of a dB is no matter.
        return float(np.var(on_axis_db + exponent * spread_db)) + 0.01

    variances = np.array([variance(width_deg) for width_deg in WIDTHS_DEG])
    best = variances.argmin()
    is_clear = (variances[-1] / variances[best] - 1) * (len(power_db) - 3) > CLEAR_BEAM
    if not is_clear or (is_tied and plain.exponent <= FREE_SPACE):
        return None
    return Beam(float(WIDTHS_DEG[best]), "free space" if is_tied else "fitted")
