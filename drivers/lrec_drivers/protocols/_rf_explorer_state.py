"""What an RF Explorer has said of itself, and what that does to its levels.

The live driver and the reader of captures share it, so that they agree.
"""

import math
from dataclasses import replace

from lrec_drivers.protocols._field import Sweep
from lrec_drivers.protocols._rf_explorer_frames import Config, Model, RfExplorerSetting

# Each module's name, and the lowest level at which it compresses. Those of the 868M to the 6G are
# from the maker's tables. The Plus models get the default of the maker's library.
MODULES = {
    0: ("433M", -20.0),
    1: ("868M", -15.0),
    2: ("915M", -15.0),
    3: ("WSUB1G", -18.0),
    4: ("2.4G", -20.0),
    5: ("WSUB3G", -20.0),
    6: ("6G", -18.0),
    10: ("WSUB1G+", -10.0),
    11: ("Pro Audio", -20.0),
    12: ("2.4G+", -10.0),
    13: ("4G+", -10.0),
    14: ("6G+", -10.0),
}
LOWEST_COMPRESSION_DBM = -20.0
FIRST_PLUS_MODEL = 10
NO_MODULE = 255
# How low a module with no calibration data may read.
UNCALIBRATED_DB = 4.0
POINTS = 112
# Beyond this many RBWs between points, too little is known of the filter's skirts.
MAX_STEP_PER_RBW = 1.5
# The calculator's modes that never lower a level: normal, max, overwrite and the two holds.
NEVER_LOWER = (0, 1, 3, 4, 5)
FAST_DSP = 2


def module_name(code: int) -> str:
    return MODULES[code][0] if code in MODULES else f"model {code}"


class RfExplorerState:
    def __init__(self) -> None:
        self.model: Model | None = None
        self.config: Config | None = None
        # 0 is direct, 1 the attenuator, 2 the amplifier.
        self.stage = 0
        self._calibrated: tuple[bool, bool] | None = None
        self._dsp = 0

    def hear(self, frame: Model | Config | RfExplorerSetting) -> None:
        if isinstance(frame, Model):
            self.model = frame
        elif isinstance(frame, Config):
            self.config = frame
        elif frame.name == "stage":
            self.stage = frame.value
        elif frame.name == "dsp":
            self._dsp = frame.value
        elif frame.name == "calibrated":
            self._calibrated = (frame.value // 10 == 1, frame.value % 10 == 1)
        elif self.config:
            self.config = replace(self.config, calculator=frame.value)

    @property
    def on_expansion(self) -> bool:
        return self.config is not None and self.config.on_expansion

    @property
    def module(self) -> int | None:
        if self.model is None:
            return None
        return self.model.expansion if self.on_expansion else self.model.code

    def obstacle(self) -> str | None:
        """Why its sweeps could read low, by an amount that is not known."""
        if self.stage != 0:
            return "its input stage is on; set its input Direct"
        if (config := self.config) is None:
            return None
        if config.mode != 0:
            return "it is in another mode; set it to spectrum analyser mode"
        if config.calculator not in NEVER_LOWER:
            return "its calculator averages; set its calculator Normal"
        if self._dsp == FAST_DSP and config.points > POINTS:
            return f"DSP Fast gives a flat line at over {POINTS} points; set its DSP to Filter"
        if config.rbw_hz and config.step_hz > MAX_STEP_PER_RBW * config.rbw_hz:
            return "its sweep has gaps that could hide a charger; set a smaller span_mhz"
        return None

    def is_calibrated(self) -> bool:
        if self._calibrated is not None:
            return self._calibrated[self.on_expansion]
        # Firmware that says nothing of it is older than the data. Every Plus model has them.
        return self.module is None or self.module >= FIRST_PLUS_MODEL

    def allow_for(self, sweep: Sweep) -> Sweep:
        _, overload_dbm = MODULES.get(self.module or 0, ("", LOWEST_COMPRESSION_DBM))
        shortfall_db = 0.0 if self.is_calibrated() else UNCALIBRATED_DB
        if (config := self.config) is None:
            return replace(sweep, shortfall_db=shortfall_db, overload_dbm=overload_dbm)
        if config.rbw_hz and (ratio := config.step_hz / config.rbw_hz) > 1:
            # What the weighted sum loses of a carrier midway between two Gaussian filters.
            shortfall_db -= 10 * math.log10(min(2 * ratio * 0.5 ** (ratio**2), 1.0))
        return replace(
            sweep,
            shortfall_db=shortfall_db,
            # The top of its display may set its gain, so nothing above that is trusted.
            overload_dbm=min(overload_dbm, config.top_dbm),
            # An offset left in its menu may raise a reading, never lower it.
            offset_db=max(config.offset_db, 0),
        )
