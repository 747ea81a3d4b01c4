"""An RF Explorer, after the maker's library and others' notes from a unit on firmware 03.39.

It boots in max hold on another band, at 1,024 points and behind its attenuator. It drops a hasty
command, and says nothing when it is tuned to the range that it already has.
"""

import math
import re
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World
from lrec_sim.twins._spectrum import is_field, spectrum_dbm

ABORT = b"\xff\xfe\xff\xfe\x00"
TUNE = re.compile(rb"C2-F:(\d{7}),(\d{7}),([-\d]\d{3}),[-\d]\d{3}")
POINT_S = 0.0022
BUSY_S = 0.05
MAX_HOLD = 4
FIRST_PLUS_MODEL = 10
STAGE_LOSS_DB = (0, 30, -25)
RBWS_KHZ = (3, 18, 32, 48, 95, 110, 200, 300, 420, 600)


class RfExplorerTwin(Twin):
    """A 6G+, unless its public attributes, which are the unit and its keypad, say otherwise."""

    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.models = (14, 255)
        self.on_expansion = False
        self.linear_to_dbm = -10.0
        self.calibrated = True
        self.carriers_hz: Sequence[float] = ()
        self.boot(0.0)

    @property
    def _is_plus(self) -> bool:
        return self.models[self.on_expansion] >= FIRST_PLUS_MODEL

    def boot(self, now_s: float) -> list[Message]:
        self._typed = b""
        self._busy_until_s = -math.inf
        self.calculator, self.stage, self.points = MAX_HOLD, 1, 1024
        self.range_khz, self.top_dbm = (430_000, 440_000), -10
        self._held_dbm: list[float] = []
        self.due_s = math.inf
        return [Message(ABORT + b"(C) Ariel Rocholl\r\nRF Explorer 03.39\r\n")]

    def receive(self, message: Message, now_s: float) -> list[Message]:
        self._typed += message.payload
        replies: list[Message] = []
        while (start := self._typed.find(b"#")) >= 0:
            typed = self._typed = self._typed[start:]
            if len(typed) < 2 or len(typed) < typed[1]:
                return replies
            self._typed = typed[max(typed[1], 2) :]
            if now_s >= self._busy_until_s:
                self._busy_until_s = now_s + BUSY_S
                if reply := self._obey(typed[2 : typed[1]], now_s):
                    replies.append(Message(reply))
        self._typed = b""
        return replies

    def _obey(self, body: bytes, now_s: float) -> bytes:
        if body == b"C0":
            calibration = b"#CAL:11\r\n" if self.calibrated else b"#CAL:00\r\n"
            model = b"#C2-M:%03d,%03d,03.39\r\n" % self.models
            stage = b"#a%d\r\n" % self.stage if self._is_plus else b""
            return self._restart(now_s, b"#Sn0000SIMULATED000\r\n" + calibration + model) + stage
        if tune := TUNE.fullmatch(body):
            start_khz, stop_khz, top_dbm = map(int, tune.groups())
            if (start_khz, stop_khz) == self.range_khz:
                return b""
            self.range_khz, self.top_dbm = (start_khz, stop_khz), top_dbm
            return self._restart(now_s)
        if (body[:2], len(body)) in ((b"CJ", 3), (b"Cj", 4)):
            count = int.from_bytes(body[2:], "big")
            self.points = max(16 * count + 16 if body[:2] == b"CJ" else count, 112)
            self.range_khz = (430_000, 440_000)  # The range stored in the unit comes back.
            return self._restart(now_s)
        if body == b"a0" and self._is_plus:
            self.stage = 0
            return self._restart(now_s, b"#a0\r\n")
        if body[:2] == b"C+" and len(body) == 3:
            self.calculator = body[2]
            return b"#" + body + b"\r\n"
        if body == b"CH":
            self.due_s = math.inf
        return b""

    def _spacing_hz(self) -> tuple[int, int]:
        """The step, and the RBW that the unit picks for it. Older models divide by 112."""
        span_hz = max(self.range_khz[1] - self.range_khz[0], 112) * 1000
        step_hz = span_hz // (self.points - self._is_plus)
        return step_hz, 1000 * next((khz for khz in RBWS_KHZ if khz * 1050 >= step_hz), 600)

    def _header(self) -> bytes:
        return b"$S%c" % self.points if self.points < 256 else b"$z" + self.points.to_bytes(2)

    def _restart(self, now_s: float, lines: bytes = b"") -> bytes:
        """The sweep under way is cut off, and the configuration follows."""
        self.due_s, self._held_dbm = now_s + self.points * POINT_S, []
        step_hz, rbw_hz = self._spacing_hz()
        sweep = b"%07d,%07d,%04d,-120," % (self.range_khz[0], step_hz, self.top_dbm)
        unit = b"%04d,%d,000,0000050,6100000,0959950," % (self.points, self.on_expansion)
        rest = b"%05d,0000,%03d\r\n" % (rbw_hz // 1000, self.calculator)
        return ABORT + lines + b"#C2-F:" + sweep + unit + rest

    def advance(self, now_s: float) -> list[Message]:
        self.due_s = now_s + self.points * POINT_S
        device = self.devices[0]
        w_m2 = self.world.probe_w_m2(device.id)
        if not is_field(w_m2):
            return [Message(self._header() + ABORT)]
        step_hz, rbw_hz = self._spacing_hz()
        points_hz = [self.range_khz[0] * 1e3 + i * step_hz for i in range(self.points)]
        # Levels are those after the input stage.
        w_m2 /= 10 ** (STAGE_LOSS_DB[self.stage * self._is_plus] / 10)
        top_dbm = min(self.linear_to_dbm, self.top_dbm)
        levels = spectrum_dbm(device, w_m2, points_hz, rbw_hz, top_dbm, self.rng, self.carriers_hz)
        if self.calculator == MAX_HOLD and len(self._held_dbm) == len(levels):
            levels = list(map(max, levels, self._held_dbm))
        self._held_dbm = levels
        error_db = 0 if self.calibrated else -4
        body = bytes(min(max(round(-2 * (dbm + error_db)), 0), 240) for dbm in levels)
        return [Message(self._header() + body + b"\r\n")]


TWIN = RfExplorerTwin
