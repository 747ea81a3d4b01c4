"""Hi-Link LD2410, LD2410B and LD2410C radars: one range, and whether anything moves or sits."""

import math
import struct
from collections.abc import Sequence

from pydantic import Field

from lrec_drivers.protocols._hilink import RadarDriver, RadarOptions, RadarReport
from lrec_profiles.device import Device

PARAMETERS, RESOLUTION = 0x61, 0xAB
# The first firmware whose gates can be made shorter.
RESOLUTION_FIRMWARE = (2, 0x04)
GATES_M = {b"\x00\x00": 0.75, b"\x01\x00": 0.2}
LAST_GATE = 8
APP = "change it in Hi-Link's app"


class Ld2410Options(RadarOptions):
    # How far from the radar its zones reach.
    range_m: float = Field(6.0, gt=0, le=6)
    # A gate sees only what is stronger than its threshold. The factory's highest is 50.
    max_threshold: int = Field(50, ge=0, le=99)


class Ld2410Driver(RadarDriver):
    Options = Ld2410Options
    model = "LD2410"
    data_head = b"\xf4\xf3\xf2\xf1"
    # A basic frame, or an engineering frame, which adds the energy at each gate.
    data_frame = (
        data_head
        + rb"(?:\x0d\x00\x02\xaa[\x00-\x03].{8}|\x23\x00\x01\xaa[\x00-\x03].{30})"
        + b"\x55\x00\xf8\xf7\xf6\xf5"
    )

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._options = Ld2410Options(**self.devices[0].options)
        self._gate_m = 0.75

    def report(self, frame: bytes) -> RadarReport:
        state, moving_cm, moving, still_cm, still, cm = struct.unpack_from("<BHBHBH", frame, 8)
        details = {
            "moving": bool(state & 1),
            "still": bool(state & 2),
            "moving_distance_m": moving_cm / 100,
            "moving_energy": moving,
            "still_distance_m": still_cm / 100,
            "still_energy": still,
            "detection_distance_m": cm / 100,
        }
        # Distances linger while nobody is there, so only the state counts.
        return RadarReport(self.devices[0].id, state != 0, details)

    def queries(self, firmware: tuple[int, int] | None) -> Sequence[int]:
        is_old = firmware is not None and firmware < RESOLUTION_FIRMWARE
        return (PARAMETERS,) if is_old else (RESOLUTION, PARAMETERS)

    def hides(self, query: int, value: bytes) -> str | None:
        if query == RESOLUTION and value in GATES_M:
            self._gate_m = GATES_M[value]
            return self._too_short(LAST_GATE, f"its resolution of {self._gate_m:g} m")
        if query == RESOLUTION or len(value) != 24 or value[0] != 0xAA:
            return f"its answer to command 0x{query:02X} is not that of an LD2410; check the model"
        needed = min(math.ceil(self._options.range_m / self._gate_m - 1e-9), LAST_GATE)
        for kind, last, thresholds in (
            ("moving", value[2], value[4:13]),
            ("still", value[3], value[13:22]),
        ):
            if problem := self._too_short(last, f"its last {kind} gate, {last},"):
                return problem
            for gate, threshold in enumerate(thresholds[: needed + 1]):
                if threshold > self._options.max_threshold:
                    return (
                        f"its {kind} threshold of {threshold} at gate {gate} could hide somebody; "
                        f"{APP}, or walk-test it and raise options.max_threshold"
                    )
        return None

    def _too_short(self, last_gate: int, setting: str) -> str | None:
        if (reach_m := last_gate * self._gate_m) >= self._options.range_m - 1e-9:
            return None
        return (
            f"{setting} hides everybody beyond {reach_m:g} m; {APP}, or set options.range_m "
            "if its zones end there"
        )


DRIVER = Ld2410Driver
