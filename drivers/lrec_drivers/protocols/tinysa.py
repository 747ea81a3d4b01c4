"""tinySA and tinySA Ultra spectrum analysers, with an antenna, as a probe."""

import math
import re
from collections.abc import Generator, Iterable, Iterator, Sequence

from lrec_drivers.messages import Identity, Report
from lrec_drivers.protocols._field import AnalyserOptions, Sweep, bands_hz, sweep_reports
from lrec_drivers.protocols._script import Ask, Pause, Script, ScriptedDriver, ScriptError, excerpt
from lrec_drivers.protocols._tinysa_frames import (
    RAW_SWEEP,
    VERSION,
    ZERO,
    CaptureReader,
    raw_levels_dbm,
)
from lrec_profiles.device import Device

RBW_HZ = 600_000
# Half the RBW, so that a carrier between two points loses nothing in the sum.
STEP_HZ = RBW_HZ // 2
ULTRA_TOP_HZ = 5.3e9
# The basic model has two inputs.
LOW_INPUT_TOP_HZ = 350e6
HIGH_INPUT_HZ = (240e6, 960e6)


class TinySaOptions(AnalyserOptions):
    ultra: bool = False


def _run(command: str) -> Generator[Ask, re.Match[bytes], bytes]:
    """The output between a command's echo and the next prompt.

    Sweep data cannot imitate the prompt: its every third byte is `x`.
    """
    echo = re.escape(command.encode())
    reply = yield Ask(f"{command}\r".encode(), re.compile(echo + rb"\r\n(.*?)ch> ", re.DOTALL))
    if command != "version":
        _check_for_reboot(reply.string)
    return reply[1]


def _set(command: str) -> Script:
    if output := (yield from _run(command)).strip():
        raise ScriptError(f'it refuses "{command}" with {excerpt(output)}; update its firmware')


def _check_for_reboot(heard: bytes) -> None:
    if b"tinySA Shell" in heard:
        raise ScriptError("it has restarted, and is being set up again")


class TinySaDriver(ScriptedDriver):
    Options = TinySaOptions

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._options = TinySaOptions(**self.device.options)
        self._bands_hz = bands_hz(self.device.frequencies_hz, self._options.span_mhz)

    @classmethod
    def top_w_m2(cls, device: Device) -> float:
        return TinySaOptions(**device.options).top_w_m2(device.frequencies_hz)

    def script(self) -> Script:
        output = yield from _run("version")
        version = re.match(VERSION, output)
        if version is None:
            raise ScriptError(f"this is no tinySA: its version is {excerpt(output)}")
        if (version[0].startswith(b"tinySA4") or b"HW Version" in output) != self._options.ultra:
            other = "tinysa" if self._options.ultra else "tinysa-ultra"
            raise ScriptError(f'{version[0].decode()} needs the profile "{other}"')
        yield from self.drain()
        for command in self._settings():
            yield from _set(command)
        yield Identity(self.device.id, version[0].decode())
        while True:
            yield from self._read()
            _check_for_reboot((yield Pause())[0])

    def _settings(self) -> list[str]:
        if not self._bands_hz:
            raise ScriptError("the site has no charger, so there is no frequency to sweep")
        low_hz, high_hz = self._bands_hz[0][0], self._bands_hz[-1][1]
        # Automatic attenuation does not follow `scanraw`. The levels allow for a fixed one.
        if self._options.ultra and high_hz <= ULTRA_TOP_HZ:
            return ["mode low input", "ultra on", "lna off", "attenuate 30", "ext_gain 0"]
        if not self._options.ultra and high_hz <= LOW_INPUT_TOP_HZ:
            return ["mode low input", "attenuate 30", "ext_gain 0"]
        if not self._options.ultra and HIGH_INPUT_HZ[0] <= low_hz and high_hz <= HIGH_INPUT_HZ[1]:
            return ["mode high input", "attenuate 0", "ext_gain 0"]
        raise ScriptError(
            f"it cannot sweep {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz, and would miss a charger;"
            " use another probe, or a smaller span_mhz"
        )

    def _read(self) -> Script:
        # Both scale the result, and both can be changed while we run.
        yield from _set(f"rbw {RBW_HZ // 1000}")
        output = yield from _run("zero")
        if (zero := re.search(ZERO, output)) is None:
            raise ScriptError(f"unreadable zero level {excerpt(output)}; update its firmware")
        sweeps = []
        for low_hz, high_hz in self._bands_hz:
            points = max(math.ceil((high_hz - low_hz) / STEP_HZ), 2)
            output = yield from _run(f"scanraw {low_hz} {high_hz} {points}")
            if len(output) != 3 * points + 2 or not re.fullmatch(RAW_SWEEP, output, re.DOTALL):
                raise ScriptError(f"the sweep is cut short or unreadable: {excerpt(output)}")
            levels_dbm = raw_levels_dbm(output, int(zero["zero"]))
            sweeps.append(Sweep(levels_dbm, low_hz, (high_hz - low_hz) / points, RBW_HZ))
        yield from sweep_reports(self.device.id, sweeps, self._options)

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        default_zero_db = 174 if self._options.ultra else 128
        return CaptureReader(self.device, self._options, default_zero_db).read(chunks)


DRIVER = TinySaDriver
