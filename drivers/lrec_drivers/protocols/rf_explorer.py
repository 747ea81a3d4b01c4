"""RF Explorer spectrum analysers, with an antenna, as a probe."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain

from lrec_drivers.driver import Driver, Output
from lrec_drivers.messages import Identity, Notice, Packet, Report
from lrec_drivers.protocols._field import AnalyserOptions, Sweep, bands_hz, sweep_reports
from lrec_drivers.protocols._rf_explorer_frames import Config, Frames, InputStage, Levels, Model
from lrec_profiles.device import Device

MODELS = {
    0: "433M",
    1: "868M",
    2: "915M",
    3: "WSUB1G",
    4: "2.4G",
    5: "WSUB3G",
    6: "6G",
    10: "WSUB1G+",
    12: "2.4G+",
    13: "4G+",
    14: "6G+",
}
# A command that comes while the last is being handled may be ignored.
COMMAND_GAP_S = 0.1
RESTART_S = 1.2
SPOILT_SWEEP = "skipped a sweep that is cut short or unreadable"


def _command(body: bytes) -> Packet:
    return Packet(b"#" + bytes([len(body) + 2]) + body)


def _identity(device_id: str, model: Model) -> Identity:
    name = MODELS.get(model.code, f"model {model.code}")
    return Identity(device_id, f"RF Explorer {name}, firmware {model.firmware}")


class RfExplorerDriver(Driver):
    """It streams sweeps. One counts only under a configuration that it has read back to us."""

    Options = AnalyserOptions

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._id = self.devices[0].id
        self._options = AnalyserOptions(**self.devices[0].options)
        self._bands_hz = bands_hz(self.devices[0].frequencies_hz, self._options.span_mhz)
        self._stage = 0
        self._forget()

    @classmethod
    def top_w_m2(cls, device: Device) -> float:
        return AnalyserOptions(**device.options).top_w_m2(device.frequencies_hz)

    def _forget(self) -> None:
        self._frames = Frames()
        self._identified = False
        self._config: Config | None = None
        self._commands: list[bytes] = []
        self._sweeps: list[Sweep] = []
        self._sent_s = self._progress_s = -math.inf

    def connected(self, now_s: float) -> Output:
        self._forget()
        self._commands = [b"C0"]
        return self._send_next(now_s)

    def poll(self, now_s: float) -> Output:
        if self._commands or now_s - self._progress_s <= RESTART_S:
            return self._send_next(now_s)
        silence = "no RF Explorer answers; check its power, the port, and that it is at 500 kbps"
        notice = Notice(self._id, self._obstacle() if self._identified else silence)
        return [notice, *self.connected(now_s)]

    def receive(self, packet: Packet, now_s: float) -> Output:
        output: Output = []
        frames = self._frames.feed(packet.payload)
        for frame in frames:
            if isinstance(frame, Model):
                output += self._identify(frame)
            elif isinstance(frame, Config):
                self._config = frame
            elif isinstance(frame, InputStage):
                self._stage = frame.code
            elif frame.dbm is None:
                # A command cuts off the sweep under way, which is no news.
                output += [Notice(self._id, SPOILT_SWEEP)] if self._config else []
            elif self._identified and not self._commands:
                output += self._take(frame.dbm, now_s)
        return output + self._send_next(now_s) if frames else output

    def _identify(self, model: Model) -> Output:
        if self._identified or not self._bands_hz:
            return []
        self._identified = True
        # Only the Plus models have an input stage. Then: no max hold or average; the first band.
        direct = [b"a0"] if model.code >= 10 else []
        self._stage = self._stage if direct else 0
        self._commands = [*direct, b"C+\x00", self._tuning()]
        return [_identity(self._id, model)]

    def _tuning(self) -> bytes:
        low_hz, high_hz = self._bands_hz[len(self._sweeps)]
        top_dbm = math.ceil(self._options.max_input_dbm)
        return b"C2-F:%07d,%07d,%04d,-120" % (low_hz // 1000, high_hz // 1000, top_dbm)

    def _send_next(self, now_s: float) -> Output:
        if not self._commands or now_s - self._sent_s < COMMAND_GAP_S:
            return []
        self._sent_s = self._progress_s = now_s
        self._config = None
        return [_command(self._commands.pop(0))]

    def _fault(self, config: Config) -> str | None:
        """Why sweeps under this configuration could read low or late."""
        low_hz, high_hz = self._bands_hz[len(self._sweeps)]
        end_hz = config.start_hz + config.step_hz * config.points
        if config.mode != 0 or config.calculator != 0 or self._stage != 0:
            return "set it to spectrum analyser mode, calculator Normal and input Direct"
        if abs(config.start_hz - low_hz) > config.step_hz or end_hz < high_hz:
            return (
                f"it does not tune to {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz;"
                " select the module that does, or set a smaller span_mhz"
            )
        if config.rbw_hz and config.step_hz > config.rbw_hz:
            return "its sweep has gaps that could hide a charger; set a smaller span_mhz"
        return None

    def _obstacle(self) -> str:
        return (self._config and self._fault(self._config)) or "its sweeps have stopped"

    def _take(self, levels_dbm: list[float], now_s: float) -> list[Report]:
        config = self._config
        if config is None or self._fault(config):
            return []
        self._progress_s = now_s
        self._sweeps.append(Sweep(levels_dbm, config.start_hz, config.step_hz, config.rbw_hz))
        reports: list[Report] = []
        if len(self._sweeps) == len(self._bands_hz):
            # An offset left in its menu may raise a reading, never lower it.
            reports = sweep_reports(self._id, self._sweeps, self._options, max(config.offset_db, 0))
            self._sweeps = []
        if len(self._bands_hz) > 1:
            self._commands = [self._tuning()]
        return reports

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        for chunk in chain(chunks, [None]):
            for frame in self._frames.feed(chunk or b"", last=chunk is None):
                if isinstance(frame, Model):
                    yield _identity(self._id, frame)
                elif isinstance(frame, Config):
                    self._config = frame
                elif isinstance(frame, Levels):
                    yield from self._decode_sweep(frame.dbm)
                elif frame.code != 0:
                    yield Notice(self._id, "its input stage is on, and the levels may not count it")

    def _decode_sweep(self, levels_dbm: list[float] | None) -> Iterator[Report]:
        if levels_dbm is None:
            yield Notice(self._id, SPOILT_SWEEP)
        elif config := self._config:
            sweep = Sweep(levels_dbm, config.start_hz, config.step_hz, config.rbw_hz)
            yield from sweep_reports(self._id, [sweep], self._options, config.offset_db)
        else:
            frequency_hz = self.devices[0].frequencies_hz[0]
            taken = f"taking {frequency_hz / 1e6:g} MHz and no offset, and summing the points"
            yield Notice(self._id, f"the capture has no configuration; {taken}")
            yield from sweep_reports(self._id, [Sweep(levels_dbm, frequency_hz, 0)], self._options)


DRIVER = RfExplorerDriver
