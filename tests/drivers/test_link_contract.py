"""What every link owes: over a pty, through a real ser2net both ways, and through Mosquitto."""

from contextlib import closing

import pytest

from lrec_drivers.links import clock
from lrec_drivers.links.link import LinkState
from lrec_drivers.links.pool import LinkPool
from lrec_drivers.messages import Packet
from tests.drivers.link_ends import KINDS, device_end
from tests.live import wait_for

EVERY_BYTE = bytes(range(256)) + b"\xff\xff\r\0\r\n\xff"


class Line:
    def __init__(self, end, pool):
        self.end, self.pool = end, pool
        self.states, self.heard, self.told = [], bytearray(), bytearray()
        # For each packet: how many bytes had come with it, and its age.
        self.ages = []

    def turn(self, wait_s=0.002):
        for arrival in self.pool.wait(wait_s):
            if isinstance(arrival.item, Packet):
                self.heard += arrival.item.payload
                self.ages.append((len(self.heard), arrival.waited_s(clock.now_s())))
            else:
                self.states.append(arrival.item)

    def until(self, condition, within_s=30):
        deadline_s = clock.now_s() + within_s
        while not condition():
            assert clock.now_s() < deadline_s, f"{len(self.heard)} bytes came; {self.states}"
            self.turn()

    def has_told(self, data):
        self.told += self.end.read()
        return data in self.told

    def open(self):
        """A server may open its port, or take our subscription, after the link is up."""
        self.until(lambda: self.states[-1:] == [LinkState(True)])

        def has_passed_both_ways():
            self.pool.send("a", self.end.packet(b"?"))
            if self.has_told(b"?"):
                self.end.write(b"!")
            self.turn(0.02)
            return b"!" in self.heard

        self.heard.clear()
        self.told.clear()
        wait_for(has_passed_both_ways)
        self.pool.send("a", self.end.packet(b"."))
        self.say(b".")
        self.until(lambda: self.has_told(b".") and self.heard.endswith(b"."))
        self.before, self.told, self.heard, self.ages = (
            bytes(self.told),
            bytearray(),
            bytearray(),
            [],
        )

    def say(self, data):
        rest = memoryview(data)

        def is_written():
            nonlocal rest
            rest = rest[self.end.write(bytes(rest[:4000])) :]
            return not rest

        self.until(is_written)

    def fill(self):
        """The device talks while nobody reads, until the way is full or 1 MB is under way."""
        written, refusals = 0, 0

        def is_full():
            nonlocal written, refusals
            while written < 1_000_000 and (taken := self.end.write(b"x" * 4000)):
                written, refusals = written + taken, 0
            refusals += 1
            return refusals > 3

        wait_for(is_full)
        return written


@pytest.fixture(params=KINDS)
def line(request, tmp_path):
    with device_end(request.param, tmp_path) as end, closing(LinkPool({"a": end.link})) as pool:
        line = Line(end, pool)
        line.open()
        yield line


def test_every_byte_passes_both_ways(line):
    line.pool.send("a", line.end.packet(EVERY_BYTE))
    line.say(EVERY_BYTE)
    line.until(lambda: line.has_told(EVERY_BYTE) and len(line.heard) >= len(EVERY_BYTE))
    assert line.heard == line.told == EVERY_BYTE


def test_a_minute_of_a_full_serial_line_passes_in_far_less(line):
    minute = EVERY_BYTE * (60 * 11520 // len(EVERY_BYTE))
    line.say(minute)
    line.until(lambda: len(line.heard) >= len(minute))
    assert line.heard == minute


def test_all_of_a_backlog_shows_its_age_and_what_follows_is_fresh(line, mocker):
    written, real_s = line.fill(), clock.now_s
    # As after a freeze or a suspend. Some of the backlog is still with the server.
    mocker.patch.object(clock, "now_s", lambda: real_s() + 10)
    line.until(lambda: len(line.heard) >= written)
    assert min(age_s for _, age_s in line.ages) >= 10
    line.until(lambda: line.end.write(b"new") and not line.turn(0.02) and line.ages[-1][1] == 0)


def test_an_off_does_not_wait_for_a_backlog_to_be_read(line):
    line.fill()
    line.pool.send("a", line.end.packet(b"off"))
    wait_for(lambda: line.has_told(b"off"))
    assert (line.told, line.heard) == (b"off", b"")


def test_it_reconnects_and_delivers_nothing_from_while_it_was_down(line):
    line.end.stop()
    line.until(lambda: not line.states[-1].up)
    line.pool.send("a", line.end.packet(b"on"))
    line.end.start()
    line.open()
    assert b"on" not in line.before
