"""What an analyser's filter sees of the room."""

import math
from collections.abc import Iterable
from random import Random

from lrec_profiles.device import Device

NOISE_DBM = -95.0


def spectrum_dbm(
    device: Device,
    w_m2: float,
    points_hz: Iterable[float],
    rbw_hz: float,
    clip_dbm: float,
    rng: Random,
) -> list[float]:
    """The field as equal carriers, one on each of the site's frequencies, in a Gaussian filter."""
    gain_db = device.options.get("antenna_gain_dbi", 0) - device.options.get("cable_loss_db", 0)
    frequencies_hz = set(device.frequencies_hz)
    carriers_mw = {
        f: 1e3
        * w_m2
        / len(frequencies_hz)
        * 10 ** (gain_db / 10)
        * (2.998e8 / f) ** 2
        / 4
        / math.pi
        for f in frequencies_hz
    }
    levels_dbm = []
    for point_hz in points_hz:
        mw = 10 ** ((NOISE_DBM + rng.uniform(-2, 2)) / 10)
        for carrier_hz, carrier_mw in carriers_mw.items():
            mw += carrier_mw * 0.5 ** ((2 * (point_hz - carrier_hz) / rbw_hz) ** 2)
        levels_dbm.append(min(10 * math.log10(mw), clip_dbm))
    return levels_dbm


def is_field(w_m2: float) -> bool:
    """False for a faulty sensor's NaN, infinity or negative value."""
    return 0 <= w_m2 < 1e12
