"""What a tinySA's settings do to its levels, followed from the lines of its shell.

The shell echoes each command, and prints its calibration in the form of commands. So the live
driver and the reader of captures both learn the settings in the same way.
"""

import re
from dataclasses import replace

from lrec_drivers.protocols._field import Sweep

ULTRA_TOP_HZ = 5.3e9
# The basic model has two inputs.
LOW_INPUT_TOP_HZ = 350e6
HIGH_INPUT_HZ = (240e6, 960e6)
# The levels at which the firmware itself shows an overload. The first is after the attenuator.
LOW_OVERLOAD_DBM = -10.0
HIGH_OVERLOAD_DBM = -29.0
LNA_OVERLOAD_DBM = -33.0
# The Ultra picks among these by frequency and by further settings, so the worst counts.
ULTRA_PATHS = ("low", "ultra", "direct")

_NUMBER = r"-?\d{1,3}(?:\.\d{1,9})?"
_SIMPLE = re.compile(
    rf"(ext_gain|attenuate) ({_NUMBER}|auto)|(lna|correction) (on|off)"
    r"|(mode) ((?:low |high )?(?:in|out)put)"
    r"|(trace|\d:) (dBm|dBmV|dB.V|RAW|V|Vpp|W|dBV)(?: .*)?"
)
_OFFSET = re.compile(rf"leveloffset (low|high|ultra|direct) +({_NUMBER})")
_TABLE_ROW = re.compile(rf"correction (low|high|ultra|direct) (\d\d?) (\d{{1,11}}) ({_NUMBER})")


class TinySaSettings:
    """What has not been heard is taken to be as it leaves the factory."""

    def __init__(self, ultra: bool) -> None:
        self.ultra = ultra
        self._values: dict[str, str] = {}
        self._offsets_db: dict[str, float] = {}
        self._tables: dict[str, dict[str, tuple[float, float]]] = {}

    def hear(self, line: str) -> None:
        if simple := _SIMPLE.fullmatch(line := line.strip()):
            name, value = filter(None, simple.groups())
            self._values["trace" if name.endswith(":") else name] = value
        elif offset := _OFFSET.fullmatch(line):
            self._offsets_db[offset[1]] = float(offset[2])
        elif row := _TABLE_ROW.fullmatch(line):
            self._tables.setdefault(row[1], {})[row[2]] = (float(row[3]), float(row[4]))

    def obstacle(self, is_text: bool) -> str | None:
        """Why its levels are no dBm at the port. Text follows the display's unit."""
        unit = self._values.get("trace", "dBm")
        if self._values.get("mode", "").endswith("output"):
            return "it is in output mode"
        if unit != "dBm" and (is_text or (unit == "RAW" and self.ultra)):
            return f"its unit is {unit}, not dBm"
        return "its correction is off" if self._values.get("correction") == "off" else None

    def allow_for(self, sweep: Sweep) -> Sweep:
        shortfall_db = self._lowered_db(sweep.start_hz, sweep.end_hz)
        return replace(
            sweep, shortfall_db=shortfall_db, overload_dbm=self.overload_dbm(sweep.end_hz)
        )

    def _lowered_db(self, low_hz: float, high_hz: float) -> float:
        """What its settings take off the levels. One that adds to them is left in."""
        gain = self._values.get("ext_gain", "auto")
        paths = ULTRA_PATHS if self.ultra else ("high" if self._on_high(high_hz) else "low",)
        stored_db = min(
            self._offsets_db.get(path, 0.0) + min(self._table_db(path, low_hz, high_hz), 0.0)
            for path in paths
        )
        return max(-stored_db, 0.0) + (0.0 if gain == "auto" else max(float(gain), 0.0))

    def overload_dbm(self, high_hz: float) -> float:
        if self._on_high(high_hz):
            return HIGH_OVERLOAD_DBM
        if self._values.get("lna") == "on":
            return LNA_OVERLOAD_DBM
        # Automatic attenuation does not follow a scan from the shell, so it may be none.
        attenuation = self._values.get("attenuate", "auto")
        return LOW_OVERLOAD_DBM + (0.0 if attenuation == "auto" else float(attenuation))

    def _on_high(self, high_hz: float) -> bool:
        is_chosen = self._values.get("mode", "").startswith("high")
        return not self.ultra and (is_chosen or high_hz > LOW_INPUT_TOP_HZ)

    def _table_db(self, path: str, low_hz: float, high_hz: float) -> float:
        """The lowest entry that the firmware interpolates from within the band."""
        rows = sorted(self._tables.get(path, {}).values())
        below = [db for hz, db in rows if hz <= low_hz][-1:]
        above = [db for hz, db in rows if hz >= high_hz][:1]
        return min(below + above + [db for hz, db in rows if low_hz < hz < high_hz], default=0.0)
