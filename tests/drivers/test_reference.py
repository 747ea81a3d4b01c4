import json

import pytest

from lrec_drivers.messages import (
    ChargerReport,
    NodeReport,
    Notice,
    Packet,
    PowerCommand,
    ProbeReport,
)
from lrec_drivers.protocols.reference import DRIVER
from lrec_profiles.device import Device


class Line:
    """A driver for c1, n1 and p1 on one port."""

    def __init__(self):
        roles = {"c1": "charger", "n1": "node", "p1": "probe"}
        self.driver = DRIVER([Device(n, role, "reference", port="x") for n, role in roles.items()])
        self.driver.connected(0)

    def hears(self, message, now_s=0.0, **packet):
        text = message if isinstance(message, str) else json.dumps(message)
        return self.driver.receive(Packet(text.encode() + b"\n", **packet), now_s)

    def reads_back(self, now_s, **fields):
        report = {"type": "charger", "id": "c1", "boot": "9f3a", "eirp_dbm": None} | fields
        return next((r for r in self.hears(report, now_s) if isinstance(r, ChargerReport)), None)

    def says(self, eirp_dbm, ticket, now_s):
        packets = self.driver.command(PowerCommand("c1", eirp_dbm, ticket), now_s)
        return [json.loads(packet.payload) for packet in packets]


def test_power_carries_the_boot_a_higher_seq_and_a_deadline_on_the_chargers_clock():
    line = Line()
    assert line.says(30.0, 1, 9.0) == []
    assert line.reads_back(10.0, uptime_ms=51234, seq=6).ticket is None
    sent = {"cmd": "set", "id": "c1", "boot": "9f3a", "seq": 1007, "eirp_dbm": 30.0}
    assert line.says(30.0, 2, 10.5) == [sent | {"until_ms": 54734}]
    report = line.reads_back(10.5, uptime_ms=51740, seq=1007, eirp_dbm=30.0)
    assert report == ChargerReport("c1", 30.0, 2, leased=True)
    assert line.says(None, 3, 11) == [{"cmd": "set", "id": "c1", "seq": 1008, "eirp_dbm": None}]


def test_a_seq_left_by_an_earlier_run_confirms_nothing():
    line = Line()
    (off,) = line.says(None, 1, 0.0)
    assert line.reads_back(0.1, uptime_ms=5, seq=off["seq"]).ticket is None


def test_one_corrupted_uptime_does_not_lengthen_the_lease():
    line = Line()
    line.reads_back(0.0, uptime_ms=10_000, seq=0)
    line.reads_back(0.5, uptime_ms=40_500, seq=0)
    assert line.says(20.0, 1, 0.5)[0]["until_ms"] == 13_500


def test_a_charger_that_keeps_refusing_is_blocked_with_its_own_words():
    line = Line()
    line.reads_back(0.0, uptime_ms=0, seq=0)
    (off,) = line.says(None, 1, 0.0)
    for tick in range(4):
        report = line.reads_back(tick, uptime_ms=1000 * tick, seq=off["seq"], error="bad level")
    assert "bad level" in report.blocker


def test_nodes_and_probes_share_the_line_and_unknown_fields_are_ignored():
    line = Line()
    node = {"type": "node", "id": "n1", "energy_j": 0.12, "input_dbm": -3.5, "rssi": 1}
    assert line.hears(node) == [NodeReport("n1", 0.12, -3.5)]
    assert line.hears({"type": "probe", "id": "p1", "w_m2": 0}) == [ProbeReport("p1", 0.0)]


@pytest.mark.parametrize("odd", [r'"\ud83d"', "[" * 250 + "]" * 250], ids=["half-emoji", "deep"])
def test_an_odd_unknown_field_does_not_hide_a_reading(odd):
    message = f'{{"type": "probe", "id": "p1", "w_m2": 9.5, "label": {odd}}}'
    assert Line().hears(message) == [ProbeReport("p1", 9.5)]


@pytest.mark.parametrize("value", ["NaN", "-0.1", "null", '"0.1"', "true", "[]"])
def test_a_probe_value_that_is_no_density_is_no_reading(value):
    (notice,) = Line().hears(f'{{"type": "probe", "id": "p1", "w_m2": {value}}}')
    assert isinstance(notice, Notice)


def test_a_report_without_its_level_is_not_taken_for_off():
    message = {"type": "charger", "id": "c1", "boot": "a", "uptime_ms": 1, "seq": 1}
    assert [type(output) for output in Line().hears(message)] == [Notice]


def test_a_stranger_on_the_line_is_named():
    notices = Line().hears({"type": "probe", "id": "p9", "w_m2": 0})
    assert all('probe "p9" answers in its place' in notice.text for notice in notices)
    assert len(notices) == 3
