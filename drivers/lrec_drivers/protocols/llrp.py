"""A UHF RFID reader as a charger, over LLRP. Each of its antenna ports is a charger."""

import math
from collections.abc import Iterable, Iterator, Sequence

from pydantic import Field

from lrec_drivers.driver import MAX_HOLD_S, Driver, DriverOptions, Output
from lrec_drivers.messages import ChargerReport, Notice, Packet, PowerCommand, Report
from lrec_drivers.protocols._llrp_capture import read_capture
from lrec_drivers.protocols._llrp_jobs import Job, Jobs
from lrec_drivers.protocols._llrp_lease import RENEW_AFTER, Lease
from lrec_drivers.protocols._llrp_rospec import emitted_dbm, parse_list
from lrec_drivers.protocols._llrp_session import (
    ROSPECS,
    Answers,
    Broken,
    Greeting,
    LlrpRequest,
    LlrpSession,
)
from lrec_drivers.protocols._llrp_setup import Setup
from lrec_drivers.protocols._llrp_wire import MalformedError, MessageType
from lrec_profiles.device import Device

# The reader speaks first. After a reload the link may be an old one, on which it will not.
GREETING_WITHIN_S = 0.9
REPLY_WITHIN_S, SETUP_WITHIN_S = 2.0, 5.0
# How long power is withheld after an unreadable stream, and after a refusal or a changed setting.
AFTER_NOISE_S, AFTER_FAULT_S = 1.0, 5.0
BUSY = "another client is connected to the reader, which may be transmitting; stop that client"
OVERSTAYED = (
    "the reader ran on after its ROSpec's duration, so it has no lease; update its firmware, "
    "then restart lrec-ctl and resume"
)


class LlrpOptions(DriverOptions):
    # The number of the antenna port.
    antenna: int = Field(1, ge=1, le=65535)
    # The reader's id in hexadecimal, as `doctor` prints it.
    identity: str | None = Field(None, pattern=r"^[0-9A-Fa-f:-]+$")
    # How long the carrier is off at each renewal.
    gap_s: float = Field(0.05, ge=0, le=1)


class LlrpDriver(Driver):
    Options = LlrpOptions
    shareable = True

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._session = LlrpSession()
        self._has_overstayed = False
        self._reports: list[Report] = []
        self._blocker, self._blocked_until_s = "", -math.inf
        self._reset(quiet_until_s=math.inf)

    @classmethod
    def address(cls, device: Device) -> dict[str, str | int]:
        return {"antenna": device.options["antenna"]}

    @classmethod
    def duty(cls, device: Device, sharing: int, cycle_s: float) -> float:
        period_s = math.ceil(RENEW_AFTER * device.lease_s / cycle_s - 1e-9) * cycle_s
        return max(1 - float(device.options["gap_s"]) / period_s, 0.01) / sharing

    def connected(self, now_s: float) -> Output:
        self._session.restart(now_s)
        self._reset(now_s + GREETING_WITHIN_S)
        return []

    def poll(self, now_s: float) -> Output:
        if now_s > self._session.due_s:
            self._session.restart(now_s)
            self._break_off("the reader does not answer; is this its LLRP port, 5084?", now_s)
        return self._proceed(now_s)

    def command(self, command: PowerCommand, now_s: float) -> Output:
        name, jobs = command.device_id, self._jobs
        jobs.open[name] = Job(command, now_s)
        may_write = now_s >= self._quiet_until_s
        if may_write and jobs.index(name) is None and self._lease.may_be_on(jobs.port(name)):
            self._clear()
        # The other ports' commands of this cycle come next. A read-back gives them the time.
        return self._proceed(now_s, may_start=len(self.devices) == 1)

    def query(self, device_id: str, now_s: float) -> Output:
        self._queried.add(device_id)
        return self._proceed(now_s, may_start=False)

    def receive(self, packet: Packet, now_s: float) -> Output:
        for event in self._session.hear(packet.payload):
            if isinstance(event, Greeting):
                self._greet(event, now_s)
            elif isinstance(event, Broken):
                self._break_off(event.why, now_s)
            else:
                try:
                    self._take(event, now_s)
                except MalformedError as error:
                    self._break_off(f"the reader sent an unreadable reply: {error}", now_s)
        # Only now: nothing that came in this packet can answer what is written after it.
        return self._proceed(now_s)

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        return read_capture(self.devices, chunks)

    def _reset(self, quiet_until_s: float) -> None:
        self._setup, self._lease = Setup(self.devices), Lease(self.devices[0].lease_s)
        # Nothing at all is written before the first, and no batch is begun before the second.
        self._quiet_until_s = self._retry_s = quiet_until_s
        self._jobs = Jobs(self.devices, self._setup, self._lease, self._blocker_of)
        self._queried: set[str] = set()
        self._reported_dbm: dict[str, float | None] = {}
        # The jobs as the awaited batch was sent, and when that was. None if an off overtook it.
        self._asked: tuple[dict[str, Job], float] | None = None

    def _greet(self, greeting: Greeting, now_s: float) -> None:
        self._session.give_up()
        self._reset(now_s if greeting is Greeting.ACCEPTED else now_s + AFTER_FAULT_S)
        if greeting is Greeting.REFUSED:
            self._reports += [
                ChargerReport(d.id, d.levels_dbm[-1], None, False, BUSY) for d in self.devices
            ]

    def _block(self, why: str, for_s: float, now_s: float) -> None:
        if now_s >= self._blocked_until_s:
            self._reports += [Notice(device.id, why) for device in self.devices]
            self._blocker = why
        self._blocked_until_s = max(self._blocked_until_s, now_s + for_s)

    def _break_off(self, why: str, now_s: float) -> None:
        self._block(why, AFTER_NOISE_S, now_s)
        self._session.give_up()
        self._lease.listed = None
        # Not at once, or a peer that answers everything with noise would set the pace.
        self._retry_s = max(self._retry_s, now_s + MAX_HOLD_S / 2)
        if now_s >= self._quiet_until_s and not self._lease.is_cleared:
            self._clear()

    def _clear(self) -> None:
        self._session.tell(self._lease.clear())
        self._asked = None

    def _blocker_of(self, name: str, now_s: float) -> str | None:
        if self._has_overstayed:
            return OVERSTAYED
        return self._blocker if now_s < self._blocked_until_s else self._setup.blocker(name)

    def _proceed(self, now_s: float, may_start: bool = True) -> Output:
        if self._session.is_idle and now_s >= self._retry_s:
            if not self._setup.is_done:
                asks = [*self._lease.clear(), *self._setup.next_asks()]
                self._ask(asks, now_s + SETUP_WITHIN_S, now_s)
            elif self._jobs.open or self._queried:
                asks = self._next_step(now_s) if may_start else []
                if not any(ask.kind is MessageType.ADD_ROSPEC for ask in asks):
                    asks += self._setup.checks(now_s)
                self._ask(asks, now_s + REPLY_WITHIN_S, now_s)
        output: Output = [*self._session.packets, *self._reports]
        self._session.packets, self._reports = [], []
        return output

    def _ask(self, asks: list[LlrpRequest], due_s: float, now_s: float) -> None:
        self._session.ask([*asks, ROSPECS], due_s)
        self._asked = dict(self._jobs.open), now_s

    def _next_step(self, now_s: float) -> list[LlrpRequest]:
        jobs, lease, reader = self._jobs, self._lease, self._setup.capabilities
        if reader is None or not lease.is_known(now_s):
            return []
        if not (powers := jobs.to_start(now_s)):
            return lease.clear() if any(map(jobs.is_too_high, jobs.open)) else []
        if not lease.holds(powers):
            return lease.load(self._session.new_id(), powers, reader)
        jobs.mark_started(powers)
        return lease.start(now_s)

    def _take(self, answers: Answers, now_s: float) -> None:
        was_set_up, fault = self._setup.is_done, answers.refused
        if fault is None and (changed := self._setup.take(answers.bodies, now_s)):
            fault = f"{changed} was changed on the reader; stop what else controls it"
        if self._setup.is_done and not was_set_up:
            self._reports += self._setup.identities()
        asked, listed = self._asked, answers.bodies.get(MessageType.GET_ROSPECS)
        if asked is not None and listed is not None:
            wrong = self._lease.read_back(parse_list(listed), asked[1], now_s)
            # While setting up, others' ROSpecs are expected, and the next batch deletes them.
            fault = fault or (wrong if self._setup.is_done or was_set_up else None)
            self._has_overstayed = self._has_overstayed or self._lease.has_overstayed()
        if fault:
            self._block(fault, AFTER_FAULT_S, now_s)
            self._retry_s = now_s + (MAX_HOLD_S / 2 if self._setup.is_done else AFTER_NOISE_S)
        if asked is not None and listed is not None and (fault or self._setup.is_done):
            self._report(asked[0], now_s)
        if fault or (self._has_overstayed and self._lease.running):
            self._clear()

    def _report(self, asked: dict[str, Job], now_s: float) -> None:
        reader, listed = self._setup.capabilities, self._lease.listed or []
        if reader is None:
            return
        jobs, starting = self._jobs, self._jobs.to_start(now_s)
        most_ms = self.devices[0].lease_s * 1000
        leased = not self._has_overstayed and all(
            (spec.duration_ms or math.inf) <= most_ms for spec in listed if spec.may_emit
        )
        for device in self.devices:
            name, ticket = device.id, None
            eirp_dbm = emitted_dbm(listed, reader, device, self.devices)
            blocker, job, newest = self._blocker_of(name, now_s), asked.get(name), None
            if job is not None and job is (newest := jobs.open.get(name)):
                if not blocker and (jobs.port(name) in starting or jobs.is_too_high(name)):
                    continue  # The next batch does more for it.
                del jobs.open[name]
            if job is not None:
                # A level that had to wait is no disobedience. The next command brings it.
                is_as_told = eirp_dbm is None or eirp_dbm == job.command.eirp_dbm
                is_final = is_as_told or job.is_started or (blocker and job is newest)
                ticket = job.command.ticket if is_final else None
            is_news = eirp_dbm != self._reported_dbm.get(name, eirp_dbm) or blocker
            if ticket is not None or is_news or name in self._queried:
                self._reported_dbm[name] = eirp_dbm
                barred = self._has_overstayed
                report = ChargerReport(name, eirp_dbm, ticket, leased, blocker, barred=barred)
                self._reports.append(report)
        self._queried.clear()


DRIVER = LlrpDriver
