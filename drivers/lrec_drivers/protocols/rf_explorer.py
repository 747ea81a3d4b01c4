"""RF Explorer spectrum analysers, with an antenna, as a probe."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import Literal

from lrec_drivers.driver import Driver, Output
from lrec_drivers.messages import Identity, Notice, Packet, Report
from lrec_drivers.protocols._field import (
    AnalyserOptions,
    CapturedSweeps,
    Sweep,
    bands_hz,
    sweep_reports,
)
from lrec_drivers.protocols._rf_explorer_frames import Config, Levels, Model, RfExplorerFrames
from lrec_drivers.protocols._rf_explorer_state import (
    FIRST_PLUS_MODEL,
    LOWEST_COMPRESSION_DBM,
    NO_MODULE,
    POINTS,
    UNCALIBRATED_DB,
    RfExplorerState,
    module_name,
)
from lrec_drivers.protocols._script import RECHECK_S
from lrec_profiles.device import Device

# A command that comes while the last is being handled may be ignored.
COMMAND_GAP_S = 0.1
RESTART_S = 1.2
HIGHEST_HZ = 6.1e9
ASK_CONFIG = b"C0"
# Older firmware knows only the first form; the second is the newer one.
SET_POINTS = (b"CJ%c" % (POINTS // 16 - 1), b"Cj" + POINTS.to_bytes(2))
SPOILT_SWEEP = "skipped a sweep that is cut short or unreadable"
UNCALIBRATED = f"it shows no calibration data and may read low, so {UNCALIBRATED_DB:g} dB is added"


class RfExplorerOptions(AnalyserOptions):
    # Which of two modules has the antenna. Default: the one that gives the first reading.
    module: Literal["main", "expansion"] | None = None


def _identity(device_id: str, model: Model) -> Identity:
    names = [module_name(code) for code in (model.code, model.expansion) if code != NO_MODULE]
    return Identity(device_id, f"RF Explorer {' and '.join(names)}, firmware {model.firmware}")


class RfExplorerDriver(Driver):
    """It streams sweeps. One counts only under a configuration that it has read back to us."""

    Options = RfExplorerOptions
    sweeps = True

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._id = self.devices[0].id
        self._options = RfExplorerOptions(**self.devices[0].options)
        self._bands_hz = bands_hz(self.devices[0].frequencies_hz, self._options.span_mhz)
        self._module = self._options.module
        self._top_dbm = self._top_read_dbm = math.ceil(self._options.max_input_dbm)
        self._setups = 0
        self._forget()

    @classmethod
    def top_w_m2(cls, device: Device) -> float:
        """Of the module that compresses first, since the model shows only once it is connected."""
        options = RfExplorerOptions(**device.options)
        return options.top_w_m2(device.frequencies_hz, LOWEST_COMPRESSION_DBM)

    @classmethod
    def check(cls, device: Device) -> str | None:
        if (high_hz := max(device.frequencies_hz, default=0)) <= HIGHEST_HZ:
            return None
        return f"no RF Explorer tunes to {high_hz / 1e6:g} MHz; use another probe"

    def _forget(self) -> None:
        self._frames, self._state = RfExplorerFrames(), RfExplorerState()
        self._is_set_up = self._has_read = False
        # Whether a configuration has come since the last command.
        self._is_confirmed = False
        self._commands: list[bytes] = []
        self._sweeps: list[Sweep] = []
        self._sent_s = self._progress_s = self._asked_s = -math.inf

    def connected(self, now_s: float) -> Output:
        self._forget()
        self._commands = [ASK_CONFIG]
        return self._send_next(now_s)

    def poll(self, now_s: float) -> Output:
        if self._commands or now_s - self._progress_s <= RESTART_S:
            return self._send_next(now_s)
        text = "no RF Explorer answers; check its power, the port, and that it is at 500 kbps"
        if self._state.model:
            text = self._fault() or "its sweeps have stopped"
        return [Notice(self._id, text), *self.connected(now_s)]

    def receive(self, packet: Packet, now_s: float) -> Output:
        output: Output = []
        frames = self._frames.feed(packet.payload)
        for frame in frames:
            if isinstance(frame, Levels):
                output += self._take(frame.dbm, now_s)
                continue
            if isinstance(frame, Model) and frame != self._state.model:
                output.append(_identity(self._id, frame))
                if self._state.model:  # Another unit: nothing that was heard holds for it.
                    return output + self.connected(now_s)
            self._state.hear(frame)
            if isinstance(frame, Config):
                self._confirm(now_s)
            self._set_up()
        return output + self._send_next(now_s) if frames else output

    def _confirm(self, now_s: float) -> None:
        self._is_confirmed = True
        is_ready = self._is_set_up and not self._has_read and not self._fault()
        if is_ready and self._commands == [ASK_CONFIG]:  # It has answered the tuning.
            self._commands, self._asked_s = [], now_s

    def _set_up(self) -> None:
        """Once it has said what it is, and again when its keypad has undone the set-up."""
        state = self._state
        if state.model is None or state.config is None or not self._bands_hz:
            return
        is_idle = self._has_read and self._is_confirmed and not self._commands
        is_undone = is_idle and (self._fault() or state.config.top_dbm < self._top_read_dbm)
        if self._is_set_up and not is_undone:
            return
        self._is_set_up, self._has_read, self._sweeps = True, False, []
        has_stage = state.stage != 0 or state.model.code >= FIRST_PLUS_MODEL
        # A new number of points resets the range, so the tuning comes last. A range that it
        # already has gets no answer, so the configuration is asked for.
        self._commands = [
            *([b"a0"] if has_stage else []),
            b"C+\x00",
            *([SET_POINTS[self._setups % 2]] if state.config.points != POINTS else []),
            # The top of its display changes only with the range.
            *([self._tuning(1_000_000)] if state.config.top_dbm < self._top_dbm else []),
            self._tuning(),
            ASK_CONFIG,
        ]
        self._setups += state.config.points != POINTS

    def _tuning(self, wider_hz: int = 0) -> bytes:
        low_hz, high_hz = self._bands_hz[len(self._sweeps)]
        low_khz, high_khz = low_hz // 1000, (high_hz + wider_hz) // 1000
        return b"C2-F:%07d,%07d,%04d,-120" % (low_khz, high_khz, self._top_dbm)

    def _send_next(self, now_s: float) -> Output:
        if not self._commands or now_s - self._sent_s < COMMAND_GAP_S:
            return []
        body = self._commands.pop(0)
        self._sent_s = self._progress_s = now_s
        self._is_confirmed = False
        if body == ASK_CONFIG:
            self._asked_s = now_s
        return [Packet(b"#" + bytes([len(body) + 2]) + body)]

    def _active_module(self) -> Literal["main", "expansion"]:
        return "expansion" if self._state.on_expansion else "main"

    def _fault(self) -> str | None:
        """Why sweeps under its configuration could read low or late."""
        config = self._state.config
        if config is None or not self._bands_hz:
            return None
        if obstacle := self._state.obstacle():
            return obstacle
        if config.calculator != 0:
            return "its calculator keeps old levels; set its calculator Normal"
        if self._module not in (None, self._active_module()):
            return f"select its {self._module} module, or name the one with the antenna in options"
        if config.points > POINTS:
            return f"a sweep of {config.points} points is too slow; set it to {POINTS}"
        low_hz, high_hz = self._bands_hz[len(self._sweeps)]
        # Some models divide the span by the points, not by the steps, and all round down.
        end_hz = config.start_hz + (config.step_hz + 1) * config.points
        if abs(config.start_hz - low_hz) > config.step_hz or end_hz < high_hz:
            return (
                f"it does not tune to {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz;"
                " select the module that does, or set a smaller span_mhz"
            )
        return None

    def _take(self, levels_dbm: list[float] | None, now_s: float) -> list[Report]:
        config = self._state.config
        if not self._is_set_up or self._commands or not self._is_confirmed or config is None:
            return []  # A command cuts off the sweep under way, which is no news.
        if levels_dbm is None:
            return [Notice(self._id, SPOILT_SWEEP)]
        if self._fault():
            return []
        reports: list[Report] = []
        if not (self._has_read or self._state.is_calibrated()):
            reports.append(Notice(self._id, UNCALIBRATED))
        self._progress_s, self._has_read, self._module = now_s, True, self._active_module()
        self._top_read_dbm = config.top_dbm
        sweep = Sweep(levels_dbm, config.start_hz, config.step_hz, config.rbw_hz)
        self._sweeps.append(self._state.allow_for(sweep))
        if len(self._sweeps) == len(self._bands_hz):
            reports += sweep_reports(self._id, self._sweeps, self._options)
            self._sweeps = []
        if len(self._bands_hz) > 1:
            self._commands.append(self._tuning())
        # It may not tell of every change at its keypad.
        if now_s - self._asked_s >= RECHECK_S:
            self._commands.append(ASK_CONFIG)
        return reports

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        sweeps = CapturedSweeps(self.devices[0], self._options)
        for chunk in chain(chunks, [None]):
            for frame in self._frames.feed(chunk or b"", last=chunk is None):
                if isinstance(frame, Levels):
                    yield from self._decode_sweep(frame.dbm, sweeps)
                    continue
                self._state.hear(frame)
                if isinstance(frame, Model):
                    yield _identity(self._id, frame)

    def _decode_sweep(self, dbm: list[float] | None, sweeps: CapturedSweeps) -> Iterator[Report]:
        state = self._state
        if dbm is None or (obstacle := state.obstacle()):
            yield Notice(self._id, SPOILT_SWEEP if dbm is None else f"skipped sweeps: {obstacle}")
            return
        if config := state.config:
            sweep = Sweep(dbm, config.start_hz, config.step_hz, config.rbw_hz)
            if config.calculator != 0:
                yield Notice(self._id, "its calculator keeps peaks, so a level may be an older one")
        else:
            sweep = Sweep(dbm, self.devices[0].frequencies_hz[0], 0)
            taken = f"taking {sweep.start_hz / 1e6:g} MHz and no offset, and summing the points"
            yield Notice(self._id, f"the capture has no configuration; {taken}")
        if state.model is None:
            taken = f"a calibrated one that compresses from {LOWEST_COMPRESSION_DBM:g} dBm"
            yield Notice(self._id, f"the capture names no model; taking {taken}")
        elif not state.is_calibrated():
            yield Notice(self._id, UNCALIBRATED)
        yield from sweeps.add(state.allow_for(sweep))


DRIVER = RfExplorerDriver
