"""What generators and attenuators share: set one thing, read all back, and have no lease.

A generator is switched on only once its level has been read back. On a slow link there is no time
for that, and one exchange does both. So a generator that is off is kept at its lowest level: should
the new one be refused, it comes on too low.
"""

import math
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lrec_drivers.driver import MAX_HOLD_S, Output
from lrec_drivers.messages import ChargerReport, Identity, Notice, Packet, PowerCommand
from lrec_drivers.protocols._dialogue import Dialogue, DialogueStage, Query
from lrec_drivers.protocols._instrument_model import InstrumentModel, InstrumentState, names_itself
from lrec_drivers.protocols._link_delay import LinkDelay
from lrec_drivers.protocols._shared_generator import SharedGenerator, may_be_shared
from lrec_profiles.device import Device

# Some settings live in flash, so one that will not stick is not rewritten every cycle.
REWRITE_AFTER_S = 5.0
REFRESH_AFTER_S = 2.0
# For each device on a slow link: how many exchanges may be under way. From half of that, one for
# the same level as the last waits this long after it, so that a fast cycle cannot fill a slow line.
MAX_UNDER_WAY = 6
MIN_GAP_S = 0.2
# Levels are written to 0.01 dB.
TOLERANCE_DB = 0.006


@dataclass(slots=True)
class _Job:
    device: Device
    command: PowerCommand
    given_s: float
    # None for off.
    setting: float | None
    begun_s: float = math.inf
    changes_output: bool = False
    # It has set its level, and is still to switch on.
    is_half_done: bool = False
    # An off has been written since, so its read-back is out of date.
    overtaken: bool = False
    # How many changes we had written to the device by its read-back.
    writes: int = 0


class Instrument(InstrumentModel):
    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._by_id = {device.id: device for device in self.devices}
        self._dialogue = Dialogue(self.dialect)
        self._delay = LinkDelay(self.devices[0].lease_s)
        self._identified = self._is_surveying = False
        self._surveyed: str | None = None
        # These hold only while the dialogue stays in step. A state is the last read-back, with
        # any level that has been written since while on.
        self._states: dict[str, InstrumentState] = {}
        self._jobs: deque[_Job] = deque()
        self._waiting: dict[str, _Job] = {}
        self._done_s: dict[tuple[str, str], float] = {}
        self._noticed_s = -math.inf
        self._writes: Counter[str] = Counter()
        self._shared: dict[str, SharedGenerator] = {}

    def connected(self, now_s: float) -> Output:
        self._shared = {d.id: SharedGenerator() for d in self.devices if may_be_shared(d)}
        self._dialogue, self._surveyed = Dialogue(self.dialect), None
        self._waiting.clear()
        self._dialogue.restart(now_s)
        return self._proceed(now_s)

    def poll(self, now_s: float) -> Output:
        was = self._dialogue.phase
        if trouble := self._dialogue.check_time(now_s):
            self._notice(trouble, now_s)
        if was is DialogueStage.MARKER and self._dialogue.phase is DialogueStage.IDLE:
            self._identify(now_s)
        return self._proceed(now_s)

    def command(self, command: PowerCommand, now_s: float) -> Output:
        device, level_dbm, setting = self._by_id[command.device_id], command.eirp_dbm, None
        if level_dbm is not None and level_dbm >= device.levels_dbm[0]:
            level_dbm = min(level_dbm, device.levels_dbm[-1])
            setting = self.round_down(device, level_dbm - device.chain_gain_db)
        job = _Job(device, PowerCommand(device.id, level_dbm, command.ticket), now_s, setting)
        self._waiting[device.id] = job
        if setting is None and not self._is_off(device) and not self._may_begin(job, now_s):
            self._switch_off(device)
        return self._proceed(now_s)

    def receive(self, packet: Packet, now_s: float) -> Output:
        for line in self._dialogue.lines(packet.payload, now_s):
            was = self._dialogue.phase
            answers = self._dialogue.hear(line, now_s)
            if answers is not None and self._is_surveying:
                self.learn(answers)
                self._is_surveying, self._surveyed = False, self.identity
            elif answers is not None:
                self._finish(self._jobs.popleft(), answers, now_s)
            elif was is DialogueStage.MARKER and self._dialogue.phase is DialogueStage.IDLE:
                self._identify(now_s)
            elif was is DialogueStage.IDENTITY is self._dialogue.phase and len(line) > 3:
                self._notice(f"says {line[:60]!a} when asked what it is; check the port", now_s)
            self._drop_if_out_of_step()
        # Only now: nothing that came in this packet can answer what is written after it.
        return self._proceed(now_s)

    def _is_off(self, device: Device) -> bool:
        return device.id in self._states and not self._states[device.id].is_on

    def _switch_off(self, device: Device) -> None:
        """At once, whatever is under way."""
        self._dialogue.write([self.off(device)])
        self._writes[device.id] += 1
        self._states.pop(device.id, None)
        for job in self._jobs:
            job.overtaken |= job.device is device and job.setting is not None

    def _identify(self, now_s: float) -> None:
        text = self.identity = " ".join(part for part in self._dialogue.identity if len(part) > 2)
        self._identified = self.is_right_model(text) and all(
            names_itself(text, device.options.get("identity")) for device in self.devices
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

    def _is_due(self, device: Device, task: str, every_s: float, now_s: float) -> bool:
        if is_due := now_s >= self._done_s.get((device.id, task), -math.inf) + every_s:
            self._done_s[device.id, task] = now_s
        return is_due

    def _drop_if_out_of_step(self) -> None:
        if self._dialogue.phase in (DialogueStage.IDENTITY, DialogueStage.MARKER):
            self._identified = self._is_surveying = False
            self._jobs.clear()
            self._states.clear()
            self._writes.update(self._shared.keys())  # Some may have been lost, or be on their way.
            self.forget()

    def _proceed(self, now_s: float) -> Output:
        self._drop_if_out_of_step()
        if self._dialogue.phase is DialogueStage.IDLE and not self._identified:
            if now_s >= self._noticed_s + REWRITE_AFTER_S:
                self._dialogue.restart(now_s)
        elif self._dialogue.phase is DialogueStage.IDLE and self._surveyed != self.identity:
            if survey := self.survey():
                self._is_surveying = True
                self._dialogue.begin(survey, now_s)
            else:
                self._surveyed = self.identity
        for job in list(self._waiting.values()):
            if self._may_begin(job, now_s):
                self._begin(self._waiting.pop(job.device.id), now_s)
        output, self._dialogue.output = self._dialogue.output, []
        return output

    def _may_begin(self, job: _Job, now_s: float) -> bool:
        if not self._identified or self._surveyed != self.identity:
            return False
        if self._dialogue.phase is DialogueStage.IDLE:
            return True
        mine = [other for other in self._jobs if other.device is job.device]
        is_repeat = len(mine) >= MAX_UNDER_WAY / 2 and mine[-1].setting == job.setting
        if len(mine) >= MAX_UNDER_WAY or (is_repeat and now_s < mine[-1].begun_s + MIN_GAP_S):
            return False
        return self._dialogue.may_overlap

    def _begin(self, job: _Job, now_s: float) -> None:
        device, state = job.device, self._states.get(job.device.id)
        setters = self._switch(job, now_s)
        job.begun_s, job.changes_output = now_s, bool(setters)
        if state is not None and not state.is_on and not setters:
            setters = self._while_off(device, state, now_s)
        self._writes[device.id] += bool(setters)
        job.writes = self._writes[device.id]
        if self._is_due(device, "refresh", REFRESH_AFTER_S, now_s):
            state = self._states.get(device.id)
            is_steady = state is not None and state.is_on and not setters
            setters += self.refresh(device, state.setting if state and is_steady else None)
        self._jobs.append(job)
        self._dialogue.begin([*setters, *self.queries(device, now_s)], now_s)

    def _while_off(self, device: Device, state: InstrumentState, now_s: float) -> list[Query]:
        if state.mend and self._is_due(device, "mend", REWRITE_AFTER_S, now_s):
            return [*state.mend]
        lowest = self.lowest(device)
        is_raised = state.setting > lowest + TOLERANCE_DB
        if device.id in self._shared and self._shared[device.id].take_turn(state, now_s):
            step_db = device.levels_dbm[:2][-1] - device.levels_dbm[0]
            return [self.set_level(device, lowest if is_raised else lowest + step_db)]
        if (
            is_raised
            and not state.blocker
            and self._is_due(device, "lower", REFRESH_AFTER_S, now_s)
        ):
            return [self.set_level(device, lowest)]
        return []

    def _switch(self, job: _Job, now_s: float) -> list[Query]:
        """What takes the output to the job's level."""
        device, state, setting = job.device, self._states.get(job.device.id), job.setting
        if setting is None:
            if self._is_off(device):
                return []
            self._states.pop(device.id, None)
            lower = [self.set_level(device, self.lowest(device))] if self.switch_on(device) else []
            return [self.off(device), *lower]
        if state is None or state.blocker or now_s > job.given_s + MAX_HOLD_S:
            return []
        if state.is_on and _is_near(state.setting, setting):
            return []
        is_in_two_steps = state.setting > setting or not self._dialogue.is_slow
        needs_switch = not state.is_on and self.switch_on(device)
        if needs_switch and is_in_two_steps and not _is_near(state.setting, setting):
            job.is_half_done = True
            return [self.set_level(device, setting)]
        self._states[device.id] = replace(state, setting=setting, is_on=True)
        return [self.set_level(device, setting), *([] if state.is_on else self.switch_on(device))]

    def _finish(self, job: _Job, answers: dict[str, str], now_s: float) -> None:
        device = job.device
        state = self.interpret(device, answers)
        if device.id in self._shared:
            state = self._shared[device.id].judged(state, job.writes, now_s)
        if warning := self._delay.note(now_s - job.begun_s):
            self._notice(warning, now_s)
        if self._delay.blocker and not state.blocker:
            state = replace(state, blocker=self._delay.blocker)
        if job.overtaken:
            return
        as_told = job.setting is not None and _is_near(state.setting, job.setting)
        later = [other for other in self._jobs if other.device is device and other.changes_output]
        coming = [other.setting for other in later if other.setting is not None]
        is_early = any(_is_near(state.setting, setting) for setting in coming)
        if state.is_on and is_early and not (as_told or state.blocker):
            return  # Where a whole exchange was lost, the next one's replies come in its place.
        if (state.is_on and not as_told) or (state.blocker and (state.is_on or coming)):
            self._switch_off(device)
        elif not (later and (state.is_on or coming)):
            self._states[device.id] = state
            is_newest = all(other.device is not device for other in self._jobs)
            if job.is_half_done and as_told and is_newest and not state.blocker:
                self._waiting.setdefault(device.id, replace(job, is_half_done=False))
                return
        level_dbm = job.command.eirp_dbm if as_told else state.setting + device.chain_gain_db
        report = ChargerReport(
            device.id, level_dbm if state.is_on else None, job.command.ticket, False, state.blocker
        )
        self._dialogue.output.append(report)


def _is_near(read: float, written: float) -> bool:
    return abs(read - written) < TOLERANCE_DB
