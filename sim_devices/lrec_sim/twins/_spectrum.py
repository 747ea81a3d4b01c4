"""What an analyser's filter sees of the room."""

import math
from collections.abc import Iterable
from random import Random

from lrec_profiles.device import Device

NOISE_DBM = -95.0
# How far an overloaded input's reading still rises above the level at which it starts to compress.
COMPRESSION_DB = 3.0


def spectrum_dbm(
    device: Device,
    w_m2: float,
    points_hz: Iterable[float],
    rbw_hz: float,
    linear_to_dbm: float,
    rng: Random,
    carriers_hz: Iterable[float] = (),
) -> list[float]:
    """The field as equal carriers in a Gaussian filter; by default, on the site's frequencies."""
    gain_db = device.options.get("antenna_gain_dbi", 0) - device.options.get("cable_loss_db", 0)
    frequencies_hz = set(carriers_hz or device.frequencies_hz)
    mw_per_m2 = 1e3 * w_m2 / len(frequencies_hz) * 10 ** (gain_db / 10)
    carriers_mw = {f: mw_per_m2 * (2.998e8 / f) ** 2 / (4 * math.pi) for f in frequencies_hz}
    # The front end compresses on all that reaches it, ahead of the filter.
    over_db = max(10 * math.log10(sum(carriers_mw.values()) or 1e-30) - linear_to_dbm, 0.0)
    loss_db = over_db - COMPRESSION_DB * math.tanh(over_db / COMPRESSION_DB)
    levels_dbm = []
    for point_hz in points_hz:
        mw = 10 ** ((NOISE_DBM + rng.uniform(-2, 2)) / 10)
        for carrier_hz, carrier_mw in carriers_mw.items():
            mw += carrier_mw * 0.5 ** ((2 * (point_hz - carrier_hz) / rbw_hz) ** 2)
        levels_dbm.append(10 * math.log10(mw) - loss_db)
    return levels_dbm


def is_field(w_m2: float) -> bool:
    """False for a faulty sensor's NaN, infinity or negative value."""
    return 0 <= w_m2 < 1e12
