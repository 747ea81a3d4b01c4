"""An RF Explorer 6G+. It boots in max hold on another band, and drops a hasty command."""

import math
import re
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World
from lrec_sim.twins._spectrum import is_field, spectrum_dbm

ABORT = b"\xff\xfe\xff\xfe\x00"
TUNE = re.compile(rb"C2-F:(\d{7}),(\d{7}),([-\d]\d{3}),[-\d]\d{3}")
POINTS = 112
SWEEP_S = 0.15
BUSY_S = 0.05
MAX_HOLD = 4


class RfExplorerTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self.boot(0.0)

    def boot(self, now_s: float) -> list[Message]:
        self._typed = b""
        self._busy_until_s = -math.inf
        self._calculator = MAX_HOLD
        self._attenuator_db = 30
        self._tune(430_000, 440_000, -10)
        self.due_s = math.inf
        return [Message(ABORT + b"(C) Ariel Rocholl\r\nRF Explorer 03.39\r\n")]

    def _tune(self, start_khz: int, stop_khz: int, top_dbm: int) -> None:
        self._start_khz, self._top_dbm = start_khz, top_dbm
        self._step_hz = max(stop_khz - start_khz, POINTS) * 1000 // (POINTS - 1)
        self._rbw_khz = min(math.ceil(self._step_hz * 1.28e-3), 600)
        self._held_dbm = [-120.0] * POINTS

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
            self.due_s = now_s + SWEEP_S
            stage = b"#a1\r\n" if self._attenuator_db else b"#a0\r\n"
            return b"#Sn0000SIMULATED000\r\n#C2-M:014,255,03.39\r\n" + stage + self._config()
        if tune := TUNE.fullmatch(body):
            self._tune(*map(int, tune.groups()))
            self.due_s = now_s + SWEEP_S
            # The sweep under way is cut off.
            return b"$S" + bytes([POINTS]) + b"\xbe" * 9 + ABORT + self._config()
        if body == b"a0":
            self._attenuator_db = 0
            return b"#a0\r\n"
        if body == b"CH":
            self.due_s = math.inf
        elif body[:2] == b"C+" and len(body) == 3:
            self._calculator = body[2]
        return b""

    def _config(self) -> bytes:
        return (
            b"#C2-F:%07d,%07d,%04d,-120,%04d,0,000,0000050,6100000,0959950,%05d,0000,%03d\r\n"
            % (
                self._start_khz,
                self._step_hz,
                self._top_dbm,
                POINTS,
                self._rbw_khz,
                self._calculator,
            )
        )

    def advance(self, now_s: float) -> list[Message]:
        self.due_s = now_s + SWEEP_S
        device = self.devices[0]
        w_m2 = self.world.probe_w_m2(device.id)
        if not is_field(w_m2):
            return [Message(b"$S" + bytes([POINTS]) + ABORT)]
        points_hz = [self._start_khz * 1e3 + i * self._step_hz for i in range(POINTS)]
        w_m2 /= 10 ** (self._attenuator_db / 10)
        levels_dbm = spectrum_dbm(device, w_m2, points_hz, self._rbw_khz * 1e3, 0.0, self.rng)
        if self._calculator == MAX_HOLD:
            levels_dbm = list(map(max, levels_dbm, self._held_dbm))
        self._held_dbm = levels_dbm
        return [
            Message(b"$S" + bytes([POINTS, *(round(-2 * dbm) for dbm in levels_dbm)]) + b"\r\n")
        ]


TWIN = RfExplorerTwin
