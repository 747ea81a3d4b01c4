"""A tinySA's shell, after its firmware (sa_cmd.c, sa_core.c, plot.c).

It boots deaf to 915 MHz, with a zero level that its owner has changed.
"""

import math
import re
import struct
from collections.abc import Sequence
from random import Random

from lrec_profiles.device import Device
from lrec_sim.twin import Message, Twin, World
from lrec_sim.twins._spectrum import NOISE_DBM, is_field, spectrum_dbm

PROMPT = b"ch> "
MAX_LINE_CHARACTERS = 47
POINT_S = 0.001
NUMBER = re.compile(r"-?\d{1,3}(\.\d+)?")
# What a change of mode puts back. The external gain is not among them.
DEFAULTS = {"rbw": "auto", "attenuate": "0", "trace": "dBm", "lna": "off", "spur": "off"}
DEFAULTS |= {"repeat": "1", "sweep": "normal", "agc": "auto"}
# What the correction table makes up for, on the Ultra.
PATH_LOSS_DB = 1.5


class TinySaTwin(Twin):
    """`settings` is the front panel; `offsets_db` and `table_db` are the stored calibration."""

    def __init__(self, devices: Sequence[Device], world: World, rng: Random) -> None:
        super().__init__(devices, world, rng)
        self._ultra = bool(self.devices[0].options.get("ultra"))
        self.zero_db = (174 if self._ultra else 128) + rng.randint(1, 9)
        paths = ("low", "ultra", "direct") if self._ultra else ("low", "high")
        self.offsets_db = dict.fromkeys(paths, 0.0)
        self.table_db = dict.fromkeys(paths, PATH_LOSS_DB * self._ultra)
        self.carriers_hz: Sequence[float] = ()
        self.boot(0.0)

    def boot(self, now_s: float) -> list[Message]:
        self._line = bytearray()
        self.settings = {"mode": "low input", "ultra": "off", "ext_gain": "0", "correction": "on"}
        self.settings |= {"caloutput": "off", **DEFAULTS}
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
                return "tinySA4_v1.4-199-gde12ba2\r\nHW Version:V0.4.5.1 \r\n"
            case ["version"]:
                return "tinySA_v1.4-175-g1419a93\r\n"
            case ["zero"]:
                return f"usage: zero {{level}}\r\n{self.zero_db}dBm\r\n"
            case ["leveloffset"]:
                return "".join(f"leveloffset {p} {db:.1f}\r\n" for p, db in self.offsets_db.items())
            case ["correction", path] if path in self.table_db:
                row = f"correction {path} %d %d {self.table_db[path]:.1f}\r\n"
                return "index frequency value\r\n" + row % (0, 10**4) + row % (1, 6 * 10**9)
            case ["scanraw", *numbers] if len(numbers) == 3 and "".join(numbers).isdecimal():
                start_hz, stop_hz, points = map(int, numbers)
                if start_hz > stop_hz or not 0 < points < 10_000:
                    return "frequency range is invalid\r\n"
                self._sweep = b"{" + self._measure(start_hz, stop_hz, points)
                self.due_s = now_s + points * POINT_S
                return ""
        return self._set(words[0], " ".join(words[1:]))

    def _set(self, name: str, value: str) -> str:
        ultra_only = ("ultra", "lna", "correction")
        if name not in self.settings or name == "agc" or (name in ultra_only and not self._ultra):
            return f"{name}?\r\n"
        if name in ("attenuate", "ext_gain", "repeat") and not NUMBER.fullmatch(value):
            return f"usage: {name} ...\r\n"
        if name == "mode" and value != self.settings["mode"]:
            self.settings |= DEFAULTS
        self.settings[name] = value
        return f"correction {value}\r\n" if name == "correction" else ""

    def _input(self) -> tuple[float, float, float]:
        """The lowest and highest frequency that it hears, and the level at which it overloads."""
        settings = self.settings
        if settings["mode"].endswith("output"):
            return 0.0, 0.0, 0.0
        # Without its automatic gain control, the receiver saturates far earlier.
        early_db = 30 if settings["agc"] == "off" and not self._ultra else 0
        if settings["mode"] == "high input":
            return 240e6, 960e6, -29 - early_db
        highest_hz = (6e9 if settings["ultra"] == "on" else 800e6) if self._ultra else 350e6
        top_dbm = -33 if settings["lna"] == "on" else min(float(settings["attenuate"]) - 10, 6)
        return 0.0, highest_hz, top_dbm - early_db

    def _error_db(self, frequency_hz: float) -> float:
        settings = self.settings
        if self._ultra and settings["trace"] == "RAW":
            return 8 - float(settings["attenuate"])  # No correction, not even for the attenuator.
        path = "ultra" if self._ultra and frequency_hz > 800e6 else settings["mode"].split()[0]
        table_db = self.table_db.get(path, 0.0) if settings["correction"] == "on" else 0.0
        stored_db = self.offsets_db.get(path, 0.0) + table_db - PATH_LOSS_DB * self._ultra
        return stored_db - float(settings["ext_gain"])

    def _measure(self, start_hz: int, stop_hz: int, points: int) -> bytes:
        device = self.devices[0]
        w_m2 = self.world.probe_w_m2(device.id)
        if not is_field(w_m2):
            return b""
        lowest_hz, highest_hz, top_dbm = self._input()
        rbw = self.settings["rbw"]
        rbw_hz = max(int(rbw), 1) * 1e3 if rbw.isdecimal() else 300e3
        if self.settings["spur"] == "on" and not self._ultra and rbw_hz > 300e3:
            rbw_hz = 250e3
        points_hz = [start_hz + (stop_hz - start_hz) // points * i for i in range(points)]
        levels = spectrum_dbm(device, w_m2, points_hz, rbw_hz, top_dbm, self.rng, self.carriers_hz)
        shift_db = self.zero_db + self._error_db(start_hz)
        frame = b""
        for point_hz, level_dbm in zip(points_hz, levels, strict=True):
            heard_dbm = level_dbm if lowest_hz <= point_hz <= highest_hz else NOISE_DBM
            frame += b"x" + struct.pack("<h", round((heard_dbm + shift_db) * 32))
        return frame


TWIN = TinySaTwin
