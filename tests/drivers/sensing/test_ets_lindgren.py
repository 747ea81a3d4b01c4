import pytest
from hypothesis import given
from hypothesis import strategies as st

from lrec_drivers.messages import Identity
from lrec_profiles.device import SerialSettings
from tests.drivers.sensing.rig import Z0_OHM, Rig, Transcript, decoded, densities, device, notices

IDENTITY = b":I6006REV 01.2000012345601152024N\r"
THIRTEEN_V_M = b":D03.0004.0012.0013.00N\r"
PROBE = device("ets-hi6006")


def asked_for_the_field():
    talk = Transcript(PROBE)
    talk.connect(sends=b"I\r")
    assert talk.hear(IDENTITY) == [Identity("d", "HI-6006, firmware REV 01.200, serial 00123456")]
    talk.poll(sends=b"D5\r")
    return talk


def test_the_two_families_have_their_own_line_settings():
    assert PROBE.serial == SerialSettings(9600, 7, "O", 1)
    assert device("ets-hi61xx").serial == SerialSettings(115200, 8, "N", 1)


@pytest.mark.parametrize(
    ("reply", "v_m"),
    [
        (THIRTEEN_V_M, 13),
        (b":D030.0040.0120.0130.0N\r", 130),
        (b":D0003.0004.0012.0013.N\r", 13),
        (b":D03.0004.0012.0003.00N\r", 13),
        (b":D03.0004.0002.0013.00N\r", 13),
    ],
)
def test_the_point_moves_and_one_spoilt_digit_does_not_read_low(reply, v_m):
    assert densities(asked_for_the_field().hear(reply)) == [pytest.approx(v_m**2 / Z0_OHM)]


def test_a_reply_with_a_pause_in_it_is_one_value():
    talk = asked_for_the_field()
    assert talk.hear(b"D5\r:D03.0004.0012.") == []
    assert densities(talk.hear(b"0013.00N\r", after_s=0.4)) == [pytest.approx(169 / Z0_OHM)]


@pytest.mark.parametrize(
    ("reply", "why"),
    [
        (b":E5\r", "hardware"),
        (b":E412\r", "no reply"),
        (b":D03.0004.0012.0013.00F\r", "battery"),
        (b":D03.0004.012.0013.00N\r", "no reply"),
        (b":D0.3.004.0012.0013.00N\r", "no reply"),
    ],
)
def test_an_error_code_or_a_failed_battery_is_never_a_reading(reply, why):
    reports = asked_for_the_field().hear(reply)
    assert not densities(reports) and why in notices(reports)


def test_a_late_answer_is_not_matched_to_a_later_query():
    talk = asked_for_the_field()
    talk.poll()
    talk.poll(sends=b"I\r")
    assert talk.hear(THIRTEEN_V_M) == []
    assert not densities(talk.hear(IDENTITY + THIRTEEN_V_M))
    assert talk.poll(sends=b"D5\r") == []


def test_another_model_gives_no_reading():
    talk = Transcript(PROBE)
    talk.connect(sends=b"I\r")
    assert "no reply of" in notices(talk.hear(IDENTITY.replace(b"6006", b"4450")))
    assert talk.hear(THIRTEEN_V_M) == []


def test_a_probe_that_takes_no_cr_is_spoken_to_without_one():
    talk = Transcript(PROBE)
    talk.connect(sends=b"I\r")
    for question in (b"I\r", b"I"):
        talk.hear(b":E3\r")
        talk.poll(sends=question)
    talk.hear(IDENTITY)
    talk.poll(sends=b"D5")


def test_the_laser_is_started_and_waited_for():
    reports = Rig(device("ets-hi61xx")).run(2.5)
    assert "laser" in notices(reports) and densities(reports)


@given(st.lists(st.integers(0, 9999), min_size=3, max_size=3), st.integers(1, 4))
def test_any_three_axes_add_as_squares(counts, point):
    fields = [f"{count:04}"[:point] + "." + f"{count:04}"[point:] for count in counts]
    expected = sum((count / 10 ** (4 - point)) ** 2 for count in counts) / Z0_OHM
    capture = f":N\r:B64N\r:D{''.join(fields)}N\r:T0024.\r".encode()
    assert densities(decoded(PROBE, capture, 3)) == [pytest.approx(expected)]


@pytest.mark.parametrize("end", [b"\r", b"\r\n", b"\n", b"\n\r"])
@pytest.mark.parametrize("identity", [b":I6006REV 1.2 1234 011524N", b":I,HI-6006,1.20,123456,N"])
def test_identities_and_line_ends_may_differ_from_the_manuals_layout(identity, end):
    talk = Transcript(device("ets-hi6006"))
    talk.connect(sends=b"I\r")
    assert "HI-6006" in talk.hear(identity + end)[0].text
    talk.poll(sends=b"D5\r")
    assert densities(talk.hear(b":D03.0004.0012.0013.00N" + end)) == [pytest.approx(169 / Z0_OHM)]
