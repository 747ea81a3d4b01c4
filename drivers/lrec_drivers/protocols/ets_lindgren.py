"""ETS-Lindgren HI-60xx (battery) and HI-61xx (laser-powered) isotropic field probes."""

import re
from collections.abc import Iterable, Iterator, Sequence

from lrec_drivers.framing import capture_lines
from lrec_drivers.messages import Identity, Notice, ProbeReport, Report
from lrec_drivers.protocols._field import IMPEDANCE_OHM
from lrec_drivers.protocols._models import ModelOptions
from lrec_drivers.protocols._script import Ask, Pause, Script, ScriptedDriver, ScriptError, excerpt
from lrec_profiles.device import Device

IDENTITY_OR_ERROR = re.compile(rb":[IE][^:\r\n]*[\r\n]")
FIELD_OR_ERROR = re.compile(rb":[DE][^:\r\n]*[\r\n]")
IDENTITY = re.compile(rb":I[ ,]?(?:HI-?)?(6[01]\d\d)([ -~]{0,60})")
# After the model, as the manual lays it out: firmware, serial number, calibration date, flag.
DETAILS = re.compile(rb"([ -~]{10})([ -~]{8})[ -~]{8}[NF]")
MODEL = re.compile(r"HI-\d{4}")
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
        rest = identity[2].decode().strip(" ,")
        if details := DETAILS.fullmatch(identity[2]):
            rest = f"firmware {details[1].decode().strip()}, serial {details[2].decode().strip()}"
        return Identity(device_id, f"HI-{identity[1].decode()}, {rest}")
    if error := ERRORS.get(reply.replace(b":E0", b":E")):
        return Notice(device_id, f"the probe reports {error}")
    return Notice(device_id, f"{excerpt(reply)} is no reply of an HI-60xx or HI-61xx")


class EtsLindgrenDriver(ScriptedDriver):
    Options = ModelOptions
    # The sources leave open whether a command ends in CR, so both are tried, twice each: the
    # first try may be spoilt by what the other left in the probe's buffer.
    _ending: bytes | None = None
    _tries = 0

    def __init__(self, devices: Sequence[Device]) -> None:
        super().__init__(devices)
        self._options = ModelOptions(**self.device.options)

    @classmethod
    def check(cls, device: Device) -> str | None:
        return ModelOptions(**device.options).out_of_range(device.frequencies_hz)

    def script(self) -> Script:
        ending = self._ending
        if ending is None:
            ending = b"\r" if self._tries % 4 < 2 else b""
            self._tries += 1
        # On an HI-61xx this also starts the laser.
        reply = yield Ask(b"I" + ending, IDENTITY_OR_ERROR)
        identity = _parse(self.device.id, reply[0][:-1])
        # A probe that waits for its laser has understood the command.
        if isinstance(identity, Identity) or reply[0][:-1].endswith(b"7"):
            self._ending = ending
        self._check_identity(identity)
        yield from self.drain()
        yield identity
        self.is_recheck_due()
        while True:
            if self.is_recheck_due():  # Another probe may be plugged into the same interface.
                reply = yield Ask(b"I" + ending, IDENTITY_OR_ERROR)
                self._check_identity(_parse(self.device.id, reply[0][:-1]))
            yield Pause()
            reply = yield Ask(b"D5" + ending, FIELD_OR_ERROR)
            reading = _parse(self.device.id, reply[0][:-1])
            if isinstance(reading, Notice):
                raise ScriptError(reading.text)
            yield reading

    def _check_identity(self, reply: Identity | ProbeReport | Notice) -> None:
        if isinstance(reply, Notice):
            raise ScriptError(reply.text)
        model = reply.text.partition(",")[0] if isinstance(reply, Identity) else ""
        if refusal := self.check(self.device) or self._options.refusal(model):
            raise ScriptError(refusal)

    def read_capture(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        return self._options.of_known_models(self._replies(chunks), MODEL)

    def _replies(self, chunks: Iterable[bytes]) -> Iterator[Report]:
        for line in capture_lines(chunks):
            reply = line[max(line.rfind(b":"), 0) :]
            if reply[:2] in (b":D", b":I", b":E"):
                yield _parse(self.device.id, reply)


DRIVER = EtsLindgrenDriver
