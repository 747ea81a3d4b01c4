import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_drivers.messages import NodeReport
from tests.drivers.sensing.rig import Rig, Transcript, decoded, device, notices, readings

PROFILE = "powercast-p2110-eval"


def packet(node, rssi=" 1.00", count=42):
    return (
        f"\r\nPacket #{count:5} | Node   {node} | TX ID  117   | Temp   71.6 F | Light   212 lx\r\n"
        f"Time 00:03:17 | dT 00:04 | RSSI {rssi}mW | Humidity 38 % | Extrnl  940 mV\r\n"
    ).encode()


def kit():
    return Transcript(device(PROFILE, "door", node=2), device(PROFILE, "n3"))


def test_each_packet_goes_to_its_own_node_as_dbm_and_no_charge():
    found = readings(kit().hear(packet(2, "10.00") + packet(3, count=10043)))
    assert found == [NodeReport("door", None, 10.0), NodeReport("n3", None, 0.0)]


def test_dashes_show_life_and_are_not_zero():
    assert readings(kit().hear(packet(2, " --- "))) == [NodeReport("door")]


def test_a_second_line_is_not_given_to_an_earlier_packets_node():
    first_half = packet(2).partition(b"Time")[0]
    second_half = b"Time" + packet(3).partition(b"Time")[2]
    talk = kit()
    assert not readings(talk.hear(first_half + b"\r\nPa?ket\r\n" + second_half))
    talk.hear(first_half)
    assert not readings(talk.hear(second_half, after_s=2))


def test_the_banner_and_the_buttons_line_are_no_readings():
    text = b"Version 1.1\r\nTime 00:03:17 | dT 00:04 Time since last packet\r\n"
    assert kit().hear(text) == []


def test_a_node_that_the_site_lacks_is_mentioned_once():
    reports = kit().hear(packet(5) * 3)
    assert len(reports) == 1 and "node 5" in notices(reports)


def test_two_nodes_with_one_number_get_no_readings_and_the_mend():
    talk = Transcript(device(PROFILE, "a"), device(PROFILE, "b"))
    assert "set options.node" in notices(talk.connect())
    assert talk.hear(packet(0)) == []


@pytest.mark.parametrize(("input_w", "dbm"), [(1e-2, 10.0), (1e-5, None), (0.1, None)])
def test_the_twins_eight_nodes_share_a_port(input_w, dbm):
    rig = Rig(*(device(PROFILE, f"n{i}") for i in range(8)))
    rig.input_w = input_w
    found = {(r.device_id, r.input_dbm) for r in readings(rig.run(3))}
    assert found == {(f"n{i}", dbm) for i in range(8)}


@given(st.integers(0, 7), st.integers(4, 5082), st.integers(0, 99999), st.integers(1, 3))
def test_any_packet_is_decoded_whatever_its_spacing(node, hundredths, count, spaces):
    capture = packet(node, f"{hundredths / 100:5.2f}", count).replace(b" ", b" " * spaces)
    (report,) = decoded(device(PROFILE), capture.rstrip(), 7)
    assert report.device_id == str(node)
    assert report.input_dbm == pytest.approx(10 * math.log10(hundredths / 100))
