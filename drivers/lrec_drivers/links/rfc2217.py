"""The client's side of RFC 2217: a serial port's bytes and settings inside Telnet. No I/O.

pyserial has a client too, but it reads ahead into an unbounded queue, a byte at a time. A backlog
there cannot be seen, so its readings would pass as fresh.
"""

import re

from lrec_profiles.device import SerialSettings

IAC, DONT, DO, WONT, WILL, SB, SE = 255, 254, 253, 252, 251, 250, 240
BINARY, SUPPRESS_GO_AHEAD, COM_PORT = 0, 3, 44
WANTED_OPTIONS = (BINARY, SUPPRESS_GO_AHEAD, COM_PORT)
SET_BAUD, SET_DATA_BITS, SET_PARITY, SET_STOP_BITS, SET_CONTROL, PURGE = 1, 2, 3, 4, 5, 12
NAMES = {
    SET_BAUD: "baud rate",
    SET_DATA_BITS: "data bits",
    SET_PARITY: "parity",
    SET_STOP_BITS: "stop bits",
}
NO_FLOW_CONTROL, DTR_ON, RTS_ON, BOTH_BUFFERS = 1, 8, 11, 3
# The server answers a request under its number plus this.
ANSWER = 100
MAX_COMMAND_BYTES = 1024
# An escaped 255, a subnegotiation, an option, or any other command.
COMMAND = re.compile(
    rb"\xff(?:\xff|\xfa(?:[^\xff]|\xff\xff)*+\xff[^\xff]|[\xfb-\xfe].|[^\xfa-\xff])", re.DOTALL
)


def escape(data: bytes) -> bytes:
    return data.replace(b"\xff", b"\xff\xff")


def _request(code: int, value: bytes) -> bytes:
    return bytes([IAC, SB, COM_PORT, code]) + escape(value) + bytes([IAC, SE])


class Rfc2217:
    """What must be written to the server gathers in `output`."""

    def __init__(self, settings: SerialSettings) -> None:
        self.output = b"".join(bytes([IAC, verb, o]) for o in WANTED_OPTIONS for verb in (WILL, DO))
        self._unconfirmed = {
            SET_BAUD: settings.baud.to_bytes(4),
            SET_DATA_BITS: bytes([settings.data_bits]),
            SET_PARITY: bytes([1 + "NOEMS".index(settings.parity)]),
            SET_STOP_BITS: bytes([{1: 1, 2: 2, 1.5: 3}[settings.stop_bits]]),
        }
        self._has_asked = False
        self._partial = b""

    @property
    def is_ready(self) -> bool:
        """Whether the server has confirmed the port's settings."""
        return not self._unconfirmed

    def feed(self, received: bytes) -> bytes:
        """The port's own bytes among those that the server sent."""
        received, data, start = self._partial + received, [], 0
        while (at := received.find(IAC, start)) >= 0 and (found := COMMAND.match(received, at)):
            data += [received[start:at], self._obey(found[0])]
            start = found.end()
        end = len(received) if at < 0 else at
        self._partial = received[end:]
        if len(self._partial) > MAX_COMMAND_BYTES:
            raise ConnectionError("the server does not speak Telnet; try socket://")
        return b"".join([*data, received[start:end]])

    def _obey(self, command: bytes) -> bytes:
        verb = command[1]
        if verb == IAC:
            return b"\xff"
        if verb in (WILL, WONT, DO, DONT):
            self._negotiate(verb, command[2])
        elif verb == SB and command[2] == COM_PORT:
            self._confirm(command[3] - ANSWER, command[4:-2].replace(b"\xff\xff", b"\xff"))
        return b""

    def _negotiate(self, verb: int, option: int) -> None:
        if option not in WANTED_OPTIONS and verb in (WILL, DO):
            self.output += bytes([IAC, DONT if verb == WILL else WONT, option])
        elif (verb, option) == (DONT, COM_PORT):
            raise ConnectionError("the server refuses RFC 2217; turn it on there, or try socket://")
        elif (verb, option) == (DO, COM_PORT) and not self._has_asked:
            self._has_asked = True
            # Servers answer these unevenly, and a pty has no such lines, so nothing waits for them.
            for line in (NO_FLOW_CONTROL, DTR_ON, RTS_ON):
                self.output += _request(SET_CONTROL, bytes([line]))
            self.output += _request(PURGE, bytes([BOTH_BUFFERS]))
            self.output += b"".join(_request(*setting) for setting in self._unconfirmed.items())

    def _confirm(self, code: int, value: bytes) -> None:
        asked = self._unconfirmed.get(code) if self._has_asked else None
        if asked is not None and not value.startswith(asked):
            raise ConnectionError(f"the server's port does not take the profile's {NAMES[code]}")
        if asked is not None:
            del self._unconfirmed[code]
