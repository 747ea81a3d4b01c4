"""Runs a probe's question-and-answer protocol, written as one straight script.

These devices put no id on an answer. So one question is open at a time, an answer counts only
within `TIMEOUT_S`, and any failure starts the script again from the identity check, whose
answer comes after everything that the device still owed.
"""

import math
import re
from collections.abc import Generator, Sequence
from dataclasses import dataclass

from lrec_drivers.driver import Driver, Output
from lrec_drivers.messages import Notice, Packet, Report
from lrec_profiles.device import Device

TIMEOUT_S = 0.9
# Longer than the gap between two identity checks, so that the answers to all of them are in.
DRAIN_S = 1.5
# How often a device's identity and settings are looked at again, since people touch them.
RECHECK_S = 3.0
MAX_ANSWER_BYTES = 4096
EVERYTHING = re.compile(rb".*", re.DOTALL)


@dataclass(frozen=True, slots=True)
class Ask:
    """Send `question`; go on with the first match of `answer`, or with a `NoAnswerError`."""

    question: bytes
    answer: re.Pattern[bytes]


@dataclass(frozen=True, slots=True)
class Pause:
    """Go on at the next poll that follows `quiet_s` of silence, with what was heard meanwhile."""

    quiet_s: float = 0.0


Script = Generator[Ask | Pause | Packet | Report, re.Match[bytes], None]


class ScriptError(Exception):
    """Ends a script. The text becomes a notice."""


class NoAnswerError(ScriptError):
    pass


def excerpt(data: bytes) -> str:
    """The start of a device's bytes, fit for a log line."""
    return repr(data[:40])[1:]


class ScriptedDriver(Driver):
    # What to look at when the device says nothing.
    silence_hint = "check its power, the cable and the port"

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self.device = self.devices[0]
        self._script: Script | None = None
        self._step: Ask | Pause = Pause()
        self._since_s = 0.0
        self._heard = b""
        self._timeouts = 0
        self._now_s, self._checked_s = 0.0, -math.inf

    def script(self) -> Script:
        """Check the identity, `yield from self.drain()`, and then read for ever."""
        raise NotImplementedError

    def drain(self) -> Script:
        """After repeated time-outs, the identity just heard may answer an earlier check."""
        if self._timeouts > 1:
            yield Pause(DRAIN_S)
        self._timeouts = 0

    def is_recheck_due(self) -> bool:
        """True at a script's first call, and then once in every `RECHECK_S`."""
        if is_due := self._now_s - self._checked_s >= RECHECK_S:
            self._checked_s = self._now_s
        return is_due

    def connected(self, now_s: float) -> Output:
        self._checked_s = -math.inf
        self._script = self.script()
        self._heard = b""
        return self._resume(None, now_s)

    def receive(self, packet: Packet, now_s: float) -> Output:
        if self._script is None:
            return []
        self._heard += packet.payload
        if isinstance(self._step, Pause):
            self._heard = self._heard[-MAX_ANSWER_BYTES:]
            self._since_s = now_s
            return []
        if now_s - self._since_s > TIMEOUT_S or len(self._heard) > MAX_ANSWER_BYTES:
            return self._give_up(self._step, now_s)
        answer = self._step.answer.search(self._heard)
        return self._resume(answer, now_s) if answer else []

    def poll(self, now_s: float) -> Output:
        output: Output = []
        waited_s = max(now_s - self._since_s, 0.0)
        if self._script is not None:
            if isinstance(self._step, Pause) and waited_s >= self._step.quiet_s:
                output = self._resume(EVERYTHING.match(self._heard), now_s)
            elif isinstance(self._step, Ask) and waited_s > TIMEOUT_S:
                output = self._give_up(self._step, now_s)
        return output if self._script is not None else output + self.connected(now_s)

    def _give_up(self, ask: Ask, now_s: float) -> Output:
        self._timeouts += 1
        heard, self._heard = self._heard, b""
        why = f"heard {excerpt(heard)}; check the port and the baud rate"
        text = f"no answer in time to {excerpt(ask.question)}: "
        return self._resume(NoAnswerError(text + (why if heard else self.silence_hint)), now_s)

    def _resume(self, result: re.Match[bytes] | NoAnswerError | None, now_s: float) -> Output:
        assert self._script is not None
        self._now_s = now_s
        output: Output = []
        try:
            if result is None:
                step = next(self._script)
            elif isinstance(result, NoAnswerError):
                step = self._script.throw(result)
            else:
                self._heard = self._heard[result.end() :]
                step = self._script.send(result)
            while not isinstance(step, Ask | Pause):
                output.append(step)
                step = next(self._script)
        except ScriptError as error:
            self._script = None
            return [*output, Notice(self.device.id, str(error))]
        self._step, self._since_s = step, now_s
        return [*output, Packet(step.question)] if isinstance(step, Ask) else output
