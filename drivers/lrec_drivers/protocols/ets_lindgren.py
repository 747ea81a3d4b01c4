"""ETS-Lindgren HI-60xx (battery) and HI-61xx (laser-powered) isotropic field probes."""

import re
from collections.abc import Iterable, Iterator

from lrec_drivers.framing import capture_lines
from lrec_drivers.messages import Identity, Notice, ProbeReport, Report
from lrec_drivers.protocols._field import IMPEDANCE_OHM
from lrec_drivers.protocols._script import Ask, Pause, Script, ScriptedDriver, ScriptError, excerpt

IDENTITY_OR_ERROR = re.compile(rb":[IE][^:\r]*\r")
FIELD_OR_ERROR = re.compile(rb":[DE][^:\r]*\r")
IDENTITY = re.compile(rb":I(6[01]\d\d)([ -~]{10})([ -~]{8})[ -~]{8}[NF]")
FIELD = re.compile(rb":D((?:[\d.]{5}){3,4})([NF])")
ERRORS = {
    b":E1": "a communication error",
    b":E2": "a full buffer",
    b":E3": "a bad command",
    b":E4": "a bad parameter",
    b":E5": "a hardware fault",
    b":E6": "a parity error; HI-60xx probes need 9600 7O1",
    b":E7": "that it has no power; the laser takes some seconds, or its key is off",
    b":E9": "a bad command",
}


def _field_w_m2(digits: bytes) -> float | None:
    """X, Y, Z and perhaps their composite; each is four digits and a point that moves."""
    fields = [digits[i : i + 5] for i in range(0, len(digits), 5)]
    if any(field.count(b".") != 1 for field in fields):
        return None
    squares = [float(field) ** 2 for field in fields]
    # The two should agree. Taking the larger means that no one spoilt digit reads low.
    return max(sum(squares[:3]), sum(squares[3:])) / IMPEDANCE_OHM


def _parse(device_id: str, reply: bytes) -> Identity | ProbeReport | Notice:
    if field := FIELD.fullmatch(reply):
        if field[2] == b"F":
            return Notice(device_id, "its battery has failed, so readings are void; charge it")
        if (w_m2 := _field_w_m2(field[1])) is not None:
            return ProbeReport(device_id, w_m2)
    if identity := IDENTITY.fullmatch(reply):
        model, firmware, serial = (part.decode().strip() for part in identity.groups())
        return Identity(device_id, f"HI-{model}, firmware {firmware}, serial {serial}")
    if error := ERRORS.get(reply.replace(b":E0", b":E")):
        return Notice(device_id, f"the probe reports {error}")
    return Notice(device_id, f"{excerpt(reply)} is no reply of an HI-60xx or HI-61xx")


class EtsLindgrenDriver(ScriptedDriver):
    # The sources leave open whether a command ends in CR, so both are tried, twice each: the
    # first try may be spoilt by what the other left in the probe's buffer.
    _ending: bytes | None = None
    _tries = 0

    def script(self) -> Script:
        ending = self._ending
        if ending is None:
            ending = b"\r" if self._tries % 4 < 2 else b""
            self._tries += 1
        # On an HI-61xx this also starts the laser.
        reply = yield Ask(b"I" + ending, IDENTITY_OR_ERROR)
        identity = _parse(self.device.id, reply[0][:-1])
        # A probe that waits for its laser has understood the command.
        if isinstance(identity, Identity) or reply[0].endswith(b"7\r"):
            self._ending = ending
        if isinstance(identity, Notice):
            raise ScriptError(identity.text)
        yield from self.drain()
        yield identity
        while True:
            yield Pause()
            reply = yield Ask(b"D5" + ending, FIELD_OR_ERROR)
            reading = _parse(self.device.id, reply[0][:-1])
            if isinstance(reading, Notice):
                raise ScriptError(reading.text)
            yield reading

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        for line in capture_lines(chunks):
            reply = line[max(line.rfind(b":"), 0) :]
            if reply[:2] in (b":D", b":I", b":E"):
                yield _parse(self.device.id, reply)


DRIVER = EtsLindgrenDriver
