"""A tinySA's shell. It boots deaf to 915 MHz, with a zero level that its owner has changed."""

import math
import struct
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World
from lrec_sim.twins._spectrum import NOISE_DBM, is_field, spectrum_dbm

PROMPT = b"ch> "
MAX_LINE_CHARACTERS = 47
POINT_S = 0.001


class TinySaTwin(Twin):
    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self._ultra = bool(self.devices[0].options.get("ultra"))
        self.zero_db = (174 if self._ultra else 128) + rng.randint(1, 9)
        self.boot(0.0)

    def boot(self, now_s: float) -> list[Message]:
        self._line = bytearray()
        self._settings = {"mode": "low", "ultra": "off", "rbw": "auto", "attenuate": "0"}
        self._sweep = b""
        self.due_s = math.inf
        return [Message(b"\r\ntinySA Shell\r\n" + PROMPT)]

    def advance(self, now_s: float) -> list[Message]:
        self.due_s = math.inf
        sweep, self._sweep = self._sweep, b""
        return [Message(sweep + b"}" + PROMPT)] if sweep else []

    def receive(self, message: Message, now_s: float) -> list[Message]:
        # Typing interrupts a sweep, which then closes early.
        self._sweep = self._sweep[:31]
        output = b"".join(early.payload for early in self.advance(now_s))
        for byte in message.payload:
            if byte == 0x0D:
                words = self._line.decode("latin-1").split()
                self._line.clear()
                output += b"\r\n" + (self._run(words, now_s).encode("latin-1") if words else b"")
                output += b"" if self._sweep else PROMPT
            elif byte >= 0x20 and len(self._line) < MAX_LINE_CHARACTERS:
                self._line.append(byte)
                output += bytes([byte])
        return [Message(output)] if output else []

    def _run(self, words: list[str], now_s: float) -> str:
        match words:
            case ["version"] if self._ultra:
                return "tinySA4_v1.4-199-gde12ba2\r\nHW Version:V0.4.5.1\r\n"
            case ["version"]:
                return "tinySA_v1.4-175-g1419a93\r\n"
            case ["zero"]:
                return f"usage: zero {{level}}\r\n{self.zero_db}dBm\r\n"
            case ["scanraw", *numbers] if len(numbers) == 3 and "".join(numbers).isdecimal():
                start_hz, stop_hz, points = map(int, numbers)
                if start_hz > stop_hz or not 0 < points < 10_000:
                    return "frequency range is invalid\r\n"
                self._sweep = b"{" + self._measure(start_hz, stop_hz, points)
                self.due_s = now_s + points * POINT_S
                return ""
            case ["mode" | "rbw" | "attenuate" | "ext_gain" as name, value, *_]:
                self._settings[name] = value
                return ""
            case ["ultra" | "lna" as name, value] if self._ultra:
                self._settings[name] = value
                return ""
        return f"{words[0]}?\r\n"

    def _measure(self, start_hz: int, stop_hz: int, points: int) -> bytes:
        device = self.devices[0]
        w_m2 = self.world.probe_w_m2(device.id)
        if not is_field(w_m2):
            return b""
        if self._ultra:
            lowest_hz, highest_hz = 0.0, 6e9 if self._settings["ultra"] == "on" else 800e6
        else:
            lowest_hz, highest_hz = (
                (240e6, 960e6) if self._settings["mode"] == "high" else (0, 350e6)
            )
        rbw = self._settings["rbw"]
        rbw_hz = max(int(rbw), 1) * 1e3 if rbw.isdecimal() else 300e3
        clip_dbm = -6.0 if self._settings["attenuate"] == "0" else 6.0
        points_hz = [start_hz + (stop_hz - start_hz) // points * i for i in range(points)]
        levels_dbm = spectrum_dbm(device, w_m2, points_hz, rbw_hz, clip_dbm, self.rng)
        frame = b""
        for point_hz, level_dbm in zip(points_hz, levels_dbm, strict=True):
            heard_dbm = level_dbm if lowest_hz <= point_hz <= highest_hz else NOISE_DBM
            frame += b"x" + struct.pack("<h", round((heard_dbm + self.zero_db) * 32))
        return frame


TWIN = TinySaTwin
