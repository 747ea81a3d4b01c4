"""tinySA and tinySA Ultra spectrum analysers, with an antenna, as a probe."""

import math
import re
from collections.abc import Generator, Iterable, Iterator, Sequence

from lrec_drivers.messages import Identity, Notice, Report
from lrec_drivers.protocols._field import AnalyserOptions, Sweep, bands_hz, sweep_reports
from lrec_drivers.protocols._script import Ask, Pause, Script, ScriptedDriver, ScriptError, excerpt
from lrec_drivers.protocols._tinysa_frames import (
    RAW_SWEEP,
    VERSION,
    ZERO,
    CaptureReader,
    raw_levels_dbm,
)
from lrec_drivers.protocols._tinysa_settings import (
    HIGH_INPUT_HZ,
    LOW_INPUT_TOP_HZ,
    ULTRA_PATHS,
    ULTRA_TOP_HZ,
    TinySaSettings,
)
from lrec_profiles.device import Device

RBW_HZ = 600_000
# Half the RBW, so that a carrier between two points loses nothing in the sum.
STEP_HZ = RBW_HZ // 2
# Firmware that does not know one of these has no such setting either.
OPTIONAL = ("trace", "spur", "repeat", "sweep", "caloutput", "correction", "leveloffset")
# A unit's own calibration is seldom further below zero.
USUAL_CALIBRATION_DB = 3.0


class TinySaOptions(AnalyserOptions):
    ultra: bool = False


def _sweep_commands(device: Device) -> list[str] | None:
    """What is set before each sweep, since it is a touch away. None where no input covers all."""
    options = TinySaOptions(**device.options)
    bands = bands_hz(device.frequencies_hz, options.span_mhz)
    low_hz, high_hz = (bands[0][0], bands[-1][1]) if bands else (0, math.inf)
    # Automatic attenuation does not follow `scanraw`. The levels allow for a fixed one.
    # Spur removal narrows the filter, or keeps the lower of two passes.
    low_input = ["attenuate 30", "spur off"]
    if options.ultra and high_hz <= ULTRA_TOP_HZ:
        commands = ["mode low input", "ultra on", "lna off", *low_input, "trace dBm"]
    elif not options.ultra and high_hz <= LOW_INPUT_TOP_HZ:
        commands = ["mode low input", *low_input]
    elif not options.ultra and HIGH_INPUT_HZ[0] <= low_hz and high_hz <= HIGH_INPUT_HZ[1]:
        commands = ["mode high input", "attenuate 0"]
    else:
        return None
    return [*commands, "ext_gain 0", f"rbw {RBW_HZ // 1000}"]


def _expert_commands(ultra: bool, on_high: bool) -> list[str]:
    """What is set or read every few seconds."""
    if ultra:
        tables = [f"correction {path}" for path in ULTRA_PATHS]
        settings = ["repeat 1", "sweep normal", "correction on"]
        return [*settings, "caloutput off", "leveloffset", *tables]
    # No command sets its AGC and LNA, but a change of input puts every such setting back.
    own, other = ("high", "low") if on_high else ("low", "high")
    return [f"mode {other} input", "caloutput off", "leveloffset", f"correction {own}"]


def _run(command: str) -> Generator[Ask, re.Match[bytes], bytes]:
    """The output between a command's echo and the next prompt.

    Sweep data cannot imitate the prompt: its every third byte is `x`.
    """
    echo = re.escape(command.encode())
    reply = yield Ask(f"{command}\r".encode(), re.compile(echo + rb"\r\n(.*?)ch> ", re.DOTALL))
    if command != "version":
        _check_for_reboot(reply.string)
    return reply[1]


def _apply(commands: Iterable[str], settings: TinySaSettings) -> Script:
    for command in commands:
        output = (yield from _run(command)).strip()
        if output and command.split()[0] not in OPTIONAL:
            raise ScriptError(f'it refuses "{command}" with {excerpt(output)}; update its firmware')
        for line in (command, *output.decode("latin-1").splitlines()):
            settings.hear(line)


def _check_for_reboot(heard: bytes) -> None:
    if b"tinySA Shell" in heard:
        raise ScriptError("it has restarted, and is being set up again")


class TinySaDriver(ScriptedDriver):
    Options = TinySaOptions
    sweeps = True

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._options = TinySaOptions(**self.device.options)
        self._bands_hz = bands_hz(self.device.frequencies_hz, self._options.span_mhz)
        self._lowered_db = 0.0

    @classmethod
    def top_w_m2(cls, device: Device) -> float | None:
        if (commands := _sweep_commands(device)) is None:
            return None
        options = TinySaOptions(**device.options)
        settings = TinySaSettings(options.ultra)
        for command in commands:
            settings.hear(command)
        overload_dbm = settings.overload_dbm(max(device.frequencies_hz))
        return options.top_w_m2(device.frequencies_hz, overload_dbm)

    @classmethod
    def check(cls, device: Device) -> str | None:
        bands = bands_hz(device.frequencies_hz, TinySaOptions(**device.options).span_mhz)
        if not bands or _sweep_commands(device):
            return None
        return (
            f"it cannot sweep {bands[0][0] / 1e6:g} to {bands[-1][1] / 1e6:g} MHz, and would miss"
            " a charger; use another probe, or a smaller span_mhz"
        )

    def script(self) -> Script:
        output = yield from _run("version")
        version = re.search(VERSION, output)
        if version is None:
            raise ScriptError(f"this is no tinySA: its version is {excerpt(output)}")
        if (version[0].startswith(b"tinySA4") or b"HW Version" in output) != self._options.ultra:
            other = "tinysa" if self._options.ultra else "tinysa-ultra"
            raise ScriptError(f'{version[0].decode()} needs the profile "{other}"')
        yield from self.drain()
        if (commands := _sweep_commands(self.device)) is None:
            raise ScriptError(self.check(self.device) or "the site has no frequency to sweep")
        yield Identity(self.device.id, version[0].decode())
        settings = TinySaSettings(self._options.ultra)
        expert = _expert_commands(self._options.ultra, "mode high input" in commands)
        while True:
            if self.is_recheck_due():
                yield from _apply(expert, settings)
            yield from _apply(commands, settings)
            yield from self._read(settings)
            _check_for_reboot((yield Pause())[0])

    def _read(self, settings: TinySaSettings) -> Script:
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
            sweep = Sweep(levels_dbm, low_hz, (high_hz - low_hz) / points, RBW_HZ)
            sweeps.append(settings.allow_for(sweep))
        yield from sweep_reports(self.device.id, sweeps, self._options)
        before_db, self._lowered_db = self._lowered_db, max(s.shortfall_db for s in sweeps)
        if before_db != self._lowered_db > USUAL_CALIBRATION_DB:
            yield Notice(
                self.device.id,
                f"its leveloffset and correction take {self._lowered_db:g} dB off its levels, "
                "which is added back; calibrate it afresh, with nothing in line",
            )

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        return CaptureReader(self.device, self._options, self._options.ultra).read(chunks)


DRIVER = TinySaDriver
