"""How a charger's power spreads."""

import math

import numpy as np

from lrec_sim.spec import AntennaSpec, ChargerSpec, Floats

_DEGREES = np.arange(361.0)


def frame(antenna: AntennaSpec) -> Floats:
    """The rows are forward, right and up."""
    x, y, z = antenna.aim
    level = math.hypot(x, y)
    right_x, right_y = (y / level, -x / level) if level > 1e-9 else (1.0, 0.0)
    up = (right_y * z, -right_x * z, right_x * y - right_y * x)
    return np.array([(x, y, z), (right_x, right_y, 0.0), up])


def gain(antenna: AntennaSpec, offsets: Floats) -> Floats:
    """Relative to the peak, toward each offset from the antenna."""
    width_deg, vertical_deg = antenna.beam_width_deg, antenna.vertical_beam_width_deg
    ahead, right, up = frame(antenna) @ offsets.T
    deepest_db = antenna.front_to_back_db
    if antenna.cuts_db is not None:
        azimuth, elevation = _angles_deg(ahead, right, up)
        horizontal, vertical = antenna.cuts_db
        loss_db = _along(horizontal, azimuth) + _along(vertical, -elevation)
        deepest_db = max(*horizontal, *vertical)
    elif width_deg is None:
        return np.ones(len(offsets))
    elif vertical_deg is None:
        loss_db = 12 * (np.degrees(np.arctan2(np.hypot(right, up), ahead)) / width_deg) ** 2
    else:
        azimuth, elevation = _angles_deg(ahead, right, up)
        loss_db = 12 * ((azimuth / width_deg) ** 2 + (elevation / vertical_deg) ** 2)
    return np.asarray(np.exp(np.minimum(loss_db, deepest_db) * (-math.log(10) / 10)))


def free_space_per_w(charger: ChargerSpec, points: Floats) -> Floats:
    """W/m2 at each point for one watt of EIRP."""
    offsets = points - charger.position
    squared_m2 = np.maximum(np.einsum("ij,ij->i", offsets, offsets), 1e-8)
    return np.asarray(gain(charger.antenna, offsets) / (4 * math.pi * squared_m2))


def main_lobe_deg(antenna: AntennaSpec) -> tuple[float, float, float, float] | None:
    """The azimuth and elevation of its peak, then its width in each. None if isotropic."""
    if antenna.cuts_db is not None:
        horizontal = np.array(antenna.cuts_db[0])
        downward = np.array(antenna.cuts_db[1])[np.arange(-90, 91)]
        return (
            float(horizontal.argmin()),
            90.0 - float(downward.argmin()),
            float(np.sum(horizontal <= horizontal.min() + 3)),
            float(np.sum(downward <= downward.min() + 3)),
        )
    if (width_deg := antenna.beam_width_deg) is None:
        return None
    return 0.0, 0.0, width_deg, antenna.vertical_beam_width_deg or width_deg


def _angles_deg(ahead: Floats, right: Floats, up: Floats) -> tuple[Floats, Floats]:
    return np.degrees(np.arctan2(right, ahead)), np.degrees(np.arctan2(up, np.hypot(ahead, right)))


def _along(cut_db: tuple[float, ...], angles_deg: Floats) -> Floats:
    return np.asarray(np.interp(angles_deg % 360, _DEGREES, (*cut_db, cut_db[0])))
