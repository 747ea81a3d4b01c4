"""What generators and attenuators share: set one thing, read all back, and have no lease."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from pydantic import Field

from lrec_drivers.driver import MAX_HOLD_S, Driver, DriverOptions, Output
from lrec_drivers.framing import capture_lines
from lrec_drivers.messages import ChargerReport, Identity, Notice, Packet, PowerCommand, Report
from lrec_drivers.protocols._dialogue import Dialect, Dialogue, Phase, Query
from lrec_profiles.device import Device

# Some settings live in flash, so one that will not stick is not rewritten every cycle.
REWRITE_AFTER_S = 5.0
FREQUENCY_TOLERANCE_HZ = 1000.0


class InstrumentOptions(DriverOptions):
    # A whole word of what the device says it is, such as its serial number.
    identity: str | None = Field(None, min_length=1, coerce_numbers_to_str=True)


@dataclass(frozen=True, slots=True)
class State:
    """What the device says. The setting is a generator's dBm, or minus an attenuation."""

    setting: float
    is_on: bool
    blocker: str | None = None
    # What would lift the blocker. It is written only while the output is off.
    mend: Sequence[Query] = ()


@dataclass(slots=True)
class _Job:
    device: Device
    command: PowerCommand
    given_s: float
    # None for off.
    setting: float | None
    written: list[Query] = field(default_factory=list)
    overtaken: bool = False
    # The job before it had its level read back, but made way before it could switch on.
    takes_over: bool = False


class Instrument(Driver):
    Options: ClassVar[type[DriverOptions]] = InstrumentOptions
    dialect: ClassVar[Dialect]

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._by_id = {device.id: device for device in self.devices}
        self._dialogue = Dialogue(self.dialect)
        self._identified = False
        # These hold only while the dialogue stays in step.
        self._states: dict[str, State] = {}
        self._job: _Job | None = None
        self._waiting: dict[str, _Job] = {}
        self._mended_s: dict[str, float] = {}
        self._noticed_s = -math.inf

    def off(self, device: Device) -> Query:
        raise NotImplementedError

    def set_level(self, device: Device, setting: float) -> Query:
        raise NotImplementedError

    def switch_on(self, device: Device) -> list[Query]:
        """Written only once the level, or a lower one, has been read back."""
        return []

    def queries(self, device: Device) -> list[Query]:
        raise NotImplementedError

    def interpret(self, device: Device, answers: list[str]) -> State:
        raise NotImplementedError

    def round_down(self, device: Device, setting: float) -> float | None:
        """The highest setting of the device that is not above this one."""
        return math.floor(setting * 100 + 1e-6) / 100

    def is_right_model(self, identity: str) -> bool:
        return True

    @property
    def model(self) -> str:
        return self._dialogue.identity[0]

    def connected(self, now_s: float) -> Output:
        self._dialogue = Dialogue(self.dialect)
        self._waiting.clear()
        self._dialogue.restart(now_s)
        return self._proceed(now_s)

    def poll(self, now_s: float) -> Output:
        self._dialogue.check_time(now_s)
        return self._proceed(now_s)

    def command(self, command: PowerCommand, now_s: float) -> Output:
        device, level_dbm, setting = self._by_id[command.device_id], command.eirp_dbm, None
        if level_dbm is not None and level_dbm >= device.levels_dbm[0]:
            level_dbm = min(level_dbm, device.levels_dbm[-1])
            setting = self.round_down(device, level_dbm - device.chain_gain_db)
        command = PowerCommand(device.id, level_dbm, command.ticket)
        self._waiting[device.id] = _Job(device, command, now_s, setting)
        if setting is None and (self._job is not None or not self._identified):
            mine = self._job if self._job and self._job.device is device else None
            if mine is not None and mine.setting is not None:
                mine.overtaken = True
            if mine is not None or not self._is_off(device):
                self._dialogue.write([self.off(device)])
        return self._proceed(now_s)

    def receive(self, packet: Packet, now_s: float) -> Output:
        for line in self._dialogue.lines(packet.payload):
            was = self._dialogue.phase
            answers = self._dialogue.hear(line, now_s)
            if answers is not None and self._job is not None:
                self._finish(self._job, answers, now_s)
            elif was is Phase.MARKER and self._dialogue.phase is Phase.IDLE:
                self._identify(now_s)
            elif was is Phase.IDENTITY is self._dialogue.phase and len(line) > 3:
                self._notice(f"says {line[:60]!a} when asked what it is; check the port", now_s)
            self._drop_if_out_of_step()
        # Only now: nothing that came in this packet can answer what is written after it.
        return self._proceed(now_s)

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        """A read-back is any run of lines that answers all our queries, in their order."""
        device = self.devices[0]
        queries = self.queries(device)
        answers: deque[str] = deque(maxlen=len(queries))
        for line in capture_lines(chunks):
            answers.append(line.decode("latin-1"))
            if len(answers) == len(queries) and all(map(Query.is_answered_by, queries, answers)):
                state = self.interpret(device, list(answers))
                answers.clear()
                level_dbm = state.setting + device.chain_gain_db if state.is_on else None
                yield ChargerReport(device.id, level_dbm, None, leased=False)
                if state.blocker:
                    yield Notice(device.id, state.blocker)

    def _is_off(self, device: Device) -> bool:
        return device.id in self._states and not self._states[device.id].is_on

    def _identify(self, now_s: float) -> None:
        text = " ".join(part for part in self._dialogue.identity if len(part) > 2)
        words = re.split(r"[\s,=]+", text)
        self._identified = self.is_right_model(text) and all(
            device.options.get("identity") in (None, *words) for device in self.devices
        )
        if self._identified:
            self._dialogue.output += [Identity(device.id, text[:120]) for device in self.devices]
        else:
            self._noticed_s = -math.inf
            self._notice(f"{text[:120]!a} answers in its place; check the port", now_s)

    def _notice(self, text: str, now_s: float) -> None:
        if now_s >= self._noticed_s + REWRITE_AFTER_S:
            self._noticed_s = now_s
            self._dialogue.output += [Notice(device.id, text) for device in self.devices]

    def _drop_if_out_of_step(self) -> None:
        if self._dialogue.phase in (Phase.IDENTITY, Phase.MARKER):
            self._identified, self._job = False, None
            self._states.clear()

    def _proceed(self, now_s: float) -> Output:
        self._drop_if_out_of_step()
        if self._dialogue.phase is Phase.IDLE:
            if not self._identified:
                if now_s >= self._noticed_s + REWRITE_AFTER_S:
                    self._dialogue.restart(now_s)
            elif self._job is not None:
                self._begin(self._job, now_s)
            elif self._waiting:
                self._begin(self._waiting.pop(next(iter(self._waiting))), now_s)
        output, self._dialogue.output = self._dialogue.output, []
        return output

    def _begin(self, job: _Job, now_s: float) -> None:
        setters = self._setters(job, now_s)
        state, name = self._states.get(job.device.id), job.device.id
        mend_is_due = now_s >= self._mended_s.get(name, -math.inf) + REWRITE_AFTER_S
        if state is not None and state.mend and not state.is_on and mend_is_due:
            self._mended_s[name] = now_s
            setters = [*state.mend]
        self._job = job
        job.written += setters
        self._dialogue.begin([*setters, *self.queries(job.device)], now_s)

    def _setters(self, job: _Job, now_s: float) -> list[Query]:
        """The next step towards the job's level."""
        device, state = job.device, self._states.get(job.device.id)
        if job.setting is None:
            return [] if self._is_off(device) else [self.off(device)]
        if state is None or state.blocker or now_s > job.given_s + MAX_HOLD_S:
            return []
        if not _is_near(state.setting, job.setting):
            # Else a ramp would outrun a slow link for ever. At worst it comes on too low.
            also_on = job.takes_over and not state.is_on and state.setting < job.setting
            switch_on = self.switch_on(device) if also_on else []
            return [self.set_level(device, job.setting), *switch_on]
        return [] if state.is_on else self.switch_on(device)

    def _finish(self, job: _Job, answers: list[str], now_s: float) -> None:
        device = job.device
        state = self.interpret(device, answers[-len(self.queries(device)) :])
        self._states[device.id], self._job = state, None
        if job.overtaken:
            return
        setters = self._setters(job, now_s)
        if job.setting is not None and setters and setters[0] not in job.written:
            if device.id not in self._waiting:
                self._job = job
            else:
                self._waiting[device.id].takes_over = _is_near(state.setting, job.setting)
            return
        as_told = job.setting is not None and _is_near(state.setting, job.setting)
        level_dbm = job.command.eirp_dbm if as_told else state.setting + device.chain_gain_db
        if state.is_on and (state.blocker or not as_told):
            self._dialogue.write([self.off(device)])
            del self._states[device.id]
        report = ChargerReport(
            device.id, level_dbm if state.is_on else None, job.command.ticket, False, state.blocker
        )
        self._dialogue.output.append(report)


def _is_near(read: float, written: float) -> bool:
    return abs(read - written) < 0.006


def check_frequency(device: Device, read_hz: float) -> str | None:
    if abs(read_hz - device.frequencies_hz[0]) <= FREQUENCY_TOLERANCE_HZ:
        return None
    return f"checking its frequency, which is {read_hz / 1e6:g} MHz"
