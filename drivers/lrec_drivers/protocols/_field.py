"""From what an instrument measures to power density in the far field."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from pydantic import Field

from lrec_drivers.driver import DriverOptions
from lrec_drivers.messages import Notice, ProbeReport, Report
from lrec_profiles.device import Device
from lrec_profiles.power import dbm_to_w

IMPEDANCE_OHM = 376.730
LIGHT_M_S = 299_792_458.0
# An RF Explorer's 112 points leave no gap between its filters over this span.
MAX_BAND_HZ = 40e6
# Frequencies this close may be the edges of a band that a charger hops over, as 902 and 928 MHz
# or 2400 and 2483.5 MHz are, so all between them is swept.
ONE_BAND_RATIO = 1.04


class AnalyserOptions(DriverOptions):
    # Toward the chargers. Too low a figure reads high, which is the safe side.
    antenna_gain_dbi: float = Field(0.0, ge=-60, le=40)
    # All that lies between the antenna and the port, attenuators included.
    cable_loss_db: float = Field(0.0, ge=0, le=120)
    # What is swept round each charger's frequency; 26 covers 902 to 928 MHz.
    span_mhz: float = Field(26.0, ge=2, le=200)
    # From this level at the port, or the model's own if lower, the input may compress.
    max_input_dbm: float = Field(-10.0, ge=-60, le=0)

    def top_w_m2(self, frequencies_hz: Sequence[float], overload_dbm: float) -> float:
        """The weakest field that can overload the input."""
        dbm = min(self.max_input_dbm, overload_dbm) + self.cable_loss_db - self.antenna_gain_dbi
        return dbm_to_w(dbm) * 4 * math.pi * (min(frequencies_hz) / LIGHT_M_S) ** 2


@dataclass(frozen=True, slots=True)
class Sweep:
    """Levels at the port; point i is at start + i * step. `rbw_hz` is None where unknown."""

    levels_dbm: Sequence[float]
    start_hz: float
    step_hz: float
    rbw_hz: float | None = None
    # How far the levels may be below those at the port.
    shortfall_db: float = 0.0
    # From this level at the port, the input compresses and reads low.
    overload_dbm: float = math.inf
    # A loss ahead of the port that the device knows of.
    offset_db: float = 0.0

    @property
    def end_hz(self) -> float:
        return self.start_hz + self.step_hz * len(self.levels_dbm)


def bands_hz(frequencies_hz: Sequence[float], span_mhz: float) -> list[tuple[int, int]]:
    """Sweeps that cover the span round every frequency and each band, and nothing twice."""
    merged: list[list[float]] = []
    for before_hz, frequency_hz in pairwise([0.0, *sorted(frequencies_hz)]):
        low, high = max(frequency_hz - span_mhz * 5e5, 1e5), frequency_hz + span_mhz * 5e5
        if merged and (low <= merged[-1][1] or frequency_hz <= ONE_BAND_RATIO * before_hz):
            merged[-1][1] = high
        else:
            merged.append([low, high])
    bands: list[tuple[int, int]] = []
    for low, high in merged:
        parts = max(math.ceil((high - low) / MAX_BAND_HZ), 1)
        edges = [int(round(low + (high - low) * i / parts, -3)) for i in range(parts + 1)]
        bands += pairwise(edges)
    return bands


def sweep_reports(
    device_id: str, sweeps: Sequence[Sweep], options: AnalyserOptions
) -> list[Report]:
    """The total power density of sweeps over separate bands.

    The highest point alone would miss all chargers but one, and most of a spread signal. So the
    points are summed, each weighted by step / RBW, because neighbouring filters overlap by that
    much. A filter's noise bandwidth is a little over its RBW, so this errs high. Where the RBW is
    unknown the weight is 1, and no band counts for less than its highest point.
    """
    port_w = isotropic_w_m2 = 0.0
    for sweep in sweeps:
        weight = sweep.step_hz / sweep.rbw_hz if sweep.rbw_hz else 1.0
        # A corrupt level must give a large reading, not an overflow.
        watts = [dbm_to_w(min(level + sweep.shortfall_db, 100.0)) for level in sweep.levels_dbm]
        densities = [
            w * 4 * math.pi * ((sweep.start_hz + i * sweep.step_hz) / LIGHT_M_S) ** 2
            for i, w in enumerate(watts)
        ]
        port_w += max(*watts, weight * sum(watts))
        isotropic_w_m2 += max(*densities, weight * sum(densities)) * 10 ** (sweep.offset_db / 10)
    gain_db = options.cable_loss_db - options.antenna_gain_dbi
    top_dbm = min(options.max_input_dbm, *(sweep.overload_dbm for sweep in sweeps))
    at_top = port_w >= dbm_to_w(top_dbm)
    reading = ProbeReport(device_id, isotropic_w_m2 * 10 ** (gain_db / 10), at_top)
    if not at_top:
        return [reading]
    mend = "fit an attenuator, and add it to cable_loss_db"
    return [reading, Notice(device_id, f"the input is over {top_dbm:g} dBm; {mend}")]


class CapturedSweeps:
    """A reading for each sweep or, given the frequencies of several bands, for each round."""

    def __init__(self, device: Device, options: AnalyserOptions) -> None:
        self._id, self._options = device.id, options
        self._bands_hz = bands_hz(device.frequencies_hz, options.span_mhz)
        self._round: dict[int, Sweep] = {}
        self._charger_hz = device.frequencies_hz[0]

    def add(self, sweep: Sweep) -> Iterator[Report]:
        if len(self._bands_hz) == 1:
            if sweep.step_hz and not sweep.start_hz <= self._charger_hz <= sweep.end_hz:
                swept = f"{sweep.start_hz / 1e6:.0f} to {sweep.end_hz / 1e6:.0f} MHz"
                missed = f"a charger on {self._charger_hz / 1e6:g} MHz"
                mend = "for the total, give --frequency-mhz for each charger"
                yield Notice(self._id, f"a sweep of {swept} says nothing of {missed}; {mend}")
            yield from sweep_reports(self._id, [sweep], self._options)
            return
        slack_hz = 2 * sweep.step_hz
        covered = [
            index
            for index, (low_hz, high_hz) in enumerate(self._bands_hz)
            if sweep.start_hz - slack_hz <= low_hz and high_hz <= sweep.end_hz + slack_hz
        ]
        if not covered:
            yield Notice(self._id, "skipped sweeps that cover none of the bands; check span_mhz")
        self._round |= dict.fromkeys(covered, sweep)
        if len(self._round) == len(self._bands_hz):
            # A wide sweep may cover several bands, and counts once.
            sweeps = {each.start_hz: each for _, each in sorted(self._round.items())}
            self._round = {}
            yield from sweep_reports(self._id, list(sweeps.values()), self._options)
