"""A presence sensor on the reference protocol."""

import pytest

from lrec_drivers.messages import Notice, Packet, PresenceReport
from tests.drivers.bench import Bench, device, on_topic

EMPTY = b'{"type": "presence", "id": "d", "occupied": false}'


def test_it_follows_the_room_at_least_twice_a_second():
    bench = Bench(device("reference-presence"))
    for bench.somebody in (True, False, True):
        readings = bench.run(1)
        assert len(readings) >= 2
        assert all(report == PresenceReport("d", bench.somebody) for report in readings)


@pytest.mark.parametrize(
    "packet",
    [
        Packet(EMPTY, retained=True),
        *(Packet(EMPTY.replace(b"false", v)) for v in (b"0", b"null", b'"false"', b"[]", b"fals")),
        Packet(b'{"type": "presence", "id": "d"}'),
        Packet(b'{"type": "presence", "occupied": true}'),
        Packet(b'{"type": "presemce", "id": "d", "occupied": true}'),
        Packet(b"\xff\x00"),
    ],
)
def test_what_is_retained_or_unreadable_gives_a_notice_also_after_good_reports(packet):
    driver = Bench(on_topic(device("reference-presence"))).driver
    assert driver.receive(Packet(EMPTY), 0) == [PresenceReport("d", False)]
    assert [type(item) for item in driver.receive(packet, 1)] == [Notice]


def test_other_devices_on_the_line_do_not_disturb_it():
    driver = Bench(device("reference-presence")).driver
    others = b'{"type": "node", "id": "n", "energy_j": 1}\r\n\r\n{"cmd": "get", "id": "c"}\n'
    assert driver.receive(Packet(EMPTY + b"\n" + others), 0) == [PresenceReport("d", False)]
